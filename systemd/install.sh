#!/bin/bash
# Installs, upgrades or removes bedside on Raspberry Pi OS. Running it again changes only what differs.
set -euo pipefail
umask 022

UNITS=(bedside.service bedside-screen.service) # until choose_services
APT_PACKAGES=(python3-venv python3-dev gcc) # spidev has no wheel on PyPI
readonly PACKAGED=(pyproject.toml constraints.txt README.md appliance drivers simulator ui)
readonly JOURNAL_CONF=/etc/systemd/journald.conf.d/90-bedside.conf # after raspi-config's own, which is 80
readonly OWED=/run/bedside-install # what an interrupted run has left to do; a reboot settles it

here=$(dirname "$(readlink -f "${BASH_SOURCE[0]}")")
project=$(dirname "$here")
root=""
action=install_bedside
dry_run=false
changed=false
needs_reboot=false
gateway=false
receiver=false
extras=pi

usage() {
    cat <<'END'
Usage: sudo systemd/install.sh [--remote | --receiver] [--dry-run] [--uninstall] [--root DIR]

Installs bedside from this folder, or upgrades it. Nights and configuration are always kept.

  --remote     Also set up the gateway, which passes alarms on to other rooms. Upgrades keep it.
  --receiver   Set up only the receiver, on a Pi in another room.
  --dry-run    Print what would be done, and change nothing.
  --uninstall  Remove the program and its services.
  --root DIR   Work under DIR, and leave this machine's packages and services alone.
END
}

fail() {
    echo "Error: $1" >&2
    exit "${2:-1}"
}

run() {
    if $dry_run; then
        echo "Would run: ${*@Q}"
    else
        "$@"
    fi
}

on_this_machine() {
    if [[ -z $root ]]; then
        run "$@"
    fi
}

# Each comes before the change that calls for it, so that no interruption can fall between the two.
owe_restart() {
    $changed || run install -D -m 644 /dev/null "$root$OWED/restart"
    changed=true
}

owe_reboot() {
    $needs_reboot || run install -D -m 644 /dev/null "$root$OWED/reboot"
    needs_reboot=true
}

parse_arguments() {
    while (($#)); do
        case $1 in
        --remote) gateway=true ;;
        --receiver) receiver=true ;;
        --dry-run) dry_run=true ;;
        --uninstall) action=uninstall_bedside ;;
        --root)
            [[ -d ${2:-} ]] || fail "--root needs a folder that exists." 2
            root=$(readlink -f "$2")
            root=${root%/}
            shift
            ;;
        -h | --help)
            usage
            exit
            ;;
        *) fail "Unknown option $1. See --help." 2 ;;
        esac
        shift
    done
    $dry_run || ((EUID == 0)) || fail "This needs root. Run it with sudo, or add --dry-run."
}

is_enabled() {
    [[ -L $root/etc/systemd/system/multi-user.target.wants/$1 ]]
}

# What was asked for once is kept by every upgrade, until its service is disabled.
choose_services() {
    if [[ $action == uninstall_bedside ]]; then
        UNITS+=(bedside-serve.service bedside-listen.service)
    elif $receiver || is_enabled bedside-listen.service; then
        if $gateway || is_enabled bedside.service; then
            fail "A receiver needs a Pi of its own, since no speaker may be wired to the one at the bed." 2
        fi
        receiver=true extras=pi,remote UNITS=(bedside-listen.service)
        APT_PACKAGES+=(alsa-utils)
    elif $gateway || is_enabled bedside-serve.service; then
        extras=pi,remote
        UNITS+=(bedside-serve.service)
    fi
}

check_system() {
    python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "bedside needs Python 3.11 or later. Use Raspberry Pi OS Bookworm or Trixie."
    [[ $(getconf LONG_BIT) == 64 ]] ||
        fail "bedside needs a 64-bit system, for SciPy. Use Raspberry Pi OS Lite (64-bit)."
}

has_package() {
    [[ $(dpkg-query --show --showformat '${db:Status-Status}' "$1" 2>/dev/null) == installed ]]
}

install_packages() {
    local package missing=()
    for package in "${APT_PACKAGES[@]}"; do
        has_package "$package" || missing+=("$package")
    done
    if ((${#missing[@]})); then
        on_this_machine apt-get update
        on_this_machine apt-get install --yes "${missing[@]}"
    fi
}

# A release is named after its source, its extras and its Python, so an unchanged one is not built again.
release_name() {
    {
        python3 --version
        echo "$extras"
        cd "$project"
        find "${PACKAGED[@]}" -type f -not -path '*/__pycache__/*' -print0 | sort -z | xargs -0 sha256sum
    } | sha256sum | cut -c1-12
}

# Beside the release in use, which goes on recording, and stays if this one fails.
build_release() {
    local release=$1
    run rm -rf "$release"
    run python3 -m venv "$release"
    run "$release/bin/pip" install --quiet --no-cache-dir --disable-pip-version-check \
        --constraint "$project/constraints.txt" "${project}[$extras]" ||
        fail "pip could not install bedside. Check the network and the free space. Nothing in use has changed."
    on_this_machine sync # or a flat battery could leave the mark beside files that are empty
    run touch "$release/complete"
}

link() {
    if [[ ! -L $2 || $(readlink -m "$2") != "$(readlink -m "$1")" ]]; then
        owe_restart
        run mkdir -p "$(dirname "$2")"
        run ln -sfn "$(realpath -ms --relative-to "$(realpath -m "$(dirname "$2")")" "$1")" "$2"
    fi
}

put() {
    if ! cmp -s "$here/$1" "$root$2"; then
        owe_restart
        run install -D -m 644 "$here/$1" "$root$2"
    fi
}

install_program() {
    local release config=$root/etc/bedside/config.toml
    release=$root/opt/bedside/release-$(release_name)
    [[ -e $release/complete ]] || build_release "$release"
    [[ -e $config ]] || put config.toml /etc/bedside/config.toml
    run "$release/bin/python" -I -c \
        'import pathlib, sys, appliance.config as c; sys.tracebacklimit = 0; c.load_config(pathlib.Path(sys.argv[1]))' \
        "$config" || fail "This version cannot read $config. Correct it and run this again. Nothing in use has changed."
    link "$release" "$root/opt/bedside/current"
    link "$root/opt/bedside/current/bin/bedside" "$root/usr/local/bin/bedside"
}

install_user_and_folders() {
    put sysusers.conf /etc/sysusers.d/bedside.conf
    put tmpfiles.conf /etc/tmpfiles.d/bedside.conf
    run systemd-sysusers ${root:+--root "$root"} bedside.conf
    run systemd-tmpfiles ${root:+--root "$root"} --create bedside.conf
    if [[ ${SUDO_USER:-root} != root ]]; then
        on_this_machine usermod --append --groups bedside "$SUDO_USER"
    fi
}

keep_the_journal() {
    put journald.conf "$JOURNAL_CONF"
    if $changed; then
        on_this_machine systemctl restart systemd-journald
        on_this_machine systemctl --no-block restart systemd-journal-flush
    fi
}

enable_spi() {
    local file=$root/boot/firmware/config.txt
    if [[ ! -e $file ]]; then
        echo "There is no $file, so switch SPI on yourself." >&2
    elif ! grep -Eq '^\s*dtparam=([^#]*,)?spi(=on)?\s*(,|#|$)' "$file"; then
        owe_reboot
        run tee -a "$file" <<<$'\n[all]\ndtparam=spi=on'
    fi
}

install_services() {
    local unit start=true
    # After a first install the reboot starts them. Doing so now would take tty1 from whoever is typing on it.
    if $needs_reboot && ! { [[ -z $root ]] && systemctl --quiet is-active bedside.service; }; then
        start=false
    fi
    for unit in "${UNITS[@]}"; do
        put "$unit" "/etc/systemd/system/$unit"
    done
    run systemctl ${root:+--root "$root"} --quiet enable "${UNITS[@]}"
    on_this_machine systemctl daemon-reload
    if $changed; then
        on_this_machine systemctl stop "${UNITS[@]}"
    fi
    ! $start || on_this_machine systemctl --no-block start "${UNITS[@]}"
}

# Only once the old recorder has stopped: it needs its files to finish the night.
remove_old_releases() {
    local release
    for release in "$root"/opt/bedside/release-*; do
        if [[ -d $release && ! $release -ef $root/opt/bedside/current ]]; then
            run rm -rf "$release"
        fi
    done
}

install_bedside() {
    check_system
    [[ ! -e $root$OWED/restart ]] || changed=true
    [[ ! -e $root$OWED/reboot ]] || needs_reboot=true
    [[ -e $root/opt/bedside/current ]] || owe_reboot
    install_packages
    install_program
    install_user_and_folders
    keep_the_journal
    $receiver || enable_spi
    install_services
    on_this_machine sync
    remove_old_releases
    run rm -rf "$root$OWED"
    if $dry_run; then
        echo "Nothing was changed."
    elif $needs_reboot && $receiver; then
        echo "The receiver is installed. Reboot, and pair it: bedside listen LINK --list"
    elif $needs_reboot; then
        echo "bedside is installed. Reboot, and it starts recording."
    elif $changed; then
        echo "bedside is upgraded."
    else
        echo "bedside is up to date."
    fi
}

uninstall_bedside() {
    local unit
    for unit in "${UNITS[@]}"; do
        if [[ -e $root/etc/systemd/system/$unit ]]; then
            on_this_machine systemctl stop "$unit"
            run systemctl ${root:+--root "$root"} --quiet disable "$unit"
            run rm "$root/etc/systemd/system/$unit"
        fi
    done
    run rm -rf "$root/opt/bedside" "$root"/var/cache/bedside{,-serve} "$root/usr/local/bin/bedside" \
        "$root/etc/sysusers.d/bedside.conf" "$root/etc/tmpfiles.d/bedside.conf" "$root$JOURNAL_CONF" "$root$OWED"
    on_this_machine systemctl daemon-reload
    on_this_machine systemctl --no-block start getty@tty1.service
    $dry_run || echo "bedside is removed. Kept: /var/lib/bedside, /etc/bedside, and the user who owns them."
}

parse_arguments "$@"
choose_services
"$action"
