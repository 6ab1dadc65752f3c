"""Runs the disk under QEMU, with no network, and works the machine through its serial line."""

import os
import re
import select
import socket
import subprocess
import time
from datetime import UTC, datetime, timedelta

from tests.boot.image import INSTALLER

PATIENCE_S = 3600  # of the host's time. The checks' own limits are in the machine's
BETWEEN_BOOTS = timedelta(minutes=15)  # longer than any boot lasts
QEMU = (
    "qemu-system-x86_64 -accel tcg -cpu Nehalem -m 2G -nodefaults -no-reboot -vga std -display none"
    # An instruction takes a nanosecond of the machine's time, and when idle it skips to its next timer. So a
    # busy host can neither set off the watchdog nor wake the reader too late for a sample.
    " -icount shift=0,sleep=off"
    # Nor does it wait for the host's disk. What the host has taken outlasts the end of QEMU all the same.
    " -drive file=disk,format=raw,if=virtio,cache=unsafe -serial stdio -monitor unix:monitor,server,nowait"
)
KERNEL_OPTIONS = "root=/dev/vda ro console=tty1 mitigations=off"
WITHOUT_SCREEN = "quiet nomodeset systemd.mask=bedside-screen.service"  # which boots sooner
SPEAKER_RATE_HZ = 48000
SPEAKER = (
    f"-audiodev wav,id=sound,path=speaker.wav,out.frequency={SPEAKER_RATE_HZ},out.channels=1"
    " -device intel-hda -device hda-output,audiodev=sound,mixer=off"
)


class Machine:
    def __init__(self, folder):
        self.folder, self._qemu = folder, None

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        if self._qemu:
            self.cut_power()

    def boot(self, with_screen=True, with_speaker=False):
        [kernel], [initrd] = (
            (self.folder / "root/boot").glob(name) for name in ("vmlinuz-*", "initrd.img-*")
        )
        command = [*QEMU.split(), "-kernel", kernel, "-initrd", initrd, "-append"]
        command += [KERNEL_OPTIONS if with_screen else f"{KERNEL_OPTIONS} {WITHOUT_SCREEN}"]
        command += ["-rtc", f"base={self._next_boot_time():%Y-%m-%dT%H:%M:%S},clock=vm"]
        command += SPEAKER.split() if with_speaker else []
        self._qemu = subprocess.Popen(
            command, cwd=self.folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0
        )
        self._reply()

    def run(self, line):
        """Runs a line of bash as root, and returns what it printed. It must succeed."""
        self._qemu.stdin.write(line.encode() + b"\n")
        output, status = self._reply()
        assert status == 0, f"{line}\n{output}"
        return output

    def wait_until(self, line, patience_s):
        """Repeats a line of bash until it succeeds, and returns the seconds of the machine's time it took."""
        again = f"((SECONDS < {patience_s})); sleep 1"
        return int(self.run(f"until {{ {line}; }} >/dev/null 2>&1; do {again}; done; echo $SECONDS"))

    def install(self, last_words, *options, user="root"):
        """Runs the installer as `sudo` would for that user."""
        output = self.run(f"SUDO_USER={user} {INSTALLER} {' '.join(options)}")
        assert output.endswith(last_words), output

    def assert_up(self, *units):
        """No unit of the machine has failed, and these run, each since its first start."""
        assert self.run("systemctl is-system-running --wait") == "running"
        for unit in units:
            state = self.run(f"systemctl show -p NRestarts,ActiveState {unit}").split()
            assert set(state) == {"NRestarts=0", "ActiveState=active"}, self.run(f"journalctl -b -u {unit}")

    def monitor(self, command):
        """Gives a command to QEMU itself, such as `sendkey` or `screendump`."""
        with socket.socket(socket.AF_UNIX) as monitor:
            monitor.connect(str(self.folder / "monitor"))
            monitor.sendall(command.encode() + b"\n")
            answer = b""
            while answer.count(b"(qemu)") < 2:
                answer += monitor.recv(4096)

    def shut_down(self):
        self._qemu.communicate(b"systemctl reboot\n", PATIENCE_S)  # with -no-reboot, QEMU ends there

    def cut_power(self):
        """Loses all that the machine has not handed to its disk."""
        self._qemu.kill()
        self._qemu.wait()

    def _next_boot_time(self):
        """The machine's clock begins tomorrow evening, and goes on from boot to boot."""
        clock = self.folder / "clock"
        evening = (datetime.now(UTC) + timedelta(days=1)).replace(hour=22, minute=0, second=0)
        now = datetime.fromisoformat(clock.read_text()) + BETWEEN_BOOTS if clock.exists() else evening
        clock.write_text(now.isoformat())
        return now

    def _reply(self):
        received, deadline_s = b"", time.monotonic() + PATIENCE_S
        while not (end := re.search(rb"exit status (\d+)\r?\n$", received)):
            ready = select.select([self._qemu.stdout], [], [], max(deadline_s - time.monotonic(), 0))[0]
            data = os.read(self._qemu.stdout.fileno(), 1 << 16) if ready else b""
            assert data, f"The machine does not answer. It last said: {received[-2000:]}"
            received += data
        return received[: end.start()].decode(errors="replace").strip(), int(end[1])
