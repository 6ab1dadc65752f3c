"""Boots Debian under QEMU, and checks the installer and the services there.

    sudo .venv/bin/python -m tests.boot.checks FOLDER [STEP...]

The steps are `upgrade`, `services`, `cuts`, `gateway` and `receiver`, and by default all run. Each goes on
from the disk that the one before has left in the folder. Pictures of the screen are left there too.
"""

import json
import random
import shutil
import sys
from pathlib import Path

import numpy as np

from appliance.store.folder import night_paths
from appliance.store.night import Night
from appliance.store.samples import stored_blocks
from drivers.blocks import joined, until
from drivers.sensors import Sensor
from simulator.bed import SimulatedBed
from tests.appliance.recorder.killing import LONGEST_LOSS_S
from tests.boot import image
from tests.boot.image import PARTS
from tests.boot.machine import Machine
from tests.boot.other_rooms import gateway, receiver

OLDER_RELEASE = "55a4016"  # 0.1.1
CUTS = 10
CONFIG = "/etc/bedside/config.toml"
PINS = r"[annunciator]\nbuzzer_pin = 17\nled_pin = 27\nbutton_pin = 22\n"
PRESS = f"echo 0 > {PARTS}/button; sleep 0.3; echo 1 > {PARTS}/button"
RECORDING = "snapshot | grep '\"stored_s\":[0-9]'"


def upgrade(machine):
    image.build(machine.folder, OLDER_RELEASE)
    machine.boot()
    machine.wait_until(RECORDING, 90)
    older, shown = machine.run("readlink /opt/bedside/current"), snapshot(machine)
    machine.install("bedside is upgraded.")
    assert machine.run("readlink /opt/bedside/current") != older
    machine.wait_until(RECORDING, 90)
    assert snapshot(machine)["night"] == shown["night"]
    assert machine.run(f"cat {CONFIG}") == image.CONFIG.strip()
    machine.install("bedside is up to date.")
    machine.run(": > /boot/firmware/config.txt; echo >> /etc/systemd/system/bedside.service")
    machine.install("Reboot, and it starts recording.")
    machine.wait_until(RECORDING, 90)  # an upgrade that calls for a reboot must not end the night
    machine.run(f"printf '{PINS}' >> {CONFIG}")
    machine.shut_down()
    nights = whole_nights(machine.folder)
    [before] = night_paths(machine.folder / "root/var/lib/bedside")
    with Night(before) as old, Night(nights / before.name) as kept:
        for table in ("samples", "beats", "breathing"):
            assert kept.query(f"SELECT * FROM {table}") == old.query(f"SELECT * FROM {table}") != []
    with Night(nights / shown["night"]) as night:
        assert night.runs[0].end_s >= shown["night_s"]
        gap_s = max(later.start_s - run.end_s for run, later in zip(night.runs, night.runs[1:], strict=False))
    print(f"The upgrade kept the configuration and the nights, and paused the recording for {gap_s:.0f} s.")


def services(machine):
    machine.boot()
    for check in (comes_up, power_alarms, export, watchdog, failure_tone, doctor):
        check(machine)
    machine.shut_down()


def comes_up(machine):
    machine.wait_until("grep -a 'Breathing normally' /dev/vcs1", 120)
    machine.assert_up("bedside", "bedside-screen")
    assert machine.run("ps -o cls= -p $(pgrep -f '[d]rivers.ads1298.process')") == "FF"
    assert "Recording to" in machine.run("journalctl --boot -1 -u bedside")
    machine.run("echo '<2>Undervoltage detected!' > /dev/kmsg; sleep 1")
    machine.monitor("screendump screen.png -f png")
    machine.run("! grep -a -e 'Undervoltage detected' -e '  OK  ' /dev/vcs1")
    assert (alarms(machine), beeps(machine)) == ({}, 0)
    print("Both units are up, the screen is clean, and the journal has outlasted a reboot.")


def power_alarms(machine):
    for part, bad, good, name in (("undervoltage", 1, 0, "undervoltage"), ("capacity", 9, 90, "battery_low")):
        machine.run(f"echo 0 > {PARTS}/beeps; echo {bad} > {PARTS}/{part}")
        machine.wait_until(f"(($(cat {PARTS}/beeps)))", 15)
        machine.run("sleep 1")
        machine.monitor(f"screendump {name}.png -f png")
        assert not alarms(machine)[name]["acknowledged"]
        machine.run(f"{PRESS}; sleep 2")
        assert alarms(machine)[name]["acknowledged"]
        machine.run(f"echo {good} > {PARTS}/{part}")
    print("Undervoltage and a low battery sound the buzzer on gpiochip15, and the button acknowledges them.")


def export(machine):
    machine.monitor("sendkey e")
    machine.wait_until("grep -ai 'exported' /dev/vcs1", 180)
    machine.run("ls /var/lib/bedside/exports/*/*.pdf")
    print("The screen's key exports a night.")


def watchdog(machine):
    frozen = machine.run("systemctl show --value -p MainPID bedside")
    machine.run(f"echo 0 > {PARTS}/beeps; kill -STOP {frozen}; sleep 7")
    machine.monitor("screendump frozen.png -f png")
    machine.run("grep -aqi 'not running' /dev/vcs1")
    tone_s = 7 + machine.wait_until(f"(($(cat {PARTS}/beeps)))", 60)
    back_s = tone_s + machine.wait_until(f"! kill -0 {frozen} && systemctl is-active bedside", 60)
    assert "Watchdog timeout" in machine.run("journalctl --boot -u bedside")
    assert (beeps(machine), machine.run(f"cat {PARTS}/buzzer"), alarms(machine)) == (1, "0", {})
    print(f"A frozen recorder sounded the buzzer after {tone_s} s, and was recording again after {back_s} s.")


def failure_tone(machine):
    machine.run(f"echo 0 > {PARTS}/beeps; systemctl stop bedside")
    assert beeps(machine) == 0
    machine.run(f"echo mistake >> {CONFIG}; systemctl --no-block start bedside")
    machine.wait_until(f"(($(cat {PARTS}/beeps) >= 2))", 40)
    machine.run(f"systemctl stop bedside; sed -i /mistake/d {CONFIG}")
    assert machine.run(f"cat {PARTS}/buzzer") == "0"
    print("A stop is silent, and a mistake in the configuration sounds the buzzer again and again.")


def doctor(machine):
    machine.run(f"echo 0 > {PARTS}/beeps; bedside doctor --source simulator > /root/doctor 2>&1 &")
    machine.wait_until(f"grep 'Press the button' /root/doctor && {{ {PRESS}; }}", 60)
    machine.wait_until("grep 'That was the simulator' /root/doctor", 60)
    print(report := machine.run("cat /root/doctor"))
    passed = {line.split()[1] for line in report.splitlines() if line.startswith("ok ")}
    assert passed >= {"Packages", "Voltage", "Battery", "Buzzer", "LED", "Button"}
    assert beeps(machine) == 1


def cuts(machine):
    chance, seen = random.Random(0), {}
    for cut in range(CUTS):
        machine.boot(with_screen=False)
        if cut % 5 == 4:  # about when it recovers the night from the cut before, and resumes it
            machine.wait_until("systemctl is-active bedside", 90)
            machine.run(f"sleep {chance.uniform(0, 9):.2f}")
        else:
            machine.wait_until(RECORDING, 90)
            boot_id = machine.run(f"sleep {chance.uniform(0, 8):.2f}; cat /proc/sys/kernel/random/boot_id")
            seen[boot_id] = snapshot(machine)
        machine.cut_power()
    machine.boot(with_screen=False)
    machine.wait_until(RECORDING, 90)
    machine.shut_down()
    nights = whole_nights(machine.folder)
    loss_s = max(seconds_lost(nights, boot_id, shown) for boot_id, shown in seen.items())
    assert loss_s <= LONGEST_LOSS_S
    print(f"After {CUTS} cuts of the power every night is whole. A cut lost at most {loss_s:.1f} s.")


def seconds_lost(nights, boot_id, shown):
    """Also checks that what the recorder had called stored is there, and is what the simulator gave."""
    origin_s = shown["night_s"] - shown["vitals"]["time_s"]
    with Night(nights / shown["night"]) as night:
        end_s = max(run.end_s for run in night.runs if run.anchor.boot_id == boot_id)
        stored = joined(stored_blocks(night, origin_s, end_s)).samples[Sensor.TYPE_I]
    bed = SimulatedBed("night")
    given = joined(until(bed.blocks(), bed.channels, end_s - origin_s)).samples[Sensor.TYPE_I]
    assert end_s >= shown["stored_s"]
    assert not np.isnan(stored).any()
    assert np.abs(stored - given).max() < 0.001
    return shown["night_s"] - end_s


def whole_nights(folder):
    """Copies the nights off the disk, checks each, and returns their folder."""
    image.run("e2fsck", "-fn", folder / "disk", capture_output=True)
    nights = folder / "bedside"
    shutil.rmtree(nights, ignore_errors=True)
    image.run("debugfs", "-R", "rdump /var/lib/bedside .", "disk", cwd=folder, capture_output=True)
    assert not list(nights.glob("*.damaged*"))
    for path in night_paths(nights):
        with Night(path) as night:
            assert night.query("PRAGMA integrity_check") == [("ok",)]
            assert all(run.finished for run in night.runs)
            [(recorded_s,)] = night.query("SELECT sum(recorded_s) FROM minutes")
            assert abs(recorded_s - sum(run.end_s - run.start_s for run in night.runs)) < len(night.runs)
    return nights


def snapshot(machine):
    return json.loads(machine.run("snapshot"))


def alarms(machine):
    return {alarm["name"]: alarm for alarm in snapshot(machine)["alarms"]["alarms"]}


def beeps(machine):
    return int(machine.run(f"cat {PARTS}/beeps"))


def main(folder, *names):
    steps = {step.__name__: step for step in (upgrade, services, cuts, gateway, receiver)}
    Path(folder).mkdir(parents=True, exist_ok=True)
    with Machine(Path(folder).resolve()) as machine:
        for step in [steps[name] for name in names or steps]:
            step(machine)


if __name__ == "__main__":
    main(*sys.argv[1:])
