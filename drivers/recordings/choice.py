"""Chooses which of a file's signals stand in for the bed's sensors."""

import re
from collections.abc import Sequence
from contextlib import suppress

from drivers.errors import InputError
from drivers.recordings import labels, limits
from drivers.recordings.export_names import EDR_LABEL
from drivers.recordings.file_signals import FileSignal, ReadOptions
from drivers.sensors import LEADS, Sensor

_MOST_LISTED = 40
_FLAGS = "--ecg NAME or --belt NAME (a channel's number serves as its name)"


class UnknownChannelError(InputError):
    """Says that a flag names none of the file's signals."""

    def __init__(self, message: str, signals: Sequence[FileSignal]) -> None:
        super().__init__(message)
        self.signals = signals


def choose(
    signals: Sequence[FileSignal], options: ReadOptions, warnings: list[str]
) -> dict[Sensor, FileSignal]:
    """Returns the signals that were asked for and, for the other sensors, those with the usual names."""
    no_belt = options.belt is not None and options.belt.strip().casefold() == "none"
    leads = [_named(signals, name, "--ecg") for name in options.ecg]
    belts = [] if options.belt is None or no_belt else [_named(signals, options.belt, "--belt")]
    if len(set(leads + belts)) < len(leads + belts):
        raise InputError("The same channel is named twice. Give --ecg and --belt a different channel each.")
    free = [signal for signal in signals if signal not in leads + belts]
    leads = leads or _usual_leads(free)
    if options.belt is None:
        belts = _usual_belt(free, warnings)
    chosen = _placed(leads) | ({Sensor.BELT: belts[0]} if belts else {})
    if not chosen:
        return {Sensor.TYPE_I: _only_unnamed(signals, warnings)}
    unused = [signal for signal in free if not labels.is_ecg(signal.known_as) and signal.label != EDR_LABEL]
    if options.belt is None and not belts and unused:
        warnings.append(
            f"No channel is named like a belt. Not used: {_listing(unused)}. "
            "If one of them is a belt, give --belt NAME."
        )
    return chosen if options.rate_hz else _without_slow(chosen, free, warnings)


def electrodes(signals: Sequence[FileSignal], name: str) -> tuple[str, str] | None:
    """Returns the numbers of the two signals in a name such as ECG1-ECG2, unless it is one signal's name."""
    with suppress(UnknownChannelError):
        _named(signals, name, "--ecg")
        return None
    for dash in re.finditer("[-\u2013\u2212]", name):
        with suppress(UnknownChannelError):
            plus, minus = (
                _named(signals, side, "--ecg") for side in (name[: dash.start()], name[dash.end() :])
            )
            if plus == minus:
                raise InputError(f"--ecg {name!r} takes a channel from itself. Name two electrodes.")
            return str(plus.number), str(minus.number)
    return None


def _listing(signals: Sequence[FileSignal]) -> str:
    names = [f"{signal.number} {repr(signal.label) if signal.label else '(no name)'}" for signal in signals]
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def _named(signals: Sequence[FileSignal], name: str, flag: str) -> FileSignal:
    plain = labels.plain(name)
    for found in (
        [signal for signal in signals if signal.name == name],
        [signal for signal in signals if str(signal.number) == name.strip()],
        [
            signal
            for signal in signals
            if plain in (labels.plain(signal.name), labels.short_name(signal.name))
        ],
        [signal for signal in signals if not plain.isdigit() and plain in labels.plain(signal.label).split()],
    ):
        if len(found) > 1:
            raise InputError(
                f"{flag} {name!r} fits several channels: {_listing(found)}. Give the number of one."
            )
        if found and found[0].label == EDR_LABEL:
            raise InputError(
                f"{EDR_LABEL!r} is a result of analysis, not a sensor. Give {flag} another channel."
            )
        if found:
            return found[0]
    raise UnknownChannelError(
        f"It has no channel {name!r}. Give {flag} the name or number of one of: {_listing(signals)}.", signals
    )


def _usual_leads(signals: Sequence[FileSignal]) -> list[FileSignal]:
    leads = [signal for signal in signals if labels.is_ecg(signal.known_as)]
    leads = [signal for signal in leads if not labels.is_processed(signal.known_as)] or leads
    return leads if len(leads) <= len(LEADS) else sorted(leads, key=_lead_rank)[: len(LEADS)]


def _lead_rank(signal: FileSignal) -> tuple[bool, int]:
    """Ranks the bed's own leads first, and last the augmented ones, which are sums of other limb leads."""
    lead = labels.lead(signal.known_as) or ""
    rank = {"i": 0, "iii": 1, "ii": 2}.get(lead, 4 if lead.startswith("av") else 3)
    return not limits.fast_enough(Sensor.TYPE_I, signal.rate_hz), rank


def _placed(leads: Sequence[FileSignal]) -> dict[Sensor, FileSignal]:
    """Leads I and III go to their own sensors, and any others in the order given."""
    names = [labels.lead(signal.known_as) for signal in leads]
    swapped = names[:1] == ["iii"] or names[1:] == ["i"]
    return dict(zip(LEADS[::-1] if swapped else LEADS, leads, strict=False))


def _usual_belt(signals: Sequence[FileSignal], warnings: list[str]) -> list[FileSignal]:
    ranks = {
        signal: (rank, labels.is_processed(signal.known_as), labels.is_inductance(signal.known_as))
        for signal in signals
        if (rank := labels.belt_rank(signal.known_as)) is not None
    }
    best = [signal for signal, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        warnings.append(
            f"Several channels could be the belt: {_listing(best)}. "
            "The first is used; --belt NAME picks another."
        )
    return best[:1]


def _only_unnamed(signals: Sequence[FileSignal], warnings: list[str]) -> FileSignal:
    """A lone nameless signal that is fast enough is nearly always an ECG; if not, it will show no beats."""
    if not signals:
        raise InputError(
            "It holds no signals, so no ECG or belt. Give the file that has the recording itself."
        )
    only = signals[0]
    if len(signals) > 1 or only.label or not limits.fast_enough(Sensor.TYPE_I, only.rate_hz):
        raise InputError(
            f"No channel is named like an ECG or a belt. It has: {_listing(signals)}. "
            f"If one of them is, say which with {_FLAGS}."
        )
    warnings.append(
        f"Its one signal has no name and is taken for an ECG. For a belt, give --belt {only.number}."
    )
    return only


def _without_slow(
    chosen: dict[Sensor, FileSignal], unasked: Sequence[FileSignal], warnings: list[str]
) -> dict[Sensor, FileSignal]:
    """Drops a slow channel that nobody asked for, since it is no reason to refuse the others."""
    slow = {s: t for s, t in chosen.items() if t in unasked and not limits.fast_enough(s, t.rate_hz)}
    if len(slow) == len(chosen):
        return chosen
    warnings.extend(
        f"Channel {signal.name!r} is left out: it is sampled at {signal.rate_hz:.6g} Hz, "
        f"and needs {limits.slowest_hz(sensor)} Hz or more."
        for sensor, signal in slow.items()
    )
    return {sensor: signal for sensor, signal in chosen.items() if sensor not in slow}
