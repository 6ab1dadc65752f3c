"""Installs the gateway and then the receiver in the machine, and at last removes everything.

The machine has no network, so the phone and the receiver reach the gateway on its loopback.
"""

import json
import re

import numpy as np

from drivers.tones import PITCH_HZ
from tests.boot.image import INSTALLER, PARTS
from tests.boot.machine import SPEAKER_RATE_HZ

GATEWAY = "http://127.0.0.1:8423"
PHONE = "curl --silent --show-error --fail --cookie /root/cookies --cookie-jar /root/cookies"
AS_A_PERSON = "runuser -u pi --"  # whom the installer has put in the group


def gateway(machine):
    machine.boot()
    machine.run("id pi || useradd --create-home pi")
    machine.install("bedside is upgraded.", "--remote", user="pi")
    machine.install("bedside is up to date.")  # which has kept the option
    machine.wait_until("systemctl is-active bedside-serve", 90)
    machine.run(f"""{PHONE} -d '{{"token": "{invitation(machine, "Phone")}"}}' {GATEWAY}/pair""")
    machine.shut_down()

    machine.boot()
    machine.wait_until(f"{PHONE} -d '{{\"listening\": true}}' {GATEWAY}/state | grep BREATHING", 180)
    machine.assert_up("bedside", "bedside-screen", "bedside-serve")
    machine.wait_until(
        f"{PHONE} -d '{{\"listening\": true}}' {GATEWAY}/state; grep -a '1 listening' /dev/vcs1", 20
    )
    machine.monitor("screendump listening.png -f png")
    assert machine.run(f"curl -s -o /dev/null -w '%{{http_code}}' -d '{{}}' {GATEWAY}/state") == "401"
    assert "<html" in machine.run(f"{PHONE} {GATEWAY}/")
    machine.run(f"{PHONE} -d '' -o /root/report.pdf {GATEWAY}/report; grep -aq '^%PDF' /root/report.pdf")
    machine.run("systemctl stop bedside; sleep 6")
    assert json.loads(machine.run(f"{PHONE} -d '{{}}' {GATEWAY}/state"))["label"] == "NOT RUNNING"
    machine.assert_up("bedside-serve")
    machine.shut_down()
    print(
        "After a reboot the gateway serves a paired phone its state and the report, and refuses a stranger."
    )


def receiver(machine):
    """It follows the same machine's gateway, whose recorder is off, so it must ring."""
    machine.boot()
    machine.run("systemctl disable --now bedside bedside-screen bedside-serve")
    machine.install("bedside is upgraded.", "--receiver")
    machine.run("systemctl enable --now bedside-serve")
    machine.run(f"{AS_A_PERSON} bedside listen '{GATEWAY}/#{invitation(machine, 'Receiver')}' --list")
    machine.shut_down()

    machine.boot(with_speaker=True)
    machine.wait_until("journalctl --boot -u bedside-listen | grep 'Test sleeper: NOT RUNNING'", 120)
    machine.wait_until(f"(($(cat {PARTS}/beeps)))", 90)
    machine.run("sleep 10")
    machine.assert_up("bedside-listen")
    machine.run("! journalctl --boot -u bedside-listen | grep 'speaker has failed'")
    uninstall(machine)
    machine.shut_down()
    ringing_s = seconds_of_tone(machine.folder / "speaker.wav")
    assert ringing_s > 2  # the test tone has 0.8
    print(f"After a reboot the receiver rings: on the buzzer, and for {ringing_s:.0f} s on the sound card.")


def uninstall(machine):
    machine.run(f"{INSTALLER} --uninstall")
    machine.wait_until("grep -a 'login:' /dev/vcs1", 20)
    machine.run("! pgrep -u bedside")
    machine.run("test ! -e /opt/bedside; ls /var/lib/bedside/*.sqlite /etc/bedside/config.toml")


def invitation(machine, name):
    return re.search(r"/#(\S+)", machine.run(f"{AS_A_PERSON} bedside pair --name {name}"))[1]


def seconds_of_tone(path):
    """QEMU leaves the lengths in the header unset, so the samples are read from behind it."""
    samples, tenth = np.fromfile(path, "<i2", offset=44), SPEAKER_RATE_HZ // 10
    spectra = np.abs(np.fft.rfft(samples[: len(samples) // tenth * tenth].reshape(-1, tenth)))
    return np.sum(spectra.argmax(axis=1) == PITCH_HZ // 10) / 10
