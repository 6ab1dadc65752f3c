"""Serves the live socket. Each client has a thread, so none can keep the recorder waiting."""

import queue
import select
import socket
import threading
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

from appliance.live.address import socket_address, socket_path
from appliance.live.messages import Action, Reply, Request, Snapshot, decode_request, encode

MOST_CLIENTS = 16  # each costs a thread
LONGEST_REQUEST_BYTES = 8192  # the longest note, with every character escaped
MOST_REQUESTS = 20  # in any REQUEST_WINDOW_S, from all clients together
REQUEST_WINDOW_S = 10.0
_SEND_TIMEOUT_S = 2.0  # a client that has stopped reading is dropped; it can connect again
_ACCEPT_AGAIN_S = 0.1  # after a failed accept, so that the thread does not spin
_BETWEEN_CLIENTS_S = 0.01  # so that a client that connects in a loop gets little of our time
_SOCKET_MODE = 0o660  # for the recorder's user and group only


class LiveServer:
    """Sends snapshots to clients and queues their requests.

    Only the holder of the folder's lock may make one.
    """

    def __init__(self, data_dir: Path) -> None:
        self._path = socket_path(data_dir)
        self._snapshot: Snapshot | None = None
        self._requests: queue.SimpleQueue[Request] = queue.SimpleQueue()
        self._accepted_s: deque[float] = deque(maxlen=MOST_REQUESTS)
        self._reported_s: deque[float] = deque(maxlen=MOST_REQUESTS)
        self._accepting = threading.Lock()
        self._client_slots = threading.Semaphore(MOST_CLIENTS)
        self._closed = threading.Event()
        self._wakeups: set[socket.socket] = set()  # one for each client's thread, to wake it
        self._wakeups_lock = threading.Lock()
        self._listener = socket.socket(socket.AF_UNIX)
        try:
            self._path.unlink(missing_ok=True)
            with socket_address(data_dir) as address:
                self._listener.bind(address)
            self._path.chmod(_SOCKET_MODE)
            self._listener.listen()
        except OSError:
            self._listener.close()
            raise
        threading.Thread(target=self._accept, name="live", daemon=True).start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._closed.set()
        self._wake_clients()
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        with suppress(OSError):
            self._path.unlink()

    def publish(self, snapshot: Snapshot) -> None:
        """Makes a snapshot the latest, and wakes each client's thread to send it."""
        self._snapshot = snapshot
        self._wake_clients()

    def requests(self) -> Iterator[Request]:
        """Yields the requests that have come since the last call."""
        while not self._requests.empty():
            yield self._requests.get()

    def _wake_clients(self) -> None:
        with self._wakeups_lock:
            for wakeup in self._wakeups:
                with suppress(BlockingIOError):  # its buffer is full, so the thread will wake anyway
                    wakeup.send(b"!")

    @contextmanager
    def _wakeup_socket(self) -> Iterator[socket.socket]:
        sender, receiver = socket.socketpair()
        with sender, receiver:
            sender.setblocking(False)
            with self._wakeups_lock:
                self._wakeups.add(sender)
            try:
                yield receiver
            finally:
                with self._wakeups_lock:
                    self._wakeups.remove(sender)

    def _accept(self) -> None:
        while not self._closed.is_set():
            try:
                client, _ = self._listener.accept()
            except OSError:
                self._closed.wait(_ACCEPT_AGAIN_S)
                continue
            client.settimeout(_SEND_TIMEOUT_S)
            if self._client_slots.acquire(blocking=False):
                threading.Thread(target=self._serve, args=[client], name="live client", daemon=True).start()
            else:
                with client, suppress(OSError):
                    client.sendall(encode(Reply(f"there are already {MOST_CLIENTS} clients")))
            self._closed.wait(_BETWEEN_CLIENTS_S)

    def _serve(self, client: socket.socket) -> None:
        try:
            with client, suppress(OSError), self._wakeup_socket() as wakeup:
                self._exchange(client, wakeup)
        finally:
            self._client_slots.release()

    def _exchange(self, client: socket.socket, wakeup: socket.socket) -> None:
        sent, unread = None, b""
        while not self._closed.is_set():
            if (snapshot := self._snapshot) is not sent and snapshot is not None:
                client.sendall(encode(snapshot))
                sent = snapshot
            woken_by, _, _ = select.select([client, wakeup], [], [])
            if wakeup in woken_by:
                wakeup.recv(LONGEST_REQUEST_BYTES)
            if client not in woken_by:
                continue
            if not (received := client.recv(LONGEST_REQUEST_BYTES)):
                return
            *lines, unread = (unread + received).split(b"\n")
            for line in [*lines, unread] if len(unread) > LONGEST_REQUEST_BYTES else lines:
                reply = self._queue_request(line)
                client.sendall(encode(reply))
                if reply.error:
                    return

    def _queue_request(self, line: bytes) -> Reply:
        if len(line) > LONGEST_REQUEST_BYTES:
            return Reply(f"a request has at most {LONGEST_REQUEST_BYTES} bytes")
        try:
            request = decode_request(line)
        except ValueError as error:
            return Reply(str(error))
        # The gateway's reports are counted apart, so that they can never crowd out an acknowledgement.
        accepted_s = self._reported_s if request.action == Action.LISTENERS else self._accepted_s
        with self._accepting:
            now_s = time.monotonic()
            if len(accepted_s) == MOST_REQUESTS and now_s - accepted_s[0] < REQUEST_WINDOW_S:
                return Reply(f"at most {MOST_REQUESTS} requests are taken in {REQUEST_WINDOW_S:.0f} s")
            accepted_s.append(now_s)
        self._requests.put(request)
        return Reply()
