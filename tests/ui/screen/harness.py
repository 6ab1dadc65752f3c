"""Runs the screen without a terminal, and reads what it shows."""

import asyncio
import functools
import math
import os
import time
from contextlib import asynccontextmanager
from dataclasses import replace
from types import SimpleNamespace
from unittest import mock

from appliance.config import Config
from appliance.live.messages import Snapshot
from ui.screen.app import Monitor
from ui.screen.themes import look_for

LOOKS = {"rich": look_for({"TERM": "xterm-256color"}), "console": look_for({"TERM": "linux"})}


def synchronous(test):
    @functools.wraps(test)
    def run(*arguments, **named):
        asyncio.run(test(*arguments, **named))

    return run


class Viewer:
    def __init__(self, pilot, link):
        self.pilot, self.app, self._link = pilot, pilot.app, link

    async def hear(self, heard, lasting=True):
        """A lasting snapshot never goes stale, however slow the machine."""
        lasts = lasting and isinstance(heard, Snapshot)
        self._link.heard = replace(heard, monotonic_s=math.inf) if lasts else heard
        self.app.tick()
        await self.pilot.pause()

    async def press(self, *keys):
        await self.pilot.press(*keys)
        await self.pilot.pause()

    async def see(self, words, present=True):
        """Waits for them, generously: the machine may be busy."""
        deadline_s = time.monotonic() + 30
        while (words in self.text) != present:
            assert time.monotonic() < deadline_s, f"{words!r} in\n{self.text}"
            await self.pilot.pause(0.02)
        await self.pilot.pause()

    async def settle(self):
        """Until a change of layout has run its course."""
        before = None
        while before != (before := self.text):
            laid_out = asyncio.Event()
            self.app.call_after_refresh(laid_out.set)
            await laid_out.wait()
            self.app.tick()
            await self.pilot.pause()

    @property
    def strips(self):
        return self.app.screen._compositor.render_strips()

    @property
    def text(self):
        return "\n".join(strip.text.rstrip() for strip in self.strips)


@asynccontextmanager
async def viewing(data_dir, size=(80, 24), look="rich", link=None, **settings):
    """Without a link, the screen hears what the test tells it."""
    link = link or SimpleNamespace(heard=None)
    monitor = Monitor(Config(data_dir=data_dir, time_zone="UTC", **settings), None, LOOKS[look], link)
    with mock.patch.dict(os.environ, BEDSIDE_DEBUG="1"):  # a panel that cannot be drawn fails the test
        async with monitor.run_test(size=size) as pilot:
            await pilot.pause()
            yield Viewer(pilot, link)
