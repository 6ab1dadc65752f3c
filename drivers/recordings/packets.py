"""Puts rows back in order where their packets overtook each other on the way to the logger."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from drivers.recordings.lost_samples import Counter
from drivers.source import Floats, Indices


class Batch(NamedTuple):
    """Holds the parsed values of consecutive rows."""

    lines: Indices  # in the file, from 1
    ordinals: Indices  # among the samples, from 0
    times: Floats  # in the time column's unit; NaN without one
    counts: Floats  # of the sample counter; NaN without one
    values: Floats  # one row a column


class PacketSorter:
    """Sorts by the counter or else by time. A packet can be late by up to a batch."""

    def __init__(self, counter: Counter | None) -> None:
        self.first_late_line: int | None = None
        self._counter = counter

    def in_order(self, batches: Iterable[Batch]) -> Iterator[Batch]:
        held = None
        for batch in batches:
            if held is None:
                held = self._sorted(batch)
                continue
            both = self._sorted(Batch._make(map(np.hstack, zip(held, batch, strict=True))))
            count = len(held.lines)
            yield Batch._make(field[..., :count] for field in both)
            held = Batch._make(field[..., count:] for field in both)
        if held is not None:
            yield held

    def _sorted(self, batch: Batch) -> Batch:
        keys = batch.counts if self._counter else batch.times
        if self._counter and self._counter.wraps_at:
            keys = np.unwrap(keys, period=self._counter.wraps_at)
        if (order := _order(keys)) is None:
            return batch
        self.first_late_line = self.first_late_line or int(batch.lines[np.argmax(np.diff(keys) < 0) + 1])
        return Batch._make(field[..., order] for field in batch)._replace(ordinals=batch.ordinals)


def _order(keys: Floats) -> Indices | None:
    """Returns the order in which late packets fill the holes that they left, or None if there is none.

    Rows whose stamps only scatter, or whose clock was set back, have left no hole and stay as they are.
    """
    steps = np.diff(keys)
    if not (np.isfinite(keys).all() and np.any(steps < 0) and np.any(steps > 0)):
        return None
    order = np.argsort(keys, kind="stable")
    joints = np.diff(keys[order])[np.diff(order) != 1]
    return order if order[0] == 0 and np.all(joints > np.median(steps[steps > 0]) / 2) else None
