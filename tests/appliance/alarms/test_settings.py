import math
from dataclasses import fields
from pathlib import Path

import pytest

from appliance.alarms.settings import AlarmSettings

KEYS = [field.name for field in fields(AlarmSettings)]


@pytest.mark.parametrize("key", KEYS)
@pytest.mark.parametrize("value", [-1, 1e6, math.nan, "30"])
def test_a_bad_value_is_refused_by_its_key(key, value):
    with pytest.raises(ValueError, match=f"^{key} must be"):
        AlarmSettings(**{key: value})


@pytest.mark.parametrize(
    ("key", "value"),
    [("heart_rate_low_bpm", 130), ("breathing_rate_high_bpm", 5), ("no_breathing_delay_s", 90)],
)
def test_limits_that_cross_are_refused(key, value):
    with pytest.raises(ValueError, match=rf"{key} \({value}\)"):
        AlarmSettings(**{key: value})


def test_the_manual_has_every_key_with_its_default():
    manual = (Path(__file__).parents[3] / "docs" / "alarms.md").read_text()
    for field in fields(AlarmSettings):
        default = str(field.default).lower().removesuffix(".0")
        assert f"| `{field.name}` | {default} |" in manual
