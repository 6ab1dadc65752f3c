"""Draws charts whose panels are stacked above one time axis."""

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from reportlab.platypus import Flowable

from appliance.export.report import style
from appliance.export.report.document import WIDTH_PT

Span = Sequence[float]  # a start and an end
Point = tuple[float, float | None]

_BREAK_SHARE = 0.02  # of the axis, for the time between two spans
_THINNEST_PT = 0.5  # so that a minute of a week stays visible

_EDGE_PT, _EDGE_LABEL_PT = 3, 6.4  # the bar of a value beyond its range, and its words

GUTTER_PT = 82  # for a panel's title and scale
PLOT_WIDTH_PT = WIDTH_PT - GUTTER_PT
_AXIS_HEIGHT_PT = 13
_SCALE_LIMITS = (0.45, 1.7)  # of a chart that fills its page


@dataclass(frozen=True)
class Axis:
    """Maps times to places along a chart, and leaves out the time between its spans."""

    spans: Sequence[Span]  # what lies between them is left out
    ticks: Sequence[tuple[float, str]]
    title: str = ""

    def share(self, at: float) -> float:
        return float(np.interp(at, *self._knots))

    @cached_property
    def _knots(self) -> tuple[Any, Any]:
        edges = np.ravel(self.spans)
        lengths = np.diff(edges).astype(float)
        lengths[1::2] = _BREAK_SHARE * lengths[::2].sum()
        return edges, np.r_[0, lengths.cumsum()] / lengths.sum()


class Pen:
    """Draws within one panel, in the units of its data. Values beyond the panel are drawn at its edge."""

    def __init__(self, canvas: Any, axis: Axis, box: Sequence[float], limits: Span) -> None:
        self._canvas, self._axis, self._limits = canvas, axis, limits
        self._left, self._bottom, self._width, self._height = box

    def x(self, at: float) -> float:
        return self._left + self._width * self._axis.share(at)

    def y(self, value: float) -> float:
        low, high = self._limits
        return self._bottom + self._height * min(max((value - low) / (high - low), 0), 1)

    def curve(self, points: Iterable[Point], ink: Any = style.INK, width: float = 0.7) -> None:
        """Draws a line through the points, broken where a value is unknown."""
        path = self._canvas.beginPath()
        path.moveTo(0, 0)  # an empty path is an error
        for known, run in itertools.groupby(points, lambda point: _is_known(point[1])):
            if known:
                # A hundredth of a point is finer than any printer, and more digits only swell the file.
                places = [(round(self.x(at), 2), round(self.y(value or 0), 2)) for at, value in run]
                path.moveTo(*places[0])
                for place in places[1:] or places:
                    path.lineTo(*place)
        self._stroke(ink, width, round_ends=True)
        self._canvas.drawPath(path)

    def dots(
        self, points: Iterable[Point], size: float, ink: Any = style.INK, *, hollow: bool = False
    ) -> None:
        places = [(self.x(at), self.y(value or 0)) * 2 for at, value in points if _is_known(value)]
        for colour, width in [(ink, size), ("white", size - 1.1)][: 1 + hollow]:
            self._stroke(colour, width, round_ends=True)
            self._canvas.lines(places)

    def stems(self, points: Iterable[tuple[float, float]], ink: Any, width: float, dash: Span = ()) -> None:
        self.ranges([(at, self._limits[0], value) for at, value in points], ink, width, dash)

    def ranges(self, each: Iterable[Sequence[float]], ink: Any, width: float, dash: Span = ()) -> None:
        """Draws a vertical line for each triple of place, low value and high value."""
        self._stroke(ink, width, dash)
        self._canvas.lines([(self.x(at), self.y(low), self.x(at), self.y(high)) for at, low, high in each])

    def level(self, value: float, ink: Any, width: float, dash: Span = ()) -> None:
        self._stroke(ink, width, dash)
        self._canvas.line(self._left, self.y(value), self._left + self._width, self.y(value))

    def blocks(
        self, spans: Iterable[Span], between: Span = (-math.inf, math.inf), ink: Any = style.INK
    ) -> None:
        low, high = map(self.y, between)
        self._canvas.setFillColor(ink)
        for start, end in spans:
            if end > self._axis.spans[0][0] and start < self._axis.spans[-1][1]:
                width = max(self.x(end) - self.x(start), _THINNEST_PT)
                self._canvas.rect(self.x(start), low, width, high - low, stroke=0, fill=1)

    def edge(self, spans: Sequence[Span], words: str, *, top: bool) -> None:
        """Draws bars along an edge, for values that lie beyond the panel, and labels the longest."""
        if not spans:
            return
        low, high = self._limits
        thickness = (high - low) * _EDGE_PT / self._height
        self.blocks(spans, (high - thickness, high) if top else (low, low + thickness), style.ACCENT)
        middle = sum(max(spans, key=lambda span: span[1] - span[0])) / 2
        y = self.y(high) - _EDGE_PT - _EDGE_LABEL_PT if top else self.y(low) + _EDGE_PT + 1.5
        # Aligned by its place along the axis, the label stays within the panel at either end.
        self.write(
            self.x(middle), y, words, _EDGE_LABEL_PT, style.ACCENT, style.BOLD, self._axis.share(middle)
        )

    def label(self, at: float, value: float, words: str, size: float = 6.4, ink: Any = style.INK) -> None:
        self.write(self.x(at), self.y(value) - 0.35 * size, words, size, ink, align=0.5)

    def marks(self, places: Iterable[float], mark: str, size: float) -> None:
        for at in places:
            if any(start <= at <= end for start, end in self._axis.spans):
                self.label(at, 0.5, mark, size)

    def remark(self, words: str) -> None:
        self._canvas.setFillColor("white")
        width = self._canvas.stringWidth(words, style.REGULAR, 6.8) + 6
        self._canvas.rect(self._left + 1, self._bottom, width, self._height, stroke=0, fill=1)
        self.write(self._left + 4, self._bottom + self._height / 2 - 2.4, words, 6.8)

    def write(
        self,
        x: float,
        y: float,
        words: str,
        size: float,
        ink: Any = style.MUTED,
        font: str = style.REGULAR,
        align: float = 0,
    ) -> None:
        """Writes at a position in points. `align` is the share of the text that stands left of `x`."""
        self._canvas.setFont(font, size)
        self._canvas.setFillColor(ink)
        self._canvas.drawString(x - align * self._canvas.stringWidth(words), y, words)

    def _stroke(self, ink: Any, width: float, dash: Span = (), *, round_ends: bool = False) -> None:
        self._canvas.setStrokeColor(ink)
        self._canvas.setLineWidth(width)
        self._canvas.setLineCap(int(round_ends))
        self._canvas.setDash(list(dash))


def _is_known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


@dataclass(frozen=True)
class ChartPanel:
    """A panel is one row of a chart, with its title, its scale and a function that draws it."""

    title: str
    height: float
    draw: Callable[[Pen], object]
    unit: str = ""
    ticks: Sequence[float] = ()  # the first and the last are the panel's limits; without any, 0 and 1
    gap: float = 11  # above it
    minor: bool = False  # one of several thin rows


class Chart(Flowable):  # type: ignore[misc]
    """Stacks panels on one axis. With `leave`, it is scaled to fill its page but for that many points."""

    def __init__(
        self,
        axis: Axis,
        panels: Sequence[ChartPanel],
        shaded: Iterable[Span] = (),
        leave: float | None = None,
    ) -> None:
        super().__init__()
        self._axis, self._panels, self._shaded, self._leave = axis, panels, list(shaded), leave
        self._scale = 1.0

    @property
    def least_height(self) -> float:
        """The chart shrinks no further than this to fit its page."""
        return self.wrap(WIDTH_PT, 0)[1]

    def wrap(self, width: float, height: float) -> tuple[float, float]:
        scaled = sum(panel.height for panel in self._panels if panel.ticks)
        fixed = sum(panel.height + panel.gap for panel in self._panels) - scaled + _AXIS_HEIGHT_PT
        if self._leave is not None and scaled:
            self._scale = min(
                max((height - self._leave - fixed) / scaled, _SCALE_LIMITS[0]), _SCALE_LIMITS[1]
            )
        self.height = fixed + self._scale * scaled
        return WIDTH_PT, self.height

    def draw(self) -> None:
        self.canv.setLineJoin(1)
        top = self.height
        whole = self._pen(_AXIS_HEIGHT_PT, top - self._panels[0].gap - _AXIS_HEIGHT_PT)
        whole.blocks(self._shaded, ink=style.WASH)
        whole.stems([(at, 1) for at, _ in self._axis.ticks], style.RULE, 0.25)
        for panel in self._panels:
            height = panel.height * (self._scale if panel.ticks else 1)
            top -= panel.gap + height
            self._draw_panel(panel, top, height)
        self._draw_axis(whole)

    def _pen(self, bottom: float, height: float, ticks: Sequence[float] = ()) -> Pen:
        limits = (ticks[0], ticks[-1]) if ticks else (0, 1)
        return Pen(self.canv, self._axis, (GUTTER_PT, bottom, PLOT_WIDTH_PT, height), limits)

    def _draw_panel(self, panel: ChartPanel, bottom: float, height: float) -> None:
        pen = self._pen(bottom, height, panel.ticks)
        for tick in panel.ticks:
            pen.level(tick, style.RULE, 0.25)
            pen.write(GUTTER_PT - 3, pen.y(tick) - 2, f"{tick:g}".replace("-", "−"), 6, align=1)
        line = bottom + (height - 6 if panel.unit or height > 20 else height / 2 - 2.4)
        if panel.minor:
            pen.write(0, line, panel.title, 6.4)
        else:
            pen.write(0, line, panel.title, 6.8, style.INK, style.BOLD)
        pen.write(0, line - 8.5, panel.unit, 6.4)
        panel.draw(pen)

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
    """Returns round ticks that span all values. `least_span` keeps a steady signal from looking wild."""
    known = [value for value in values if value is not None] or [0.0]
    low, high = min(known), max(known)
    spare = max(0, least_span - (high - low))
    low = max(min(low, 0), low - spare / 2)
    high = max(high, low + least_span)
    steps = (digit * 10**power for power in itertools.count() for digit in (1, 2, 5))
    step = next(step for step in steps if math.ceil(high / step) - math.floor(low / step) <= most)
    return [step * count for count in range(math.floor(low / step), math.ceil(high / step) + 1)]


def absent(title: str, why: str) -> ChartPanel:
    """Returns a panel that only says why there is nothing to draw."""
    return ChartPanel(title, 11, lambda pen: pen.remark(why))


def row(title: str, draw: Callable[[Pen], Any], gap: float = 2) -> ChartPanel:
    """Returns a thin panel without a scale."""
    return ChartPanel(title, 7, draw, gap=gap, minor=True)
