"""Words who is listening in other rooms."""

from appliance.live.messages import Listeners


def listener_count(listeners: Listeners) -> str:
    """Says how many devices would sound an alarm."""
    return f"{len(listeners.listening) or 'Nobody'} listening"


def listener_troubles(listeners: Listeners) -> list[str]:
    """Names the devices that have vanished, and any fault of the gateway."""
    lost = listeners.lost and f"Stopped listening: {', '.join(listeners.lost)}"
    return [f"! {text}" for text in (lost, listeners.fault) if text]
