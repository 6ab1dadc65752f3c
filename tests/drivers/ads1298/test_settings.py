import subprocess
import sys

import pytest

from drivers.ads1298.settings import ChipSettings
from drivers.sensors import Sensor


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("rate_hz", 360),
        ("rate_hz", 250.0),
        ("ecg_gain", 24),
        ("belt_gain", True),
        ("bias", "on"),
        ("lead_off_na", 7),
        ("belt_channel", 9),
        ("belt_channel", 1),
        ("spi_bus", -1),
        ("drdy_pin", 25),
        ("reset_pin", 10),
    ],
)
def test_a_bad_value_is_refused_by_its_key(key, value):
    with pytest.raises(ValueError, match=key):
        ChipSettings(**{key: value})


def test_any_sensor_can_be_switched_off_but_not_all():
    assert [each.sensor for each in ChipSettings(type_i_channel=0, belt_channel=0).inputs] == [
        Sensor.TYPE_III
    ]
    with pytest.raises(ValueError, match="at least one"):
        ChipSettings(type_i_channel=0, type_iii_channel=0, belt_channel=0)


def test_the_settings_and_the_reader_process_need_no_numpy():
    code = "import sys, drivers.ads1298.process; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
