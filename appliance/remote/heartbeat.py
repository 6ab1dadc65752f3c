"""Calls a URL while the recorder is fresh, so that a service elsewhere can tell when the whole Pi is dead."""

import http.client
import logging
import math
import urllib.error
import urllib.request

from appliance import VERSION
from appliance.remote.settings import NotifySettings
from appliance.remote.state import BedState

_TIMEOUT_S = 10.0
_RETRY_S = 15.0
_FAILURES_TO_FAULT = 3  # the internet drops out now and then

log = logging.getLogger(__name__)


def call(url: str) -> str | None:
    """Calls the URL once. It returns None, or why that failed, in words that never quote the URL."""
    try:
        request = urllib.request.Request(url, headers={"User-Agent": f"bedside/{VERSION}"})
        with urllib.request.urlopen(request, timeout=_TIMEOUT_S):
            return None
    except urllib.error.HTTPError as error:
        error.close()
        return f"the server answered {error.code}"
    except (OSError, ValueError, http.client.HTTPException) as error:
        cause = getattr(error, "reason", error)
        return getattr(cause, "strerror", None) or type(cause).__name__


class Heartbeat:
    """Calls the heartbeat URL when that is due."""

    def __init__(self, settings: NotifySettings) -> None:
        self._settings = settings
        self._due_s = -math.inf
        self._failures = 0

    @property
    def fault(self) -> str | None:
        """These words are for the bedside screen."""
        return "The heartbeat call fails" if self._failures >= _FAILURES_TO_FAULT else None

    def update(self, state: BedState, now_s: float) -> None:
        """Makes a call if one is due and the state is fresh. It may take many seconds."""
        if now_s < self._due_s or not state.is_fresh(now_s):
            return
        problem = call(self._settings.heartbeat_url)
        if problem and not self._failures:
            log.warning("The heartbeat call failed: %s.", problem)
        self._failures = self._failures + 1 if problem else 0
        self._due_s = now_s + (_RETRY_S if problem else self._settings.heartbeat_every_s)
