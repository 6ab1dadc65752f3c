"""Checks that real Home Assistant accepts the entities, and runs the shipped automation.

python3.13 -m venv ha && ha/bin/pip install homeassistant==2025.4.4 paho-mqtt==2.1.0
ha/bin/python -P tests/benchmarks/home_assistant.py .venv/bin/bedside

Home Assistant runs as a library, with only MQTT and automations, against a Mosquitto on loopback.
"""

import asyncio
import logging
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import yaml
from homeassistant import bootstrap, config_entries, core, loader
from homeassistant.setup import async_setup_component

AUTOMATION = Path(__file__).parents[2] / "docs/home-assistant.yaml"
ENTITIES = 16


async def until(condition):
    async with asyncio.timeout(180):
        while not condition():
            await asyncio.sleep(0.05)


async def home_assistant(folder, port, notifications):
    (folder / "configuration.yaml").touch()
    hass = core.HomeAssistant(str(folder))
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.config.components.update({"http", "file_upload", "websocket_api"})  # so that none is started
    hass.services.async_register(
        "notify", "mobile_app_your_phone", lambda call: notifications.append(call.data)
    )
    await hass.async_start()
    flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
    await hass.config_entries.flow.async_configure(flow["flow_id"], {"broker": "127.0.0.1", "port": port})
    return hass


async def check(folder, port, start):
    notifications = []
    hass = await home_assistant(folder, port, notifications)

    def states():
        return {each.entity_id: each.state for each in hass.states.async_all(["sensor", "binary_sensor"])}

    start("serve", "--listen=off")
    recorder = start("record", "--source=simulator", "--scenario=emergency", "--fast-forward=150s")
    await until(lambda: states().get("sensor.attic_state") == "BREATHING")
    await asyncio.sleep(6)
    print(*(f"{entity:50}{state}" for entity, state in sorted(states().items())), sep="\n")
    assert len(states()) == ENTITIES
    assert "unavailable" not in states().values()
    assert await async_setup_component(
        hass, "automation", {"automation": yaml.safe_load(AUTOMATION.read_text())}
    )

    await until(lambda: notifications)
    print("Notified:", notifications.pop())
    assert (states()["binary_sensor.attic_alarm"], states()["sensor.attic_heart_rate"]) == ("on", "unknown")

    recorder.send_signal(signal.SIGSTOP)
    frozen_s = time.monotonic()
    await until(lambda: set(states().values()) == {"unavailable"})
    print(f"All unavailable {time.monotonic() - frozen_s:.1f} s after the recorder froze")
    await until(lambda: notifications)
    print(f"Notified after {time.monotonic() - frozen_s:.1f} s:", notifications.pop())
    recorder.send_signal(signal.SIGCONT)
    await until(lambda: "unavailable" not in states().values())
    print("All available again")
    await hass.async_stop()


def main(bedside):
    logging.basicConfig(level=logging.WARNING)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with tempfile.TemporaryDirectory() as name, ExitStack() as stack:
        folder = Path(name)
        config = folder / "config.toml"
        config.write_text(f'data_dir = "data"\n[mqtt]\nhost = "127.0.0.1"\nport = {port}\nbed = "Attic"')

        def spawn(*command):
            process = stack.enter_context(subprocess.Popen(command, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        spawn(shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-p", str(port))  # only on loopback
        asyncio.run(check(folder, port, lambda *arguments: spawn(bedside, *arguments, f"--config={config}")))


if __name__ == "__main__":
    main(*sys.argv[1:])
