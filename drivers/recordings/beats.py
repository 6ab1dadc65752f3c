"""Builds recordings that hold beat times and no signals."""

import math
from collections.abc import Generator
from datetime import datetime

import numpy as np

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.file_signals import ReadOptions
from drivers.recordings.recording import Recording, block_spans
from drivers.source import Block, Floats, Indices

USUAL_INTERVAL_S = (0.24, 2.4)  # a pulse of 250 to 25 a minute: no heart stays outside for half its beats
LATEST_STAMP_S = 3.0  # straps send once a second; a stamp later than this follows lost beats
_SAME_S = 0.02  # stamps this close are one; those that follow the intervals this closely are the beats' own
_MOST_DRIFT_SHARE = 0.05  # between summed intervals and stamps; more than any clock is off


def is_pulse(interval_s: float) -> bool:
    return USUAL_INTERVAL_S[0] <= interval_s <= USUAL_INTERVAL_S[1]


def check_no_channel_named(options: ReadOptions) -> None:
    if options.ecg or (options.belt or "none").casefold() != "none":
        raise InputError("It holds heartbeats alone, and no channels. Leave out --ecg and --belt.")


def with_gaps(summed_s: Floats, stamped: Indices, stamps_s: Floats, warnings: list[str]) -> Floats:
    """Returns beat times that are spaced by the intervals, with gaps where the stamps show lost beats.

    `summed_s` are the running sums of the intervals, and `stamped` says which of them the stamps belong to.
    """
    # Of the beats that were sent together, only the last is as late as its stamp.
    last = np.diff(stamps_s, append=np.inf) > _SAME_S
    if np.count_nonzero(last) > 2:
        firsts, stamped, stamps_s = stamped[1:][last[:-1]], stamped[last], stamps_s[last]
    else:
        firsts = stamped[1:]
    jumps_s = np.diff(stamps_s - summed_s[stamped])
    least_s = _SAME_S if np.percentile(np.abs(jumps_s), 75) < _SAME_S / 2 else LATEST_STAMP_S
    lost_s = np.zeros(len(summed_s))
    lost_s[firsts] = np.where(jumps_s > max(least_s, USUAL_INTERVAL_S[0]), jumps_s, 0)
    times_s = summed_s + np.cumsum(lost_s)
    error_s = np.ptp(stamps_s - times_s[stamped])
    if error_s > _MOST_DRIFT_SHARE * times_s[-1] + LATEST_STAMP_S:
        raise InputError(
            "Its intervals do not add up to its times, so its rows are not consecutive heartbeats. "
            "Export one row a beat."
        )
    if error_s > 2 * LATEST_STAMP_S:
        warnings.append(
            f"Its intervals and its times disagree by up to {error_s:.3g} s. The intervals are used."
        )
    if lost_s.any():
        warnings.append(f"It has gaps: {np.count_nonzero(lost_s)}, of {lost_s.sum():.6g} s in all.")
    after = np.flatnonzero(lost_s)
    return np.append(times_s, times_s[after] - np.diff(summed_s)[after - 1])  # the beats that end the gaps


def beats_recording(
    name: str, times_s: Floats, started_at: datetime | None, warnings: list[str], at_least_s: float = 0
) -> Recording:
    """Returns a recording of beats at `times_s` from its start. A beat listed twice counts once."""
    times_s = np.unique(times_s)
    if len(times_s) < 2:
        raise InputError("It holds fewer than two heartbeats. Give a file of beats, or the recording itself.")
    interval_s = float(np.median(np.diff(times_s)))
    if not is_pulse(interval_s):
        raise InputError(
            f"Its entries are typically {interval_s:.4g} s apart, which is no pulse. "
            "Check that it lists heartbeats, and in which unit."
        )
    limits.check_duration(max(times_s[-1], at_least_s))
    duration_s = at_least_s if at_least_s > times_s[-1] else math.floor(times_s[-1]) + 1.0

    def read() -> Generator[Block, None, None]:
        for span in block_spans(duration_s):
            first, last = np.searchsorted(times_s, span)
            yield Block(*span, beat_times_s=times_s[first:last])

    return Recording(name, (), duration_s, started_at, warnings, read)
