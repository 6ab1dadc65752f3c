"""A line is a list of runs of text, each in one ink. It is never read as markup, so text stays as typed."""

from collections.abc import Iterable
from itertools import groupby

from rich.cells import cell_len, chop_cells, set_cell_size

from ui.screen.drawing.ink import Ink

Run = tuple[str, Ink]
Line = list[Run]


def length(line: Line) -> int:
    return sum(cell_len(text) for text, _ in line)


def gap(cells: int, ink: Ink = Ink.TEXT) -> Run:
    return " " * cells, ink


def fitted(line: Line, width: int, ink: Ink = Ink.TEXT) -> Line:
    """Padded, or cut with dots that say so."""
    if (spare := width - length(line)) >= 0:
        return [*line, gap(spare, ink)]
    kept: Line = []
    room = width - 3
    for text, its_ink in line:
        if cell_len(text) > room:
            return [*kept, ((set_cell_size(text, max(0, room)) + "...")[: max(0, width)], its_ink)]
        kept.append((text, its_ink))
        room -= cell_len(text)
    return kept


def centred(line: Line, width: int, ink: Ink = Ink.TEXT) -> Line:
    return fitted([gap((width - length(line)) // 2, ink), *line], width, ink)


def apart(left: Line, right: Line, width: int) -> Line:
    """One at each edge. The left gives way."""
    return [*fitted(left, width - length(right)), *right]


def joined(parts: Iterable[Line], between: Run) -> Line:
    return [run for part in parts for run in (between, *part)][1:]


def first_to_fit(width: int, *choices: Line) -> Line:
    return next((line for line in choices if length(line) <= width), choices[-1])


def of_cells(cells: Iterable[Run]) -> Line:
    return [("".join(text for text, _ in run), ink) for ink, run in groupby(cells, key=lambda cell: cell[1])]


def wrapped(text: str, width: int, ink: Ink = Ink.TEXT) -> list[Line]:
    """Broken at spaces where there are any, and counted in cells, which textwrap does not do."""
    rows: list[str] = []
    for word in text.split(" "):
        if rows and cell_len(f"{rows[-1]} {word}") <= width:
            rows[-1] += f" {word}"
        else:
            rows += chop_cells(word, max(2, width)) or [""]
    return [[(row, ink)] for row in rows]


def labelled(marks: Iterable[tuple[int, str]], width: int) -> str:
    """Each text at its column, as far as there is room between them."""
    row = ""
    for column, text in marks:
        if column >= len(row) + bool(row) and column + len(text) <= width:
            row = row.ljust(column) + text
    return row


def flowed(parts: Iterable[Line], width: int, between: int = 3) -> list[Line]:
    """As many to a line as fit whole."""
    lines: list[Line] = []
    for part in parts:
        if lines and length(lines[-1]) + between + length(part) <= width:
            lines[-1] = [*lines[-1], gap(between), *part]
        else:
            lines.append(part)
    return lines
