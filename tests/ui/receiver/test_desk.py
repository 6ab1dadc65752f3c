"""The night desk with 30 beds, each a real site on loopback with a made-up state."""

import asyncio
import time
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import replace

from gpiozero import Device
from gpiozero.pins.mock import MockFactory

from appliance.alarms.state import Priority
from appliance.config import Config, SleeperSettings
from appliance.remote.devices import Devices
from appliance.remote.roll_call import RollCall
from appliance.remote.settings import ServeSettings
from drivers.annunciator import Annunciator
from tests.remote import state_of, until
from tests.ui.examples import EXAMPLES, FAST_PULSE, snapshot
from tests.ui.screen.harness import APPEARANCES, ScreenTester, synchronous
from ui.gateway.site import Site
from ui.receiver.desk import DeskApp
from ui.receiver.link import pair
from ui.receiver.receiver import Receiver
from ui.receiver.sounder import Sounder

BUZZER_PIN, BUTTON_PIN = 17, 22


def lasting(example):
    return state_of(
        example if isinstance(example, str) else replace(example, monotonic_s=time.monotonic() + 1e6)
    )


@asynccontextmanager
async def beds(folder, states):
    """Serves each of the states, which may be changed meanwhile, and gives the pairings."""
    async with AsyncExitStack() as stack:
        sites, pairings = {}, []
        for number, name in enumerate(states):
            config = Config(
                folder / str(number), sleeper=SleeperSettings(name), serve=ServeSettings("127.0.0.1:0")
            )
            sites[name] = Site(config, RollCall(config.data_dir), report=None)
            address = await stack.enter_async_context(sites[name].serving())
            pairings.append(await pair(f"{address}/#{Devices(config.data_dir).invite()[1]}"))

        async def publish():
            while True:
                for name, site in sites.items():
                    site.publish(states[name])
                await asyncio.sleep(0.5)

        stack.callback(asyncio.create_task(publish()).cancel)
        yield pairings


def listed(screen):
    rows = screen.text.partition("Pulse\n")[2].partition("Up, Down")[0].splitlines()
    return [row[2:18].strip() for row in rows if row.strip()]


@synchronous
async def test_30_beds_the_most_urgent_first(tmp_path, monkeypatch):
    monkeypatch.setenv("BEDSIDE_DEBUG", "1")
    monkeypatch.setattr(Device, "pin_factory", MockFactory())
    names = ["[red]\\Å", *(f"Room {number}" for number in range(2, 31))]
    states = dict.fromkeys(names, lasting(snapshot()))
    async with beds(tmp_path, states) as pairings:
        with Annunciator(buzzer_pin=BUZZER_PIN, button_pin=BUTTON_PIN) as buzzer:
            receiver = Receiver(pairings, Sounder(None, buzzer, has_buzzer=True))
            app = DeskApp(receiver, APPEARANCES["rich"])
            async with receiver.running(), app.run_test(size=(100, 44)) as pilot:
                screen = ScreenTester(pilot, None)
                await screen.see("Breathing normally")
                await screen.see("CONNECTING", present=False)
                assert (listed(screen), receiver.sound) == (names, None)

                states["Room 5"], states["Room 9"] = lasting(EXAMPLES["periodic"]()), lasting("gone")
                states["Room 20"] = lasting(snapshot(FAST_PULSE, sounding=Priority.MEDIUM))
                for words in ("1 in alarm, 1 not watched", "PERIODIC"):
                    await screen.see(words)
                await screen.press("end", "s")
                await screen.see("silenced")

                states["Room 30"] = lasting(EXAMPLES["no-breathing"]())
                await screen.see("> Room 30         !!! NO BREATHING")
                assert listed(screen)[:5] == ["Room 30", "Room 20", "Room 9", "Room 5", names[0]]
                await screen.see("SOUNDING, No breathing")
                await screen.see("!!! Room 30 - No breathing for 35 s !!!")
                pin = Device.pin_factory.pin
                await asyncio.to_thread(until, lambda: receiver.sound == "high" and pin(BUZZER_PIN).state)
                pin(BUTTON_PIN).drive_low()
                await asyncio.to_thread(until, lambda: receiver.sound != "high")

                await screen.press("o", "down", "down", "o")
                await screen.see("off on purpose")
                assert (listed(screen)[0], listed(screen)[-1]) == ("Room 30", "Room 9")
                assert "> Room 30" in screen.text
