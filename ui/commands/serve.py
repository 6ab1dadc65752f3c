"""Implements `bedside serve`, which runs the gateway."""

import dataclasses
import logging

import click

from appliance.config import Config
from drivers.errors import InputError
from ui.extras import needing_remote
from ui.options import with_remote_config


@click.command("serve")
@click.option("--listen", metavar="HOST:PORT|off", help="Where the page is served; 0.0.0.0:8423 by default.")
@with_remote_config
def command(config: Config, listen: str | None) -> None:
    """Pass the alarms on to other rooms, until stopped.

    It serves the page for phones and receivers, and runs MQTT, push and the heartbeat if they are configured.
    """
    import asyncio

    if listen is not None:
        try:
            config = dataclasses.replace(config, serve=dataclasses.replace(config.serve, listen=listen))
        except ValueError as error:
            raise InputError(f"--{error}.") from None
    # Only our own messages are logged: those of the libraries can quote tokens and addresses.
    handler = logging.StreamHandler()
    handler.addFilter(lambda record: record.name.startswith(("appliance.", "ui.")))
    logging.basicConfig(format="%(message)s", level=logging.INFO, handlers=[handler])
    with needing_remote():
        from ui.gateway.service import Gateway

        asyncio.run(Gateway(config, click.get_current_context().meta["config_path"]).run())
