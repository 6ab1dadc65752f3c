"""Where the socket is."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

SOCKET_NAME = "live.sock"
_LONGEST_BYTES = 100  # the kernel's limit on a socket's path is a little more


@contextmanager
def socket_address(data_dir: Path) -> Iterator[str]:
    """A name for the folder's socket that is short enough to bind or connect to, however deep the folder is."""
    path = data_dir / SOCKET_NAME
    if len(os.fsencode(path)) <= _LONGEST_BYTES:
        yield str(path)
        return
    folder = os.open(data_dir, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{SOCKET_NAME}"
    finally:
        os.close(folder)
