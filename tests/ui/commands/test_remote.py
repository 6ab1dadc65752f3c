"""`pair`, `listen`, `serve` and `doctor --send-test`, as a user runs them."""

import re
import signal
import socket
import subprocess
import sys
import time
from dataclasses import replace

import pytest
import segno
from click.testing import CliRunner

from appliance.live.messages import Listeners
from drivers.tones import TICK_BYTES, samples
from tests.benchmarks.measure import BEDSIDE
from tests.broker import Broker
from tests.remote import Gateway, certificate, program, until, web_service
from tests.ui.examples import EXAMPLES, snapshot
from tests.ui.fake_recorder import recorder
from tests.ui.screen.harness import open_screen, synchronous
from tests.ui.terminal import terminal
from ui.cli import cli


def run(data_dir, *arguments, settings=""):
    (config := data_dir.with_name(f"{data_dir.name}.toml")).write_text(settings)
    return CliRunner().invoke(cli, [*arguments, f"--data-dir={data_dir}", f"--config={config}"])


def lasting(example):
    return replace(example, monotonic_s=time.monotonic() + 1e6)


def test_pair_prints_a_code_and_a_link_to_the_running_gateway(tmp_path):
    bed, desk = tmp_path / "bed", tmp_path / "desk"
    with Gateway(bed, 'sleeper.name = "Ada"') as gateway:
        printed = run(bed, "pair", "--name=Desk").stdout
        [link] = re.findall(rf"http://127\.0\.0\.1:{gateway.port}/#\S+", printed)
        rows = [row for row in printed.splitlines() if "█" in row or "▀" in row]
        dark = [[int(glyph in blank) for glyph in row] for row in rows for blank in (" ▄", " ▀")]
        assert dark[:-1] == list(map(list, segno.make_qr(link, error="l").matrix_iter(border=2)))
        assert "overheard" in printed
        assert re.fullmatch(r"invited .* Desk\n", run(bed, "pair", "--list").stdout)

        assert run(desk, "listen", link, "--list").stdout == f"http://127.0.0.1:{gateway.port}  Ada\n"
        assert "earlier pairing is kept" in run(desk, "listen", link, "--list").stderr
        assert "used or has expired" in run(tmp_path / "other", "listen", link).stderr
        assert re.fullmatch(r"paired .* Desk\n", run(bed, "pair", "--list").stdout)
    assert run(bed, "pair", "--revoke=Desk").exit_code == run(desk, "listen", "--forget=Ada").exit_code == 0
    assert "No device" in run(bed, "pair", "--list").stdout
    assert "No bed is paired" in run(desk, "listen").stderr


def test_listen_sounds_through_alsa_and_remembers_its_bed(tmp_path):
    program("aplay")
    bed, out, example, reports = tmp_path / "bed", tmp_path / "out.raw", ["normal"], []
    options = [f"--data-dir={tmp_path}/desk", f"--device=file:FILE={out},FORMAT=raw"]

    def reported(key):
        reports.extend(server.requests())
        return reports and getattr(reports[-1], key) == ("Desk",)

    def played(name):
        return samples(name)[: 23 * TICK_BYTES] in out.read_bytes()

    with (
        Gateway(bed, 'sleeper.name = "Ada"') as gateway,
        recorder(bed, lambda: EXAMPLES[example[0]]()) as server,
    ):
        with terminal("listen", gateway.link("Desk"), *options, TERM="xterm-256color") as desk:
            desk.see("Ada - Breathing normally")
            until(lambda: reported("listening"))
            desk.type("q")
            until(lambda: reported("signed_off") or any(report.signed_off for report in reports))
            assert desk.process.wait() == 0
        command = [*BEDSIDE, "listen", *options]
        with subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True
        ) as service:
            try:
                assert "Ada: BREATHING\n" in service.stdout
                gateway.kill()
                until(lambda: played("lost"))
                assert not played("high")
                example[0] = "no-breathing"
                gateway.start()
                until(lambda: played("high"))
            finally:
                service.send_signal(signal.SIGTERM)
            assert {"Ada: NO CONNECTION\n", "Ada: NO BREATHING\n"} <= set(service.stdout)
    assert (service.returncode, out.read_bytes().startswith(samples("test"))) == (0, True)


def test_listen_checks_a_certificate_and_refuses_a_speaker_that_does_not_work(tmp_path):
    program("aplay")
    public, key = certificate(tmp_path)
    with Gateway(tmp_path / "bed", f'serve.certificate = "{public}"\nserve.key = "{key}"') as gateway:
        link = gateway.link().replace("http", "https", 1)
        command = [*BEDSIDE, "listen", link, f"--data-dir={tmp_path}/desk", "--device=nonsense"]
        doubting, trusting = (
            subprocess.run(["env", *trust, *command], capture_output=True, text=True)
            for trust in ([], [f"SSL_CERT_FILE={public}"])
        )
    assert (doubting.returncode, "CERTIFICATE_VERIFY_FAILED" in doubting.stderr) == (1, True)
    assert (trusting.returncode, "The speaker does not work" in trusting.stderr) == (1, True)


def test_listen_refuses_a_buzzer_that_does_not_work_and_warns_of_two_beds_of_one_name(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "gpiozero", None)
    with Gateway(tmp_path / "a", 'mqtt.bed = "Pi"') as a, Gateway(tmp_path / "b", 'mqtt.bed = "Pi"') as b:
        arguments = "listen", a.link(), b.link(), "--device=none"
        result = run(tmp_path / "desk", *arguments, settings="annunciator.buzzer_pin = 17")
    assert f"The bed at http://127.0.0.1:{a.port} is Pi too" in result.stderr
    assert (result.exit_code, "The buzzer does not work: annunciator.buzzer_pin" in result.stderr) == (
        1,
        True,
    )


def test_no_secret_reaches_a_night_file_or_an_export(tmp_path):
    (tmp_path / "password").write_text("SECRET")
    mqtt = "mqtt = {host = 'localhost', username = 'SECRET', password_file = 'password'}"
    notify = "notify = {urls = ['json://localhost/SECRET'], heartbeat_url = 'http://localhost/SECRET'}"
    settings = f"{mqtt}\n{notify}\nexport.formats = ['edf', 'csv', 'fhir', 'pdf']"
    data = tmp_path / "data"
    for arguments in ("record --source=simulator --duration=2m --fast-forward=2m", f"export --out={data}"):
        result = run(data, *arguments.split(), settings=settings)
        assert (result.exit_code, "SECRET" in result.output) == (0, False)
    files = [path for path in data.rglob("*") if path.is_file()]
    assert {".sqlite", ".edf", ".csv", ".json", ".pdf"} <= {path.suffix for path in files}
    [pdf] = data.rglob("*.pdf")
    text = subprocess.check_output([program("pdftotext"), pdf, "-"])
    assert not any(b"SECRET" in content for content in (text, *(path.read_bytes() for path in files)))


@pytest.mark.parametrize(
    ("arguments", "settings", "code", "words"),
    [
        ("serve --listen=8423", "", 2, "--listen must be HOST:PORT"),
        ("serve --listen=off", "", 2, "neither [mqtt] nor [notify]"),
        ("serve --listen=127.0.0.1:{taken}", "", 1, "Address already in use"),
        ("serve --listen=127.0.0.1:0", "serve.certificate = 'none.pem'", 2, "Cannot use serve.certificate"),
        ("serve --listen=off", "notify.urls = ['what://SECRET']", 2, "address 1 of notify.urls"),
        (
            "serve --listen=off",
            "mqtt = {host='localhost', username='a', password_file='SECRET'}",
            2,
            "Cannot read",
        ),
        ("pair", "serve.listen = 'off'", 2, "The page is off"),
        ("pair --list --revoke=a", "", 2, "only one of"),
        ("listen http://127.0.0.1:1/", "", 2, "A link looks like"),
        ("listen --forget=a", "", 2, "not one bed's name"),
    ],
)
def test_a_mistake_gets_a_sentence(tmp_path, arguments, settings, code, words):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = run(
            tmp_path / "data", *arguments.format(taken=taken.getsockname()[1]).split(), settings=settings
        )
    assert (result.exit_code, words in result.stderr, "SECRET" in result.stderr) == (code, True, False)


def test_without_the_extra_it_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "segno", None)
    assert "pip install '.[remote]'" in run(tmp_path / "data", "pair").stderr


def test_the_gateway_imports_nothing_heavy():
    code = "import sys, ui.commands.serve, ui.gateway.service; print(*sys.modules)"
    imported = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert {"aiohttp", "apprise", "numpy", "sqlite_utils", "textual"} & set(imported) == {"aiohttp"}


def test_the_doctor_sends_a_test_through_each_way(tmp_path):
    with Broker(tmp_path) as broker, broker.subscriber() as home, web_service() as service:
        notify = f"urls = ['json://{service.host}/SECRET']\nheartbeat_url = 'http://{service.host}/SECRET'"
        settings = f"{broker.settings}[notify]\n{notify}"
        good = run(tmp_path / "data", "doctor", "--send-test", settings=settings)
        assert home.next("test").topic == "bedside/attic/test"
        assert [b"no alarm" in request.body for request in service.requests] == [True, False]
        service.status = 500
        broker.kill()
        bad = run(tmp_path / "data", "doctor", "--send-test", settings=settings)
    assert [(each.exit_code, each.stdout.splitlines()[-1]) for each in (good, bad)] == [
        (0, "3 ok."),
        (1, "3 failed."),
    ]
    assert "SECRET" not in good.output + bad.output
    assert run(tmp_path / "data", "doctor", "--send-test").stdout.endswith("3 skipped.\n")


@synchronous
async def test_the_bedside_screen_shows_who_is_listening(tmp_path):
    async with open_screen(tmp_path, size=(53, 20)) as screen:
        await screen.receive(replace(snapshot(), listeners=Listeners(("a", "b"))))
        await screen.see("2 listening")
        await screen.receive(replace(snapshot(), listeners=Listeners((), ("[b]Anna",), "Push 1 fails")))
        for words in ("! Stopped listening: [b]Anna", "! Push 1 fails", "Nobody listening"):
            await screen.see(words)


def test_status_says_who_is_listening(tmp_path):
    example = replace(snapshot(), listeners=Listeners(("Anna",), ("Hall",)))
    with recorder(tmp_path, lambda: lasting(example)):
        text, fields = (run(tmp_path, "status", *flags).stdout for flags in ([], ["--json"]))
    assert re.search(r"1 listening\n.*Stopped listening: Hall", text)
    assert '"listeners": {"listening": ["Anna"], "lost": ["Hall"], "fault": ""}' in fields
