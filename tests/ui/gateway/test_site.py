"""The gateway as a process, with a stand-in for the recorder."""

import json
import socket
import ssl
import subprocess
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pytest

from appliance.live.messages import Action
from appliance.remote.devices import INVITATION_S, Devices
from tests.remote import PATIENCE_S, Gateway, certificate, program, slow_clients, until, web_service
from tests.ui.examples import EXAMPLES, snapshot
from tests.ui.fake_recorder import recorder
from tests.ui.screen.nights import write_night
from ui.gateway.connections import MOST_CONNECTIONS
from ui.gateway.guard import MOST_WRONG_LINKS, WRONG_LINKS_WINDOW_S, WrongLinks
from ui.gateway.site import WRONG_TOKEN_S

PRIVATE = (("/state", {}), ("/report", {}), ("/sounds/high", None))


def lasting(name="normal"):
    return lambda: replace(EXAMPLES[name](), monotonic_s=time.monotonic() + 1e6)


@pytest.fixture(scope="module")
def gateway(tmp_path_factory):
    folder = tmp_path_factory.mktemp("gateway")
    write_night(folder, waveforms=False)
    with recorder(folder, lasting()) as server, Gateway(folder, 'sleeper.name = "Ada"') as gateway:
        gateway.recorder, gateway.paired = server, gateway.cookie("Anna")
        until(lambda: gateway.state(gateway.paired).get("tonight"))
        yield gateway
    assert "Traceback" not in gateway.log.read_text()


def assert_no_data(gateway, status, requests=PRIVATE, **headers):
    for path, body in requests:
        answer = gateway.ask(path, body, **headers)
        assert (answer.status, "Set-Cookie" in answer.headers) == (status, False)
        assert (len(answer.body) < 100, b"Ada" in answer.body) == (True, False)


def test_a_link_is_exchanged_once_for_a_cookie_that_shows_the_bed(gateway):
    offer = {"token": gateway.devices.invite()[1]}
    cookie = gateway.ask("/pair", offer).headers["Set-Cookie"]
    assert {"HttpOnly", "SameSite=Strict"} <= set(cookie.split("; "))
    state = gateway.state(cookie.partition(";")[0])
    assert (state["bed"], state["label"], state["breathing"]) == ("Ada", "BREATHING", ["14", "belt", 14])
    assert sum(len(run) for run, _ in state["tonight"]["marks"]) == 40
    assert_no_data(gateway, 401, [("/pair", offer)])
    assert offer["token"] not in gateway.log.read_text()


def test_a_stranger_gets_only_the_empty_page(gateway):
    assert_no_data(gateway, 401)
    assert_no_data(gateway, 404, [(path, None) for path in ("/..%2fsite.py", "/../config.toml", "/remote")])
    page = gateway.ask("/")
    assert page.body == (Path(__file__).parents[3] / "ui/gateway/page/index.html").read_bytes()
    assert "default-src 'none'" in page.headers["Content-Security-Policy"]


def test_a_revoked_device_gets_no_data(gateway):
    cookie = gateway.cookie("Lost phone")
    assert gateway.state(cookie)["bed"] == "Ada"
    gateway.devices.revoke("Lost phone")
    began_s = time.monotonic()
    assert_no_data(gateway, 401, Cookie=cookie)
    assert time.monotonic() - began_s >= len(PRIVATE) * WRONG_TOKEN_S


def test_an_expired_link_gets_no_data(gateway):
    _, token = Devices(gateway.data_dir, lambda: time.time() - INVITATION_S).invite()
    assert_no_data(gateway, 401, [("/pair", {"token": token})])


@pytest.mark.parametrize("host", ["other.test", "bedside.test.other.test:80", "192.0.2.1", "[::2]", ":1"])
def test_a_foreign_host_gets_no_data_even_with_a_token(gateway, host):
    assert_no_data(gateway, 421, [*PRIVATE, ("/", None)], Cookie=gateway.paired, Host=host)


@pytest.mark.parametrize("origin", ["http://other.test", "null", "http://127.0.0.1:1", ""])
def test_a_foreign_origin_gets_no_data_even_with_a_token(gateway, origin):
    offer = "/pair", {"token": gateway.devices.invite("Unused")[1]}
    assert_no_data(gateway, 403, [*PRIVATE, offer], Cookie=gateway.paired, Origin=origin)


@pytest.mark.parametrize(
    "host", ["BEDSIDE.test:1", "localhost", f"{socket.gethostname().split('.')[0]}.local."]
)
def test_its_own_names_are_served(gateway, host):
    assert gateway.ask("/state", {}, Cookie=gateway.paired, Host=host, Origin=f"http://{host}").status == 200


@pytest.mark.parametrize(("body", "status"), [(b"[", 400), (b"[]", 400), (b"\xff", 400), (b" " * 2000, 413)])
def test_a_bad_body_is_refused(gateway, body, status):
    assert_no_data(gateway, status, [("/pair", body), ("/state", body)], Cookie=gateway.paired)


def test_many_wrong_links_hold_up_only_their_sender(gateway):
    with ThreadPoolExecutor(MOST_WRONG_LINKS) as pool:
        wrong = [
            pool.submit(gateway.ask, "/pair", {"token": "x"}, "127.0.0.2") for _ in range(MOST_WRONG_LINKS)
        ]
    assert {each.result().status for each in wrong} == {401}
    offer = {"token": gateway.devices.invite()[1]}
    assert [gateway.ask("/pair", offer, source).status for source in ("127.0.0.2", "127.0.0.1")] == [429, 200]


def test_wrong_links_are_forgiven_in_time():
    wrong = WrongLinks()
    for _ in range(MOST_WRONG_LINKS):
        wrong.add("a", 0)
    assert [wrong.too_many("a", at_s) for at_s in (WRONG_LINKS_WINDOW_S - 1, WRONG_LINKS_WINDOW_S)] == [1, 0]


def test_the_network_can_look_but_not_touch(gateway):
    received = []

    def reported(**names):
        received.extend(gateway.recorder.requests())
        return any(getattr(request, key) == value for request in received for key, value in names.items())

    until(
        lambda: (
            gateway.state(gateway.paired, listening=True, action="acknowledge")
            and reported(listening=("Anna",))
        )
    )
    gateway.state(gateway.paired, listening=False)
    until(lambda: reported(signed_off=("Anna",)))
    assert {request.action for request in received} == {Action.LISTENERS}
    assert gateway.ask("/acknowledge", {}, Cookie=gateway.paired).status == 405


def test_last_nights_report_is_a_pdf_and_leaves_no_file(gateway):
    answer = gateway.ask("/report", {}, Cookie=gateway.paired)
    assert answer.headers["Content-Disposition"] == 'attachment; filename="bedside-2026-03-14.pdf"'
    text = subprocess.check_output([program("pdftotext"), "-", "-"], input=answer.body)
    assert (b"Ada" in text, list(gateway.data_dir.rglob("*.pdf"))) == (True, [])


@pytest.mark.parametrize("paired", [False, True])
def test_100_slow_clients_are_bounded_and_keep_nobody_out(gateway, paired):
    def descriptors():
        return len(list(Path(f"/proc/{gateway.process.pid}/fd").iterdir()))

    before = descriptors()
    with slow_clients(gateway.port, 100, gateway.paired * paired) as clients:
        assert gateway.state(gateway.paired)["label"] == "BREATHING"
        assert descriptors() <= before + MOST_CONNECTIONS + 10
        for client in clients[-4:-1] * paired:  # the newest, which only their time limit can end
            client.settimeout(PATIENCE_S)
            with suppress(ConnectionResetError):
                assert client.recv(1) == b""


def test_a_frozen_or_absent_recorder_gives_no_figure(tmp_path):
    frozen = snapshot()
    with Gateway(tmp_path) as gateway:
        cookie = gateway.cookie()
        states = [gateway.state(cookie)]
        assert b"No night has been recorded" in gateway.ask("/report", {}, Cookie=cookie).body
        with recorder(tmp_path, lambda: replace(frozen, monotonic_s=time.monotonic() - 4.1)):
            until(lambda: "stopped sending" in gateway.log.read_text())
            states.append(gateway.state(cookie))
    for state in states:
        assert (state["label"], state["age_s"], state["heart"][0]) == ("NOT RUNNING", None, "--")
        assert not {"trace", "tonight"} & state.keys()


def test_a_certificate_is_used(tmp_path):
    public, key = certificate(tmp_path)
    with Gateway(tmp_path, f'serve.certificate = "{public}"\nserve.key = "{key}"') as gateway:
        offer = json.dumps({"token": gateway.devices.invite()[1]}).encode()
        trusting = ssl.create_default_context(cafile=public)
        with urllib.request.urlopen(
            f"https://127.0.0.1:{gateway.port}/pair", offer, context=trusting
        ) as answer:
            assert "Secure" in answer.headers["Set-Cookie"]


def test_push_and_the_heartbeat_run_beside_a_service_that_hangs_and_no_secret_is_kept(tmp_path):
    with web_service() as service, socket.create_server(("127.0.0.1", 0)) as hung:
        urls = [f"json://127.0.0.1:{hung.getsockname()[1]}/SECRET", f"json://{service.host}/SECRET"]
        settings = (
            f'sleeper.name = "Ada"\n[notify]\nurls = {urls}\nheartbeat_url = "http://{service.host}/beat"'
        )
        with recorder(tmp_path, lasting("no-breathing")), Gateway(tmp_path, settings) as gateway:
            until(lambda: {request.path for request in service.requests} == {"/SECRET", "/beat"})
            until(lambda: "Push 1 failed" in gateway.log.read_text())
            assert "SECRET" not in gateway.log.read_text() + str(gateway.state(gateway.cookie()))
    pushed = next(request.body for request in service.requests if request.body)
    assert (b"NO BREATHING" in pushed, b"Ada" in pushed) == (True, False)
