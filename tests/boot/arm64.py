"""Opens a night of this machine on arm64 under qemu-user, and runs the analysis and store tests there.

    .venv/bin/python -m tests.boot.arm64 FOLDER [ARGUMENT OF PYTEST...]

It uses Debian's Python and the wheels that a Pi would get, which it leaves in the folder for the next run.
"""

import shlex
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.boot.image import PROJECT, PYTHON_VERSION, SUITE, run

TESTS = ("tests/appliance/store", "tests/appliance/analysis")
PROCESSOR = "cortex-a72"  # a Pi 4's
PLATFORMS = [f"--platform=manylinux_2_{glibc}_aarch64" for glibc in range(17, 37)]  # up to Bookworm's
BEDSIDE = ("-c", "from ui.cli import main; main()")


def build(folder):
    """Returns a program that is arm64's Python. It is its own `sys.executable`, so its children are too."""
    root, packages, python = folder / "root", folder / "packages", folder / "python"
    if not root.exists():
        include = "--include=python3,libstdc++6"
        run("mmdebstrap", "--variant=extract", "--architectures=arm64", include, SUITE, root)
    if not packages.exists():
        wanted = tomllib.loads((PROJECT / "pyproject.toml").read_text())["project"]["dependencies"]
        install = [sys.executable, "-m", "pip", "install", "-q", "--target", packages, "--only-binary=:all:"]
        install += [*PLATFORMS, "--python-version", PYTHON_VERSION, "-c", PROJECT / "constraints.txt"]
        run(*install, *wanted, "hypothesis", "pytest", "wfdb")
    command = ["env", f"PYTHONHOME={root}/usr", f"PYTHONPATH={PROJECT}:{packages}", "qemu-aarch64-static"]
    command += ["-cpu", PROCESSOR, "-L", str(root), "-0", str(python), f"{root}/usr/bin/python3"]
    python.write_text(f'#!/bin/sh\nexec {shlex.join(command)} "$@"\n')
    python.chmod(0o755)
    run(python, "-c", "import platform; assert platform.machine() == 'aarch64'")
    return python


def a_night_opens(python):
    with tempfile.TemporaryDirectory() as scratch:
        data_dir, here, there = (Path(scratch) / name for name in ("nights", "here", "there"))
        night = ("--source=simulator", "--scenario=periodic", "--speed=max", "--duration=30m")
        run(sys.executable, *BEDSIDE, "record", *night, "--data-dir", data_dir)
        for program, out in ((sys.executable, here), (python, there)):
            run(program, *BEDSIDE, "export", "last", "--data-dir", data_dir, "--out", out)
        assert exported(there) == exported(here)
        assert {Path(name).suffix for name in exported(there)} == {".csv", ".edf", ".json", ".pdf"}
    print("A night of this machine opens on arm64, and gives the same CSV, EDF and summary.")


def exported(folder):
    """Of the PDF only the start counts, since it holds the time at which it was made."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.name: path.read_bytes()[: 5 if path.suffix == ".pdf" else None] for path in files}


def main(folder, *arguments):
    Path(folder).mkdir(parents=True, exist_ok=True)
    python = build(Path(folder).resolve())
    a_night_opens(python)
    run(python, "-m", "pytest", *(arguments or TESTS), cwd=PROJECT)


if __name__ == "__main__":
    main(*sys.argv[1:])
