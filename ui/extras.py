"""Explains a missing optional package."""

from collections.abc import Iterator
from contextlib import contextmanager

from drivers.errors import BedsideError

_OF_REMOTE = ("aiohttp", "apprise", "paho", "segno")


@contextmanager
def needing_remote() -> Iterator[None]:
    """Turns a failed import of a package of the extra `remote` into a sentence with its remedy."""
    try:
        yield
    except ModuleNotFoundError as error:
        if (package := str(error.name).partition(".")[0]) not in _OF_REMOTE:
            raise
        raise BedsideError(
            f"This needs {package}, which is not installed. In the project's folder, run `sudo "
            "systemd/install.sh --remote` on a Pi, and elsewhere `pip install '.[remote]'`."
        ) from None
