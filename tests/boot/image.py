"""Builds the disk of a Debian machine on which an older release is installed, and has recorded a night.

All of it runs at the host's own speed, in a chroot with no network.
"""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

PROJECT = Path(__file__).parents[2]
SUITE, PYTHON_VERSION = "bookworm", "3.11"
PACKAGES = (
    "systemd-sysv,systemd-timesyncd,udev,dbus,kmod,procps,e2fsprogs,tiny-initramfs,linux-image-amd64,"
    "linux-headers-amd64,make,python3-venv,python3-dev,gcc,alsa-utils,curl"
)
INSTALLER = "/root/newer/systemd/install.sh"
PARTS = "/sys/module/pi_parts/parameters"
CONFIG = '[sleeper]\nname = "Test sleeper"\n[alarms]\nheart_rate_high_bpm = 140\n'
FILES = {
    "etc/fstab": "/dev/vda / ext4 defaults,noatime 0 1\n",
    "etc/hostname": "pi\n",
    "etc/pip.conf": "[global]\nno-index = true\nfind-links = /root/wheels\n",
    "etc/bedside/config.toml": CONFIG,
    "etc/modules-load.d/pi_parts.conf": "pi_parts\n",
    "etc/systemd/system/bedside.service.d/emulator.conf": (
        "[Service]\nExecStart=\nExecStart=/opt/bedside/current/bin/bedside record --source emulator\n"
    ),
    # These three are as on Raspberry Pi OS.
    "boot/firmware/config.txt": "dtparam=audio=on\n",
    "etc/udev/rules.d/99-com.rules": 'SUBSYSTEM=="gpio", GROUP="gpio", MODE="0660"\n',
    "usr/lib/systemd/journald.conf.d/40-rpi-volatile-storage.conf": "[Journal]\nStorage=volatile\n",
    # Machine.run talks to this.
    "root/shell": (
        "stty raw -echo\necho 'exit status 0'\n"
        'while read -r line; do bash -ec "$line" </dev/null 2>&1; echo "exit status $?"; done\n'
    ),
    "etc/systemd/system/shell.service": (
        "[Service]\nExecStart=sh -c 'exec sh /root/shell </dev/ttyS0 >/dev/ttyS0'\n"
        "[Install]\nWantedBy=multi-user.target\n"
    ),
    "usr/local/bin/snapshot": (
        "#!/usr/bin/python3 -IS\nimport _socket\nlive = _socket.socket(_socket.AF_UNIX)\n"
        "live.connect('/run/bedside/live.sock')\nprint(open(live.detach()).readline())\n"
    ),
    "root/pi_parts/Kbuild": "obj-m := pi_parts.o\n",
}


def build(folder, older_release):
    """Leaves `disk` and `root/` in the folder. A `root/` that is complete is used again."""
    root = folder / "root"
    if not (root / "root/complete").exists():
        shutil.rmtree(root, ignore_errors=True)
        run("unshare", "--mount", "mmdebstrap", "--variant=minbase", f"--include={PACKAGES}", SUITE, root)
        prepare(root, older_release)
    fetch_wheels(root, PROJECT)
    shutil.rmtree(root / "root/newer", ignore_errors=True)
    shutil.copytree(PROJECT, root / "root/newer", ignore=shutil.ignore_patterns(".*", "__pycache__", "tests"))
    (folder / "disk").unlink(missing_ok=True)
    run("mke2fs", "-q", "-t", "ext4", "-E", "lazy_itable_init=0", "-d", root, folder / "disk", "4G")


def prepare(root, older_release):
    for name, text in FILES.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text)
    shutil.copy(Path(__file__).with_name("pi_parts.c"), root / "root/pi_parts")
    archive = run("git", "-C", PROJECT, "archive", "--prefix=older/", older_release, stdout=subprocess.PIPE)
    run("tar", "-xC", root / "root", input=archive.stdout)
    fetch_wheels(root, root / "root/older")
    in_chroot(
        root,
        """kernel=$(ls /lib/modules)
        make -sC /lib/modules/$kernel/build M=/root/pi_parts modules
        cp /root/pi_parts/pi_parts.ko /lib/modules/$kernel/
        depmod $kernel
        mktirfs -o /boot/initrd.img-$kernel -m no -M no --include-modules=virtio_pci,virtio_blk,ext4 $kernel
        systemd-machine-id-setup
        systemctl enable shell
        chmod +x /usr/local/bin/snapshot
        /root/older/systemd/install.sh
        runuser -u bedside -- bedside record --source simulator --speed max --duration 20m
        touch /root/complete""",
    )


def fetch_wheels(root, source):
    """spidev has no wheel, so the installer builds it, as it does on a Pi."""
    project = tomllib.loads((source / "pyproject.toml").read_text())["project"]
    wanted = [
        *project["dependencies"],
        *project["optional-dependencies"]["pi"],
        *project["optional-dependencies"].get("remote", []),
        "hatchling",
        "setuptools",
        "wheel",
    ]
    download = [sys.executable, "-m", "pip", "download", "-q", "-d", root / "root/wheels"]
    download += ["--constraint", PROJECT / "constraints.txt", "--python-version", PYTHON_VERSION]
    run(*download, "--only-binary=:all:", *(name for name in wanted if not name.startswith("spidev")))
    run(*download, "--no-deps", "spidev")


def in_chroot(root, script):
    environment = {"PATH": "/usr/local/bin:/usr/sbin:/usr/bin", "LANG": "C.UTF-8", "SYSTEMD_OFFLINE": "1"}
    isolated = ("unshare", "--net", "--pid", "--fork", "--mount", f"--root={root}")
    run(*isolated, "bash", "-ec", f"mount -t proc proc /proc\n{script}", env=environment)


def run(*command, **options):
    return subprocess.run(command, check=True, **options)
