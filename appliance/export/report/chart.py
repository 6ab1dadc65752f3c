"""Tracks above one another, on one axis."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from reportlab.platypus import Flowable

from appliance.export.report import style
from appliance.export.report.document import WIDTH
from appliance.export.report.pen import Axis, Pen, Span

GUTTER = 82  # points, for a track's title and scale
PLOT_WIDTH = WIDTH - GUTTER
_AXIS_HEIGHT = 13
_STRETCH = (0.5, 1.7)  # of a chart that fills its page


@dataclass(frozen=True)
class Track:
    title: str
    height: float
    draw: Callable[[Pen], object]
    unit: str = ""
    ticks: Sequence[float] = ()  # the first and the last are the track's limits; without any, 0 and 1
    gap: float = 11  # above it
    minor: bool = False  # one of several thin rows


class Chart(Flowable):  # type: ignore[misc]
    """With `leave`, it grows or shrinks to fill its page but for that many points."""

    def __init__(
        self, axis: Axis, tracks: Sequence[Track], shaded: Iterable[Span] = (), leave: float | None = None
    ) -> None:
        super().__init__()
        self._axis, self._tracks, self._shaded, self._leave = axis, tracks, list(shaded), leave
        self._stretch = 1.0

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        scaled = sum(track.height for track in self._tracks if track.ticks)
        fixed = sum(track.height + track.gap for track in self._tracks) - scaled + _AXIS_HEIGHT
        if self._leave is not None and scaled:
            self._stretch = min(max((height - self._leave - fixed) / scaled, _STRETCH[0]), _STRETCH[1])
        self.height = fixed + self._stretch * scaled
        return WIDTH, self.height

    def draw(self) -> None:
        self.canv.setLineJoin(1)
        top = self.height
        whole = self._pen(_AXIS_HEIGHT, top - self._tracks[0].gap - _AXIS_HEIGHT)
        whole.blocks(self._shaded, ink=style.WASH)
        whole.stems([(at, 1) for at, _ in self._axis.ticks], style.RULE, 0.25)
        for track in self._tracks:
            height = track.height * (self._stretch if track.ticks else 1)
            top -= track.gap + height
            self._draw_track(track, top, height)
        self._draw_axis(whole)

    def _pen(self, bottom: float, height: float, ticks: Sequence[float] = ()) -> Pen:
        limits = (ticks[0], ticks[-1]) if ticks else (0, 1)
        return Pen(self.canv, self._axis, (GUTTER, bottom, PLOT_WIDTH, height), limits)

    def _draw_track(self, track: Track, bottom: float, height: float) -> None:
        pen = self._pen(bottom, height, track.ticks)
        for tick in track.ticks:
            pen.level(tick, style.RULE, 0.25)
            pen.write(GUTTER - 3, pen.y(tick) - 2, f"{tick:g}".replace("-", "−"), 6, align=1)
        line = bottom + (height - 6 if track.unit or height > 20 else height / 2 - 2.4)
        if track.minor:
            pen.write(0, line, track.title, 6.4)
        else:
            pen.write(0, line, track.title, 6.8, style.INK, style.BOLD)
        pen.write(0, line - 8.5, track.unit, 6.4)
        track.draw(pen)

    def _draw_axis(self, pen: Pen) -> None:
        for (_, end), (start, _) in itertools.pairwise(self._axis.spans):
            pen.blocks([(end, start)], ink="white")
            pen.stems([(end, 1), (start, 1)], style.FAINT, 0.5, dash=(1, 2))
        pen.level(0, style.MUTED, 0.5)
        pen.write(0, 3, self._axis.title, 6.4)
        free = -math.inf
        for at, label in self._axis.ticks:
            half = self.canv.stringWidth(label, style.REGULAR, 6.6) / 2
            if pen.x(at) - half > free:
                pen.write(pen.x(at), 3, label, 6.6, style.INK, align=0.5)
                free = pen.x(at) + half + 3


def ticks_for(values: Iterable[float | None], least_span: float, most: int = 4) -> list[float]:
    """Round numbers that hold all values. `least_span` keeps a steady signal from looking wild."""
    known = [value for value in values if value is not None] or [0.0]
    low, high = min(known), max(known)
    spare = max(0, least_span - (high - low))
    low = max(min(low, 0), low - spare / 2)
    high = max(high, low + least_span)
    steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    step = next(step for step in steps if math.ceil(high / step) - math.floor(low / step) <= most)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def absent(title: str, why: str) -> Track:
    return Track(title, 11, lambda pen: pen.remark(why))


def row(title: str, draw: Callable[[Pen], Any], gap: float = 2) -> Track:
    return Track(title, 7, draw, gap=gap, minor=True)
