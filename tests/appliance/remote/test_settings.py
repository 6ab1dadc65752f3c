import pytest
from click.testing import CliRunner

from appliance.config import load_config
from appliance.remote.settings import split_address
from drivers.errors import InputError
from ui.cli import cli


def load(tmp_path, text):
    (tmp_path / "config.toml").write_text(text)
    return load_config(tmp_path / "config.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("serve.listen = '8423'", "serve.listen must be HOST:PORT"),
        ("serve.listen = 'a:99999'", "serve.listen must be HOST:PORT"),
        ("serve.names = ['http://pi']", "serve.names must be host names"),
        ("serve.key = 'k'", "without serve.certificate"),
        ("mqtt.host = 'mqtt://a:SECRET@b'", "mqtt.host must be only a name"),
        ("mqtt = 'mqtt://a:SECRET@b'", "mqtt must be a table"),
        ("mqtt.port = 0", "mqtt.port must be from 1"),
        ("mqtt.password = 'SECRET'", "Perhaps you meant mqtt.password_file"),
        ("mqtt = {host = 'a', password_file = 'p'}", "without mqtt.username"),
        ('mqtt.bed = "a\\nb"', "one line"),
        ("notify = 'ntfy://SECRET'", "notify must be a table"),
        ("notify.urls = 'ntfy://SECRET'", "notify.urls must be a list"),
        ("notify.urls = [['ntfy://SECRET']]", "notify.urls must be text"),
        (f"notify.urls = {['SECRET'] * 9}", "at most 8"),
        ("notify.heartbeat_url = 'file:///SECRET'", "must begin with http"),
        ("notify.heartbeat_every_s = 1", "from 15 to 3600"),
    ],
)
def test_a_mistake_is_named_and_no_secret_is_quoted(tmp_path, text, words):
    with pytest.raises(InputError, match=words) as caught:
        load(tmp_path, text)
    assert "SECRET" not in str(caught.value)


@pytest.mark.parametrize("table", ["serve", "listen", "mqtt", "notify"])
def test_a_mistake_stops_the_gateway_and_the_doctor_but_not_the_recorder(tmp_path, table):
    (tmp_path / "config.toml").write_text(f"[{table}]\nmistake = 1")

    def run(*arguments):
        return CliRunner().invoke(
            cli, [*arguments, f"--config={tmp_path}/config.toml", f"--data-dir={tmp_path}"]
        )

    assert run("record", "--source=simulator", "--speed=max", "--duration=10s").exit_code == 0
    assert list(tmp_path.glob("*.sqlite"))
    for command in ("serve", "pair", "listen", "doctor"):
        assert f"unknown key {table}.mistake" in run(command).stderr


def test_a_printed_configuration_has_no_secret(tmp_path):
    assert "SECRET" not in repr(
        load(tmp_path, "[notify]\nurls=['a://SECRET']\nheartbeat_url='http://SECRET'")
    )


def test_addresses():
    assert list(map(split_address, ["pi.lan:80", "[::1]:0"])) == [("pi.lan", 80), ("::1", 0)]
