"""Accepts connections within limits, so that no number of strangers can keep a paired device out."""

import asyncio
import socket
import ssl
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from aiohttp import web

from appliance.remote.settings import ServeSettings, split_address
from drivers.errors import BedsideError, InputError

MOST_CONNECTIONS = 48  # three for each device. With TLS, one takes a third of a megabyte
IDLE_S = 10.0  # without a request from a paired device, a connection is closed
_BETWEEN_S = 0.005  # bounds the work that strangers can cause, and gives a newcomer time to show its token
_BACKLOG = 256


@dataclass
class _Connection:
    socket: socket.socket
    host: str
    until_s: float
    paired: bool = False


class Connections:
    """Owns the listening socket. It raises a BedsideError at once if that or the certificate is of no use."""

    def __init__(self, settings: ServeSettings) -> None:
        self._tls = _tls_context(settings)
        self._listener = _listening_socket(settings.listen)
        self._open: dict[int, _Connection] = {}  # by file descriptor
        self._handshakes: set[asyncio.Task[None]] = set()
        host, port = settings.listen.rpartition(":")[0], self._listener.getsockname()[1]
        self.port, self.address = port, f"{'https' if self._tls else 'http'}://{host}:{port}"

    def close(self) -> None:
        """Stops listening."""
        self._listener.close()

    async def accept(self, protocol: Callable[[], asyncio.Protocol]) -> None:
        """Hands each new connection to a protocol, until it is cancelled."""
        while True:
            await asyncio.sleep(_BETWEEN_S)
            with suppress(OSError):  # the client has left already
                client, (host, *_) = await asyncio.get_running_loop().sock_accept(self._listener)
                self.close_idle()
                if len(self._open) >= MOST_CONNECTIONS:
                    self._make_room()
                self._open[client.fileno()] = _Connection(client, host, time.monotonic() + IDLE_S)
                handshake = asyncio.create_task(self._shake_hands(client, protocol))
                self._handshakes.add(handshake)
                handshake.add_done_callback(self._handshakes.discard)

    def trust(self, request: web.Request, for_s: float) -> None:
        """Keeps a request's connection open for longer, since a paired device has used it."""
        if connection := self._of(request):
            connection.paired, connection.until_s = True, time.monotonic() + for_s

    def is_trusted(self, request: web.Request) -> bool:
        """Tells whether a paired device has used a request's connection."""
        connection = self._of(request)
        return connection is not None and connection.paired

    def close_idle(self) -> None:
        """Closes the connections whose time is up, and forgets those that have ended."""
        now_s = time.monotonic()
        for descriptor, connection in list(self._open.items()):
            if connection.socket.fileno() < 0 or now_s > connection.until_s:
                self._drop(descriptor)

    def _of(self, request: web.Request) -> _Connection | None:
        client = request.get_extra_info("socket")
        return self._open.get(client.fileno()) if client else None

    def _make_room(self) -> None:
        """Drops a stranger before a paired device, and of those the oldest from the most crowded host."""
        crowds = Counter(connection.host for connection in self._open.values())

        def claim(descriptor: int) -> tuple[bool, int, float]:
            connection = self._open[descriptor]
            return connection.paired, -crowds[connection.host], connection.until_s

        self._drop(min(self._open, key=claim))

    def _drop(self, descriptor: int) -> None:
        with suppress(OSError):  # its transport sees the end, and closes it
            self._open.pop(descriptor).socket.shutdown(socket.SHUT_RDWR)

    async def _shake_hands(self, client: socket.socket, protocol: Callable[[], asyncio.Protocol]) -> None:
        with suppress(OSError):
            await asyncio.get_running_loop().connect_accepted_socket(protocol, client, ssl=self._tls)


def _listening_socket(address: str) -> socket.socket:
    host, port = split_address(address)
    both = host == "::"
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG, dualstack_ipv6=both)
    except (OSError, ValueError) as error:
        cause = (getattr(error, "strerror", None) or str(error)).partition(" (")[0]
        raise BedsideError(
            f"Cannot listen on {address}: {cause}. Stop what is using it, or choose another with --listen."
        ) from None
    listener.setblocking(False)
    return listener


def _tls_context(settings: ServeSettings) -> ssl.SSLContext | None:
    if not settings.certificate:
        return None
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(settings.certificate, settings.key, password="")  # never a prompt
    except OSError as error:
        raise InputError(
            f"Cannot use serve.certificate, {settings.certificate}, with its key: {error.strerror}. Both "
            "must be readable PEM files that match, and the key must have no passphrase."
        ) from None
    return context
