"""Which of a file's signals stand in for the bed's sensors."""

from collections.abc import Sequence

from drivers.errors import InputError
from drivers.recordings import labels, limits
from drivers.recordings.export_names import DERIVED_LABEL
from drivers.recordings.trace import Request, Trace
from drivers.sensors import LEADS, Sensor

_MOST_LISTED = 40
_FLAGS = "--ecg NAME or --belt NAME (a channel's number serves as its name)"


def choose(traces: Sequence[Trace], request: Request, warnings: list[str]) -> dict[Sensor, Trace]:
    """The channels that were asked for, and for the other sensors those with the usual names."""
    no_belt = request.belt is not None and request.belt.strip().casefold() == "none"
    leads = [_named(traces, name, "--ecg") for name in request.ecg]
    belts = [] if request.belt is None or no_belt else [_named(traces, request.belt, "--belt")]
    if len(set(leads + belts)) < len(leads + belts):
        raise InputError("The same channel is named twice. Give --ecg and --belt a different channel each.")
    free = [trace for trace in traces if trace not in leads + belts]
    leads = leads or _usual_leads(free)
    if request.belt is None:
        belts = _usual_belt(free, warnings)
    chosen = _placed(leads) | ({Sensor.BELT: belts[0]} if belts else {})
    if not chosen:
        return {Sensor.TYPE_I: _only_unnamed(traces, warnings)}
    return chosen if request.rate_hz else _without_slow(chosen, free, warnings)


def _listing(traces: Sequence[Trace]) -> str:
    names = [f"{trace.number} {repr(trace.label) if trace.label else '(no name)'}" for trace in traces]
    return ", ".join(names[:_MOST_LISTED]) + (", ..." if len(names) > _MOST_LISTED else "")


def _named(traces: Sequence[Trace], name: str, flag: str) -> Trace:
    plain = labels.plain(name)
    for found in (
        [trace for trace in traces if trace.name == name],
        [trace for trace in traces if str(trace.number) == name.strip()],
        [trace for trace in traces if plain in (labels.plain(trace.name), labels.short_name(trace.name))],
        [trace for trace in traces if not plain.isdigit() and plain in labels.plain(trace.label).split()],
    ):
        if len(found) > 1:
            raise InputError(
                f"{flag} {name!r} fits several channels: {_listing(found)}. Give the number of one."
            )
        if found and found[0].label == DERIVED_LABEL:
            raise InputError(
                f"{DERIVED_LABEL!r} is a result of analysis, not a sensor. Give {flag} another channel."
            )
        if found:
            return found[0]
    raise InputError(
        f"It has no channel {name!r}. Give {flag} the name or number of one of: {_listing(traces)}."
    )


def _usual_leads(traces: Sequence[Trace]) -> list[Trace]:
    leads = [trace for trace in traces if labels.is_ecg(trace.label)]
    leads = [trace for trace in leads if not labels.is_processed(trace.label)] or leads
    return leads if len(leads) <= len(LEADS) else sorted(leads, key=_lead_rank)[: len(LEADS)]


def _lead_rank(trace: Trace) -> tuple[bool, int]:
    """The bed's own leads first, and last the augmented ones, which are sums of the other limb leads."""
    lead = labels.lead(trace.label) or ""
    rank = {"i": 0, "iii": 1, "ii": 2}.get(lead, 4 if lead.startswith("av") else 3)
    return not limits.fast_enough(Sensor.TYPE_I, trace.rate_hz), rank


def _placed(leads: Sequence[Trace]) -> dict[Sensor, Trace]:
    """Leads I and III go to their own sensors, and any others in the order given."""
    names = [labels.lead(trace.label) for trace in leads]
    swapped = names[:1] == ["iii"] or names[1:] == ["i"]
    return dict(zip(LEADS[::-1] if swapped else LEADS, leads, strict=False))


def _usual_belt(traces: Sequence[Trace], warnings: list[str]) -> list[Trace]:
    ranks = {
        trace: (rank, labels.is_processed(trace.label))
        for trace in traces
        if (rank := labels.belt_rank(trace.label)) is not None
    }
    best = [trace for trace, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        warnings.append(
            f"Several channels could be the belt: {_listing(best)}. "
            "The first is used; --belt NAME picks another."
        )
    return best[:1]


def _only_unnamed(traces: Sequence[Trace], warnings: list[str]) -> Trace:
    """A lone nameless signal that is fast enough is nearly always an ECG; if not, it will show no beats."""
    if not traces:
        raise InputError(
            "It holds no signals, so no ECG or belt. Give the file that has the recording itself."
        )
    only = traces[0]
    if len(traces) > 1 or only.label or not limits.fast_enough(Sensor.TYPE_I, only.rate_hz):
        raise InputError(
            f"No channel is named like an ECG or a belt. It has: {_listing(traces)}. "
            f"If one of them is, say which with {_FLAGS}."
        )
    warnings.append(
        f"Its one signal has no name and is taken for an ECG. For a belt, give --belt {only.number}."
    )
    return only


def _without_slow(
    chosen: dict[Sensor, Trace], unasked: Sequence[Trace], warnings: list[str]
) -> dict[Sensor, Trace]:
    """A channel that nobody asked for is no reason to refuse the others."""
    slow = {s: t for s, t in chosen.items() if t in unasked and not limits.fast_enough(s, t.rate_hz)}
    if len(slow) == len(chosen):
        return chosen
    warnings.extend(
        f"Channel {trace.name!r} is left out: it is sampled at {trace.rate_hz:.6g} Hz, "
        f"and needs {limits.slowest_hz(sensor)} Hz or more."
        for sensor, trace in slow.items()
    )
    return {sensor: trace for sensor, trace in chosen.items() if sensor not in slow}
