"""Curves: in braille dots where the font has them, else in the lines that draw boxes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

Values = Sequence[float | None]
# A column, and the levels from the top at which the pen enters it, is highest, is lowest, and leaves it.
_Stroke = tuple[int, int, int, int, int]

_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))  # of a braille cell: [column][row]
_BRAILLE = [" ", *map(chr, range(0x2801, 0x2900))]
_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_JOINTS = " │││─┘┐┤─└┌├─┴┬┼"  # by the sides on which the line leaves the cell


@dataclass(frozen=True)
class Curve:
    """Evenly spaced values. None is unknown, and is left blank."""

    values: Values
    rate_hz: float
    start_s: float
    low: float  # the values at the bottom and at the top of the plot
    high: float


def plot(curve: Curve, end_s: float, span_s: float, width: int, height: int, *, fine: bool) -> list[str]:
    if width < 1 or height < 1:
        return []
    columns, levels = (2 * width, 4 * height) if fine else (width, height)
    strokes = _strokes(curve, _columns(curve, end_s, span_s, columns), levels)
    return (_dotted if fine else _boxed)(strokes, width, height)


def _columns(curve: Curve, end_s: float, span_s: float, count: int) -> Iterator[list[float]]:
    """The known values in each. They lie on a fixed grid of time, so that a moving curve keeps its shape."""
    step_s = span_s / count
    first = math.ceil(end_s / step_s - 1e-6) - count
    for column in range(first, first + count):
        start, end = (
            math.floor((edge * step_s - curve.start_s) * curve.rate_hz + 1e-6)
            for edge in (column, column + 1)
        )
        yield [value for value in curve.values[max(0, start) : max(0, end, start + 1)] if value is not None]


def _strokes(curve: Curve, columns: Iterator[list[float]], levels: int) -> Iterator[_Stroke]:
    """For each column that has values."""
    scale = levels / ((curve.high - curve.low) or 1)
    top = curve.high * scale
    if curve.low < 0 < curve.high:
        # Zero goes in the middle of a level: on an edge, a still chest would flicker like breathing.
        top = min(levels - 1, int(top + 1e-9)) + 0.5

    def level(value: float) -> int:
        return min(levels - 1, max(0, int(top - value * scale)))

    pen = None
    for index, values in enumerate(columns):
        if not values:
            pen = None
            continue
        enters = level(values[0]) if pen is None else pen
        pen = level(values[-1])
        yield index, enters, level(max(values)), level(min(values)), pen


def _dotted(strokes: Iterator[_Stroke], width: int, height: int) -> list[str]:
    cells = [[0] * width for _ in range(height)]
    for column, enters, top, bottom, _ in strokes:
        dots = _DOTS[column % 2]
        for level in range(min(top, enters + 1), max(bottom, enters - 1) + 1):
            cells[level // 4][column // 2] |= dots[level % 4]
    return ["".join([_BRAILLE[cell] for cell in row]) for row in cells]


def _boxed(strokes: Iterator[_Stroke], width: int, height: int) -> list[str]:
    cells = [[0] * width for _ in range(height)]
    for column, enters, top, bottom, leaves in strokes:
        cells[enters][column] |= _LEFT
        cells[leaves][column] |= _RIGHT
        for level in range(min(top, enters), max(bottom, enters)):
            cells[level][column] |= _DOWN
            cells[level + 1][column] |= _UP
    return ["".join([_JOINTS[cell] for cell in row]) for row in cells]
