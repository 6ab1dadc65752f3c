"""The installer against a scratch root, with the real systemd tools. Only the download is left out."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

PROJECT = Path(__file__).parents[2]
TOOLS = ("systemctl", "systemd-sysusers", "systemd-tmpfiles")

pytestmark = pytest.mark.skipif(
    os.geteuid() != 0 or not all(map(shutil.which, TOOLS)), reason="needs systemd's tools, and root to chown"
)

# Its virtual environments lead back to the Python that runs the tests, and its pip only notes its arguments.
PYTHON = f"""#!/bin/sh
[ "$2" = venv ] || exec {sys.executable} "$@"
mkdir -p "$3/bin"
cp "$0" "$3/bin/python"
cp "$0" "$3/bin/bedside"
printf '#!/bin/sh\\necho "$*" >> "$SCRATCH/builds"; ! test -e "$SCRATCH/offline"' > "$3/bin/pip"
chmod +x "$3/bin/pip"
"""
# Whatever would reach this machine itself ends the installer instead.
GUARD = (
    '#!/bin/sh\ncase "$*" in --root*) exec {real} "$@" ;; esac\necho "$0 $*" >> "$SCRATCH/escapes"\nexit 1\n'
)


class Pi:
    def __init__(self, scratch):
        self.scratch, self.root, self.project = scratch, scratch / "the root", scratch / "the project"
        shutil.copytree(PROJECT / "systemd", self.project / "systemd")
        for name in (
            "pyproject.toml",
            "constraints.txt",
            "README.md",
            "appliance/a.py",
            "drivers/a.py",
            "simulator/a.py",
            "ui/a.py",
        ):
            write(self.project / name, "")
        write(self.root / "boot/firmware/config.txt", "#dtparam=spi=on\n[pi5]\ndtoverlay=x")
        write(self.root / "etc/passwd", "root:x:0:0::/root:/bin/sh\n")
        write(self.root / "etc/group", "root:x:0:\nspi:x:989:\n")
        write(scratch / "bin/python3", PYTHON).chmod(0o755)
        for name in (*TOOLS, "apt-get", "usermod"):
            write(scratch / "bin" / name, GUARD.format(real=shutil.which(name))).chmod(0o755)

    def install(self, *options, fails=False):
        path = f"{self.scratch}/bin:{os.environ['PATH']}"
        result = subprocess.run(
            [self.project / "systemd/install.sh", "--root", self.root, *options],
            env={**os.environ, "PATH": path, "SCRATCH": str(self.scratch), "SUDO_USER": "pi"},
            capture_output=True,
            text=True,
            check=False,
        )
        assert not (self.scratch / "escapes").exists()
        assert (result.returncode != 0) == fails, result.stderr
        return result.stdout + result.stderr

    def files(self):
        return {
            path: (path.lstat().st_mode, path.lstat().st_gid, path.is_file() and path.read_bytes())
            for path in self.root.rglob("*")
        }

    def release(self):
        return (self.root / "opt/bedside/current").resolve()


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    return path


@pytest.fixture
def pi(tmp_path):
    return Pi(tmp_path)


def test_a_first_install(pi):
    assert "Reboot" in pi.install()
    [user] = [
        line.split(":") for line in (pi.root / "etc/passwd").read_text().splitlines() if "bedside" in line
    ]
    uid, gid = int(user[2]), int(user[3])
    for name, expected in {
        "var/lib/bedside": (0o750, uid, gid),
        "var/lib/bedside/exports": (0o750, uid, gid),
        "etc/bedside/config.toml": (0o640, 0, gid),
    }.items():
        status = (pi.root / name).stat()
        assert (status.st_mode & 0o777, status.st_uid, status.st_gid) == expected
    wanted = {path.name for path in (pi.root / "etc/systemd/system/multi-user.target.wants").iterdir()}
    assert wanted == {"bedside.service", "bedside-screen.service"}
    assert "gpio:" in (pi.root / "etc/group").read_text()
    assert (pi.root / "boot/firmware/config.txt").read_text().endswith("dtoverlay=x\n[all]\ndtparam=spi=on\n")
    assert (pi.root / "usr/local/bin/bedside").resolve() == pi.release() / "bin/bedside"
    assert f"--constraint {pi.project}/constraints.txt" in (pi.scratch / "builds").read_text()
    journal = (pi.root / "etc/systemd/journald.conf.d/90-bedside.conf").read_text().splitlines()
    assert {"Storage=persistent", "SystemMaxUse=64M"} <= set(journal)


def test_new_constraints_make_a_new_release(pi):
    pi.install()
    old = pi.release()
    write(pi.project / "constraints.txt", "numpy==3")
    pi.install()
    assert pi.release() != old


def test_spi_is_switched_on_even_in_an_empty_file(pi):
    write(pi.root / "boot/firmware/config.txt", "")
    pi.install()
    assert "up to date" in pi.install()


def test_a_second_run_changes_nothing(pi):
    pi.install()
    before = pi.files()
    assert "up to date" in pi.install()
    assert pi.files() == before
    assert (pi.scratch / "builds").read_text().count("\n") == 1


def test_a_dry_run_changes_nothing(pi):
    for options in ([], ["--uninstall"]):
        before = pi.files()
        assert "Would run" in pi.install("--dry-run", *options)
        assert pi.files() == before
        pi.install()


def test_an_upgrade_and_an_uninstall_keep_the_nights_and_the_configuration(pi):
    pi.install()
    old, kept = (
        pi.release(),
        {"var/lib/bedside/2026-03-14.sqlite": "night", "etc/bedside/config.toml": "[chip]"},
    )
    for name, text in kept.items():
        write(pi.root / name, text)
    write(pi.project / "ui/a.py", "newer")
    assert "upgraded" in pi.install()
    assert list((pi.root / "opt/bedside").glob("release-*")) == [pi.release()] != [old]
    for _ in range(2):
        pi.install("--uninstall")
    left = {str(path.relative_to(pi.root)) for path in pi.root.rglob("*bedside*")}
    assert left == {"var/lib/bedside", "etc/bedside"}
    assert {name: (pi.root / name).read_text() for name in kept} == kept


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [("offline", "", "network"), ("the root/etc/bedside/config.toml", "x = 1", "unknown key x")],
)
def test_a_failed_upgrade_leaves_the_old_version_and_can_be_repeated(pi, name, text, words):
    pi.install()
    old, obstacle = pi.release(), write(pi.scratch / name, text)
    write(pi.project / "ui/a.py", "newer")
    assert words in pi.install(fails=True)
    assert pi.release() == old
    assert (old / "complete").exists()
    obstacle.unlink()
    pi.install()
    assert pi.release() != old


@pytest.mark.parametrize(("upgrade", "words"), [(True, "upgraded"), (False, "Reboot")])
@pytest.mark.parametrize("tool", ["systemd-sysusers", "systemctl"])
def test_an_interrupted_run_is_finished_by_the_next(pi, tool, upgrade, words):
    if upgrade:
        pi.install()
        write(pi.project / "ui/a.py", "newer")
    guard = (pi.scratch / "bin" / tool).read_text()
    write(pi.scratch / "bin" / tool, "#!/bin/sh\nkill -KILL $PPID\n")
    pi.install(fails=True)
    write(pi.scratch / "bin" / tool, guard)
    assert words in pi.install()
    assert "up to date" in pi.install()


@pytest.mark.parametrize("options", [["--force"], ["--root"], ["--root", "/no/such/folder"]])
def test_bad_usage_changes_nothing(pi, options):
    before = pi.files()
    assert "Error:" in pi.install(*options, fails=True)
    assert pi.files() == before
