"""Draws within one track, in the units of its data."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from appliance.export.report import style

Span = Sequence[float]  # a start and an end
Point = tuple[float, float | None]

_BREAK = 0.02  # of the axis, for the time between two spans
_THINNEST = 0.5  # points: a minute of a week stays visible


@dataclass(frozen=True)
class Axis:
    spans: Sequence[Span]  # what lies between them is left out
    ticks: Sequence[tuple[float, str]]
    title: str = ""

    def share(self, at: float) -> float:
        return float(np.interp(at, *self._knots))

    @cached_property
    def _knots(self) -> tuple[Any, Any]:
        edges = np.ravel(self.spans)
        lengths = np.diff(edges).astype(float)
        lengths[1::2] = _BREAK * lengths[::2].sum()
        return edges, np.r_[0, lengths.cumsum()] / lengths.sum()


class Pen:
    """What lies beyond the track is drawn at its edge."""

    def __init__(self, canvas: Any, axis: Axis, box: Sequence[float], limits: Span) -> None:
        self._canvas, self._axis, self._limits = canvas, axis, limits
        self._left, self._bottom, self._width, self._height = box

    def x(self, at: float) -> float:
        return self._left + self._width * self._axis.share(at)

    def y(self, value: float) -> float:
        low, high = self._limits
        return self._bottom + self._height * min(max((value - low) / (high - low), 0), 1)

    def curve(self, points: Iterable[Point], ink: Any = style.INK, width: float = 0.7) -> None:
        """Broken where a value is unknown."""
        path = self._canvas.beginPath()
        path.moveTo(0, 0)  # an empty path is an error
        for known, run in itertools.groupby(points, lambda point: _is_known(point[1])):
            if known:
                places = [(self.x(at), self.y(value or 0)) for at, value in run]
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
        """Upright lines: where, from and to."""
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
                width = max(self.x(end) - self.x(start), _THINNEST)
                self._canvas.rect(self.x(start), low, width, high - low, stroke=0, fill=1)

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
        """In points. `align` is the share of the words that stands left of `x`."""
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
