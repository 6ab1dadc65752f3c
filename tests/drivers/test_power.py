import pytest

from drivers.power import Power, read_power

PI = {"hwmon/hwmon0": {"name": "cpu_thermal", "in0_lcrit_alarm": 1}}
GAUGE = {"type": "Battery", "capacity": 42, "status": "Discharging"}


@pytest.mark.parametrize(
    ("devices", "expected"),
    [
        ({}, Power()),
        (PI | {"hwmon/hwmon1": {"name": "rpi_volt", "in0_lcrit_alarm": 0}}, Power(undervoltage=False)),
        (PI | {"hwmon/hwmon1": {"name": "rpi_volt", "in0_lcrit_alarm": 1}}, Power(undervoltage=True)),
        ({"hwmon/hwmon1": {"name": "rpi_volt"}}, Power()),
        ({"power_supply/a": GAUGE, "power_supply/b": GAUGE | {"capacity": 0}}, Power(battery_percent=0)),
        ({"power_supply/a": GAUGE | {"type": "UPS", "status": "Charging"}}, Power(None, 42, charging=True)),
        ({"power_supply/keyboard": GAUGE | {"scope": "Device"}}, Power()),
        ({"power_supply/a": GAUGE | {"present": 0}}, Power()),
        ({"power_supply/a": GAUGE | {"capacity": "-1"}, "power_supply/b": {"type": "Mains"}}, Power()),
    ],
)
def test_only_what_feeds_the_machine_counts(tmp_path, monkeypatch, devices, expected):
    monkeypatch.setattr("drivers.power.DEVICE_CLASSES", tmp_path)
    for device, attributes in devices.items():
        (tmp_path / device).mkdir(parents=True)
        for name, value in attributes.items():
            (tmp_path / device / name).write_text(f"{value}\n")
    assert read_power() == expected
