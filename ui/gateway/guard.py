"""Checks where a request comes from, and sets the headers that tell a browser what the page may do."""

import ipaddress
import re
from collections import deque

from aiohttp import web

from appliance.remote.settings import ServeSettings, machine_name

MOST_WRONG_LINKS, WRONG_LINKS_WINDOW_S = 10, 60.0  # from one host
_REMEMBERED = 1000

HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
    "Server": "bedside",
}


def check_host_and_origin(request: web.Request, settings: ServeSettings) -> None:
    """Refuses a request for a name that is not ours, as in DNS rebinding, or one made by another site."""
    host = request.headers.get("Host", "").lower()
    name = re.sub(r":[0-9]+\Z", "", host).removesuffix(".")
    own = (machine_name(), f"{machine_name()}.local", "localhost", settings.listen.rpartition(":")[0])
    if name not in map(str.lower, (*own, *settings.names)) and not _is_own_address(name, request):
        raise web.HTTPMisdirectedRequest(
            text="This name is not known here. If it is yours, add it to serve.names."
        )
    if request.headers.get("Origin", f"http://{host}").lower() not in (f"http://{host}", f"https://{host}"):
        raise web.HTTPForbidden(text="Another site may not use this one.")


def _is_own_address(name: str, request: web.Request) -> bool:
    reached, *_ = request.get_extra_info("sockname") or [""]
    try:
        return ipaddress.ip_address(name.strip("[]")) == ipaddress.ip_address(reached.removeprefix("::ffff:"))
    except ValueError:
        return False


class WrongLinks:
    """Counts each host's wrong attempts to pair."""

    def __init__(self) -> None:
        self._attempts: deque[tuple[str | None, float]] = deque(maxlen=_REMEMBERED)

    def add(self, host: str | None, now_s: float) -> None:
        """Notes a wrong attempt."""
        self._attempts.append((host, now_s))

    def too_many(self, host: str | None, now_s: float) -> bool:
        """Tells whether a host must wait before any link of its is looked at."""
        recent = (who for who, at_s in self._attempts if now_s - at_s < WRONG_LINKS_WINDOW_S)
        return sum(who == host for who in recent) >= MOST_WRONG_LINKS
