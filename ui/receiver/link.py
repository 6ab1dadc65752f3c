"""Talks to one gateway, in the same way as the page does."""

import asyncio
import json
import re
import time
from collections.abc import Callable
from typing import Any

import aiohttp

from drivers.errors import BedsideError, InputError
from ui.receiver.pairings import Pairing
from ui.receiver.watch import Answer, Watch
from ui.words import printable

_ANSWER_S = 2.0  # the gateway answers within 0.7 s, so a new connection is the better bet by then
_PAIR_S = 15.0
_RETRY_S, _REFUSED_RETRY_S = 0.3, 3.0
_LARGEST_BYTES = 100_000  # an answer has a few thousand
_OK, _UNAUTHORIZED = 200, 401
_FAILURES = (aiohttp.ClientError, OSError, ValueError)  # a TimeoutError is an OSError


def now_s() -> float:
    """Unlike time.monotonic(), this clock goes on while a laptop is suspended."""
    return time.clock_gettime(time.CLOCK_BOOTTIME)


def new_session() -> aiohttp.ClientSession:
    """Returns a session that keeps no cookies: each pairing has its own."""
    return aiohttp.ClientSession(
        cookie_jar=aiohttp.DummyCookieJar(), connector=aiohttp.TCPConnector(limit=0), auto_decompress=False
    )


def split_link(link: str) -> tuple[str, str]:
    """Returns the address and the token of a link."""
    if not (match := re.fullmatch(r"(https?://[^/#?@\s]+)/?#([\w-]+)", link.strip(), re.ASCII)):
        raise InputError("A link looks like http://192.168.1.20:8423/#TOKEN. `bedside pair` prints one.")
    return match[1], match[2]


async def pair(link: str) -> Pairing:
    """Uses up a link, and returns the lasting pairing."""
    address, token = split_link(link)
    try:
        async with new_session() as session:
            response, content = await _post(session, f"{address}/pair", {"token": token}, "", _PAIR_S)
            if response.status != _OK:
                raise InputError(f"{address} refused: {printable(content.decode(errors='replace')[:200])}")
            cookie = "; ".join(f"{name}={morsel.value}" for name, morsel in response.cookies.items())
            return Pairing(address, str(json.loads(content)["bed"]), cookie)
    except (*_FAILURES, KeyError, TypeError) as error:
        raise BedsideError(
            f"Cannot pair with {address}: {printable(str(error)) or 'no answer'}. Check that `bedside serve` "
            "runs there, and that this machine trusts its certificate if it has one."
        ) from None


class Link:
    """Keeps one bed's watch up to date, and tells its gateway whether this receiver is listening."""

    def __init__(self, pairing: Pairing, session: aiohttp.ClientSession) -> None:
        self.watch = Watch(pairing.bed, now_s())
        self._pairing, self._session = pairing, session

    async def follow(self, listening: Callable[[], bool | None]) -> None:
        """Asks for one state after another.

        While `listening` gives None, the bedside misses this receiver. False signs off, and ends the asking.
        """
        while (said := listening()) is not False:
            if not await self._ask(said):
                await asyncio.sleep(_REFUSED_RETRY_S if self.watch.refused else _RETRY_S)
        await self._ask(False)

    async def _ask(self, listening: bool | None) -> bool:
        url, cookie, asked_s = f"{self._pairing.address}/state", self._pairing.cookie, now_s()
        try:
            response, content = await _post(self._session, url, {"listening": listening}, cookie, _ANSWER_S)
            if response.status == _OK:
                self.watch.hear(Answer.decode(content, asked_s))
        except _FAILURES:
            return False
        self.watch.refused |= response.status == _UNAUTHORIZED
        return response.status == _OK


async def _post(
    session: aiohttp.ClientSession, url: str, fields: dict[str, Any], cookie: str, limit_s: float
) -> tuple[aiohttp.ClientResponse, bytes]:
    async with (
        asyncio.timeout(limit_s),
        session.post(url, json=fields, headers={"Cookie": cookie}, allow_redirects=False) as response,
    ):
        if response.content_length is None or response.content_length > _LARGEST_BYTES:
            raise ValueError("what answers there is no gateway")
        return response, await response.read()
