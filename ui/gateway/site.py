"""Answers the page and the receivers over HTTP.

A device asks for the next state, over and over, and says each time whether it is listening. So both ends
watch the link, nothing queues up for a slow device, and the device can tell on its own clock how old an
answer is, however long the network held it.
"""

import asyncio
import io
import json
import logging
import time
import wave
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing, suppress
from functools import cache
from pathlib import Path
from typing import Any

from aiohttp import web
from aiohttp.typedefs import Handler

from appliance.config import Config
from appliance.remote.devices import Devices
from appliance.remote.folder import address_path, write_whole
from appliance.remote.roll_call import RollCall
from appliance.remote.state import BedState
from drivers import tones
from drivers.errors import BedsideError
from ui.gateway.connections import IDLE_S, Connections
from ui.gateway.guard import HEADERS, WrongLinks, check_host_and_origin

LARGEST_BODY_BYTES = 1024
WRONG_TOKEN_S = 1.0  # before it is refused
_MOST_HEADERS = 40
_COOKIE_S = 400 * 86400  # the most that browsers allow. It is renewed whenever the page is armed
_REPORT_S = 180.0  # for a Pi to draw it
_SHUTDOWN_S = 0.1
_PAGE = Path(__file__).with_name("page")
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}

log = logging.getLogger(__name__)


class Site:
    """Serves the page's files to anyone, and everything else only to a paired device."""

    def __init__(self, config: Config, roll_call: RollCall, report: Callable[[], tuple[str, bytes]]) -> None:
        self._config, self._roll_call, self._report = config, roll_call, report
        self._devices, self._wrong_links = Devices(config.data_dir), WrongLinks()
        self._connections = Connections(config.serve)
        self._cookie = f"bedside-{self._connections.port}"  # a browser shares cookies between ports
        self._files = {path.name: path.read_bytes() for path in _PAGE.iterdir() if path.suffix in _TYPES}
        self._bed = config.sleeper.name or config.mqtt.bed_name
        self._fields: dict[str, Any] = {}
        self._published = asyncio.Event()
        self._reporter = ThreadPoolExecutor(1)

    @asynccontextmanager
    async def serving(self) -> AsyncIterator[str]:
        """Serves while the block runs, which is given the address."""
        app = web.Application(middlewares=[self._guard], client_max_size=LARGEST_BODY_BYTES)
        app.router.add_post("/pair", self._pair)
        app.router.add_post("/state", self._state)
        app.router.add_post("/report", self._last_report)
        app.router.add_get("/sounds/{name}", self._sound)
        app.router.add_get("/{name:[^/]*}", self._file)
        app.on_response_prepare.append(_add_headers)
        limits: dict[str, Any] = {"max_headers": _MOST_HEADERS, "auto_decompress": False, "lingering_time": 0}
        runner = web.AppRunner(app, access_log=None, shutdown_timeout=_SHUTDOWN_S, **limits)
        with closing(self._connections) as connections:
            await runner.setup()
            assert runner.server
            accepting = asyncio.create_task(connections.accept(runner.server))
            try:
                write_whole(address_path(self._config.data_dir), connections.address)
            except BedsideError as error:  # those who are paired must still be served
                log.warning("%s", error)
            try:
                yield connections.address
            finally:
                accepting.cancel()
                with suppress(OSError):
                    address_path(self._config.data_dir).unlink()
                self._reporter.shutdown(wait=False, cancel_futures=True)
                await runner.cleanup()

    def publish(self, state: BedState, **drawings: object) -> None:
        """Answers every device that is waiting."""
        silence_s = self._config.alarms.sound_pause_s
        self._fields = vars(state) | drawings | {"bed": self._bed, "silence_s": silence_s}
        self._published.set()
        self._published.clear()
        self._connections.close_idle()

    @web.middleware
    async def _guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        """A stranger's connection serves one request, so that each must queue to be accepted."""
        try:
            check_host_and_origin(request, self._config.serve)
            response = await handler(request)
        except web.HTTPException as refusal:
            response = web.Response(status=refusal.status, text=refusal.text)
        if not self._connections.is_trusted(request):
            response.force_close()
        return response

    async def _file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        if name not in self._files:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=_TYPES[Path(name).suffix], charset="utf-8")

    async def _pair(self, request: web.Request) -> web.Response:
        invitation = (await _json_object(request)).get("token")
        if self._wrong_links.too_many(request.remote, time.monotonic()):
            raise web.HTTPTooManyRequests(
                text="Too many wrong links. Wait a minute, and open the link again."
            )
        if not (token := self._devices.pair(str(invitation))):
            self._wrong_links.add(request.remote, time.monotonic())
            await asyncio.sleep(WRONG_TOKEN_S)
            raise web.HTTPUnauthorized(
                text="This link has been used or has expired. Run `bedside pair` again."
            )
        log.info("Paired %s.", self._devices.name_of(token))
        return self._with_cookie(web.json_response({"bed": self._bed}), token, request)

    async def _state(self, request: web.Request) -> web.Response:
        name = await self._device(request)
        listening, asked_s = (await _json_object(request)).get("listening"), time.monotonic()
        if isinstance(listening, bool):
            self._roll_call.hear(name, listening, asked_s)
        await self._published.wait()
        fields = self._fields.copy()
        sampled_s = fields.pop("monotonic_s")
        fields["age_s"] = None if sampled_s is None else round(asked_s - sampled_s, 3)
        return web.Response(text=json.dumps(fields, separators=(",", ":")), content_type="application/json")

    async def _sound(self, request: web.Request) -> web.Response:
        await self._device(request)
        if (name := request.match_info["name"]) not in tones.PATTERNS:
            raise web.HTTPNotFound
        response = web.Response(body=_wave_file(name), content_type="audio/wav")
        return self._with_cookie(response, request.cookies[self._cookie], request)

    async def _last_report(self, request: web.Request) -> web.Response:
        await self._device(request, _REPORT_S)
        try:
            name, content = await asyncio.get_running_loop().run_in_executor(self._reporter, self._report)
        except BedsideError as error:
            raise web.HTTPNotFound(text=str(error)) from None
        headers = {"Content-Disposition": f'attachment; filename="{name}"'}
        return web.Response(body=content, content_type="application/pdf", headers=headers)

    async def _device(self, request: web.Request, keep_open_s: float = IDLE_S) -> str:
        """Returns the name of the paired device that made a request, and refuses anyone else."""
        token = request.cookies.get(self._cookie)
        if not (name := token and self._devices.name_of(token)):
            await asyncio.sleep(WRONG_TOKEN_S if token else 0)
            raise web.HTTPUnauthorized(text="This device is not paired.")
        self._connections.trust(request, keep_open_s)
        return name

    def _with_cookie(self, response: web.Response, token: str, request: web.Request) -> web.Response:
        response.set_cookie(
            self._cookie, token, max_age=_COOKIE_S, httponly=True, samesite="Strict", secure=request.secure
        )
        return response


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    response.headers.update(HEADERS)


async def _json_object(request: web.Request) -> dict[str, Any]:
    try:
        return dict(json.loads(await request.read()).items())
    except (AttributeError, RecursionError, ValueError):
        raise web.HTTPBadRequest(text="Expected a JSON object.") from None


@cache
def _wave_file(name: str) -> bytes:
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, tones.RATE_HZ, 0, "NONE", ""))
        file.writeframes(tones.samples(name))
    return content.getvalue()
