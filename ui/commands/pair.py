"""Implements `bedside pair`, which lets devices in, lists them and shuts them out."""

import io
import subprocess
from contextlib import suppress
from datetime import datetime

import click

from appliance.config import Config
from appliance.remote.devices import INVITATION_S, Devices
from appliance.remote.folder import address_path
from appliance.remote.settings import NO_PAGE, machine_name
from drivers.errors import InputError
from ui.extras import needing_remote
from ui.options import with_remote_config

_EVERY_ADDRESS = ("0.0.0.0", "[::]")
_QUIET_ZONE = 2  # modules of white around the code, which then fits 24 rows with its link


@click.command("pair")
@click.option("--name", metavar="NAME", help="What the bedside screen calls the device.")
@click.option("--list", "listing", is_flag=True, help="List the devices.")
@click.option("--revoke", metavar="NAME", help="Shut a device out, at once.")
@with_remote_config
def command(config: Config, name: str | None, listing: bool, revoke: str | None) -> None:
    """Print a QR code and a link with which one phone or receiver can see this bed."""
    if (name is not None) + listing + (revoke is not None) > 1:
        raise InputError("Give only one of --name, --list and --revoke.")
    devices = Devices(config.data_dir)
    if listing:
        _print_devices(devices, config)
    elif revoke is not None:
        devices.revoke(revoke)
        click.echo(f"{revoke} is shut out.")
    else:
        _print_invitation(devices, name, config)


def _print_devices(devices: Devices, config: Config) -> None:
    if not (found := devices.all()):
        click.echo("No device is paired.")
    for device in found:
        when = datetime.fromtimestamp(device.invited_utc_s, config.zone)
        click.echo(f"{'paired' if device.paired else 'invited':9}{when:%Y-%m-%d %H:%M}  {device.name}")


def _print_invitation(devices: Devices, name: str | None, config: Config) -> None:
    with needing_remote():
        import segno
    addresses = _addresses(config)
    name, token = devices.invite(name)
    first, *others = (f"{address}/#{token}" for address in addresses)
    code = io.StringIO()
    segno.make_qr(first, error="l").terminal(code, border=_QUIET_ZONE, compact=True)
    for row in code.getvalue().splitlines():  # coloured, so that it is the right way round in a light theme
        click.secho(row, fg="bright_white", bg="black")
    click.echo("\nor ".join([first, *others]))
    click.echo(
        f"Open it on {name}, or give it to `bedside listen`. It works once, for {INVITATION_S / 60:.0f} min."
    )
    if first.startswith("http:"):
        click.echo("Plain HTTP can be overheard by others on this network.")
    if not address_path(config.data_dir).exists():
        click.echo("The gateway is not running. Start `bedside serve` first.")


def _addresses(config: Config) -> list[str]:
    """Returns the addresses of the gateway as it runs, or else as it is configured, the best first."""
    settings = config.serve
    try:
        address = address_path(config.data_dir).read_text()
    except FileNotFoundError:
        if settings.listen == NO_PAGE:
            raise InputError("The page is off. Set serve.listen, and start `bedside serve`.") from None
        address = f"{'https' if settings.certificate else 'http'}://{settings.listen}"
    scheme, _, rest = address.partition("://")
    host, _, port = rest.rpartition(":")
    own = [*_own_ip_addresses()[:1], f"{machine_name()}.local"] if host in _EVERY_ADDRESS else [host]
    return [f"{scheme}://{each}:{port}" for each in settings.names or own]


def _own_ip_addresses() -> list[str]:
    with suppress(OSError):
        listed = subprocess.run(["hostname", "--all-ip-addresses"], capture_output=True, text=True).stdout
        return [address for address in listed.split() if ":" not in address]
    return []
