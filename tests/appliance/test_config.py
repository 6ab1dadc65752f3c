import dataclasses
import json
import typing
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from appliance.config import LARGEST_BYTES, Config, load_config
from drivers.errors import InputError

TABLES = {
    name: kind for name, kind in typing.get_type_hints(Config).items() if dataclasses.is_dataclass(kind)
}
KEYS = ["data_dir", "time_zone", *TABLES]
KEYS += [f"{name}.{key.name}" for name, kind in TABLES.items() for key in dataclasses.fields(kind)]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    def load(content):
        path = tmp_path_factory.getbasetemp() / "config.toml"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path)

    return load


def test_an_empty_file_gives_the_defaults(load):
    assert load("") == Config()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_it_is_read_however_an_editor_saved_it(load, encoding, newline):
    config = load(
        newline.join(["[sleeper]", 'name = "Zoë"', "[alarms]", "sound_pause_s = 60"]).encode(encoding)
    )
    assert (config.sleeper.name, config.alarms.sound_pause_s) == ("Zoë", 60)


@pytest.mark.parametrize("name", ["a\N{ZERO WIDTH NON-JOINER}b", "a\N{NO-BREAK SPACE}b", "\N{SLEEPING FACE}"])
def test_a_name_may_hold_whatever_its_script_needs(load, name):
    assert load(f'sleeper.name = "{name}"').sleeper.name == name


def test_a_relative_path_starts_at_the_file(load, tmp_path_factory):
    assert load('data_dir = "nights"').export_folder == tmp_path_factory.getbasetemp() / "nights" / "exports"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("[alarm]", "unknown key alarm. Perhaps you meant alarms"),
        ("[analysis]\nmetod = 'am'", "unknown key analysis.metod. Perhaps you meant analysis.method"),
        ("analysis.mains_hz = 55", "analysis.mains_hz must be one of 'auto', 50, 60, not 55"),
        ("storage.keep_raw_days = true", "storage.keep_raw_days must be a whole number, not True"),
        ("storage.keep_raw_days = 0", "storage.keep_raw_days must be from 1"),
        ("alarms.sound_pause_s = nan", "alarms.sound_pause_s must be a number, not nan"),
        ("export.formats = ['doc']", "export.formats must be one of"),
        ("chip = 3", r"chip must be a table, headed \[chip\]"),
        ("time_zone = 'Oslo'", "time_zone must be a name like"),
        ("annunciator = {led_pin = 5, buzzer_pin = 5}", "GPIO 5 is given twice"),
        ("annunciator.led_pin = 24", "led_pin is GPIO 24, which the chip uses"),
        ('sleeper.name = "a\\nb"', "sleeper.name must be one line"),
        ("a = ", "not valid TOML"),
        ('\nsleeper.name = "Zoë"'.encode("cp1252"), "line 2 is not UTF-8"),
        pytest.param("#" * (LARGEST_BYTES + 1), "at most 100000 bytes", id="too large"),
    ],
)
def test_a_mistake_is_refused_by_name(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"nowhere\.toml: No such file"):
        load_config(tmp_path / "nowhere.toml")


values = st.recursive(st.booleans() | st.integers() | st.floats() | st.text(), st.lists, max_leaves=3)


@given(st.dictionaries(st.sampled_from(KEYS), values, max_size=2))
def test_any_value_of_any_key_is_taken_or_refused_with_the_files_name(load, table):
    try:
        outcome = load("\n".join(f"{key} = {json.dumps(value)}" for key, value in table.items()))
    except InputError as error:
        outcome = str(error)
    assert isinstance(outcome, Config) or "config.toml" in outcome


@given(st.binary())
def test_any_bytes_are_taken_or_refused(load, content):
    with suppress(InputError):
        assert isinstance(load(content), Config)
