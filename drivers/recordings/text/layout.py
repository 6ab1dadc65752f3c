"""Finds the table in a text file: its separator, its headings and its first row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest

from drivers.errors import InputError
from drivers.recordings import limits
from drivers.recordings.file_signals import without_controls
from drivers.recordings.text import names
from drivers.recordings.text.lines import ONE_COLUMN, SPACES, is_comment, split
from drivers.recordings.text.numbers import is_no_value, is_number
from drivers.recordings.text.timestamps import is_date, is_stamp

_SEPARATORS = ("\t", ";", "|", ",", SPACES)  # where several fit, the earlier is right
_SAMPLE_ROWS = 300
_LABELS_KEY = re.compile(r"^(labels?|columns?|channels?|signals?)\s*[:=]+\s*", re.IGNORECASE)
NO_TABLE = "It holds no table of numbers. Give a recording with one sample or one RR interval a row."
_NEARLY_BEST = 0.98  # of the best fit: a few odd rows must not decide the separator

Row = list[str]


@dataclass(frozen=True)
class Layout:
    """Describes how a text file's table is written."""

    separator: str
    headings: list[str]  # one a column; "" where it has none
    kinds: list[str]  # one a column: "number", "stamp", "date" or "text"
    preamble: list[str]  # every line before the rows


def find_layout(head: Sequence[str], warnings: list[str]) -> Layout:
    filled = [line for line in head if not is_comment(line) and re.search(r"\w", line)]
    numeric = [line for line in filled if re.search(r"\d|nan|\bNA\b", line, re.IGNORECASE)]
    numeric = numeric[min(len(numeric) // 2, _SAMPLE_ROWS) :]  # past the title lines
    sample = numeric[:: len(numeric) // _SAMPLE_ROWS + 1]
    if not sample:
        raise InputError(NO_TABLE)
    present = [s for s in _SEPARATORS if 2 * sum(len(row) > 1 for row in split(sample, s)) > len(sample)]
    fits = {separator: _fit(split(sample, separator)) for separator in [*present, ONE_COLUMN]}
    separator = next(s for s, fit in fits.items() if fit >= _NEARLY_BEST * max(fits.values()))
    layout = _layout(head, sample, separator)
    if separator in (",", SPACES) and fits[ONE_COLUMN] >= _NEARLY_BEST * fits[separator]:
        return _two_columns_or_one(layout, _layout(head, sample, ONE_COLUMN), numeric, warnings)
    return layout


def kind_of(cell: str) -> str:
    if is_number(cell) or is_no_value(cell):
        return "number"
    return "stamp" if is_stamp(cell) else "date" if is_date(cell) else "text"


def _fit(rows: list[Row]) -> int:
    """Counts the digits that end up in cells that make sense."""
    cells = (cell for row in rows for cell in row if kind_of(cell) != "text")
    return sum(len(re.findall(r"\d|[Nn]a[Nn]|NA", cell)) for cell in cells)


def _two_columns_or_one(two: Layout, one: Layout, lines: list[str], warnings: list[str]) -> Layout:
    """Rows such as 812,5 or 1 023 may be one number or two."""
    text = "\n".join(line.strip() for line in lines)
    if names.is_time(two.headings[0]) or _counts_up(text):
        return one if any(map(names.is_beat_time, one.headings)) and not any(two.headings) else two
    if re.search(r"\d[, ]0\d|^-0,|^-?\d+$", text, re.MULTILINE):
        return one if len(two.headings) <= 2 or not any(two.headings) else two
    if any(two.headings) and not names.is_unit(two.headings[-1]):
        return two
    single = any(one.headings) or re.fullmatch(r"([012],\d{2,}\n?)+", text)
    reading = "one number" if single else "two columns"
    if not any(map(names.is_interval, one.headings)):
        warnings.append(
            f"Rows such as {lines[0].strip()!r} are read as {reading}. If wrong, use ';' and '.'."
        )
    return one if single else two


def _counts_up(text: str) -> bool:
    """Tells whether the lines begin with whole numbers in equal steps, as a counter or a time makes them."""
    steps = {int(b) - int(a) for a, b in pairwise(re.findall(r"^\d{1,18}", text, re.MULTILINE))}
    return len(steps) == 1 and steps.pop() > 0


def trimmed(row: Row) -> Row:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell.strip()), default=0)]


def _layout(head: Sequence[str], sample: list[str], separator: str) -> Layout:
    rows = [trimmed(row) for row in split(sample, separator)]
    width = sorted(map(len, rows))[len(rows) * 9 // 10]
    limits.check_channel_count(width - 1)
    kinds = [_usual_kind(column) for column in zip_longest(*rows, fillvalue="")][:width]
    starts = (i for i, line in enumerate(head) if not is_comment(line) and _is_row(line, separator, kinds))
    first = next(starts, None)
    if first is None:
        raise InputError(NO_TABLE)
    found = _headings(head[:first], separator, width)
    if not any(map(names.is_known, found[0])):  # the numbers so far may have belonged to the title
        later = _headings(head[: first + 10], separator, width)
        found = later if any(map(names.is_known, later[0])) else found
    headings, after = found
    if not headings and kinds == ["number", "text"]:  # as in "812 ms"
        headings, after = _headings(head[:first], ONE_COLUMN, 1)
        headings = [*headings, ""] if headings and separator == SPACES else []
    if headings and after < first and re.fullmatch(r"\W*-\W*", head[after]):  # a rule, or a row of no units
        after += 1
    if not headings:
        _check_no_short_header(head[:first], separator, width)
    kinds += ["number"] * (len(headings) - width)
    for index, heading in enumerate(headings):
        # Such a column must be refused for its cells, not overlooked.
        if kinds[index] == "text" and names.is_known(heading):
            kinds[index] = "number"
    return Layout(separator, headings or [""] * width, kinds, list(head[: after if headings else first]))


def _usual_kind(cells: Sequence[str]) -> str:
    kinds = [kind_of(cell) for cell in cells if not is_no_value(cell)] or ["number"]
    return max(("number", "stamp", "date", "text"), key=kinds.count)


def _is_row(line: str, separator: str, kinds: list[str]) -> bool:
    cells = trimmed(split([line], separator)[0])
    pairs = [
        (cell, kind) for cell, kind in zip(cells, kinds, strict=False) if kind != "text" and cell.strip()
    ]
    return (
        len(cells) >= min(2, len(kinds))
        and any(re.search(r"\w", cell) for cell, _ in pairs)
        and all(kind_of(cell) == kind or is_no_value(cell) for cell, kind in pairs)
    )


def _cells(line: str, separator: str) -> Row:
    text = _LABELS_KEY.sub("", line.lstrip("#%/ ") if is_comment(line) else line)
    if separator == SPACES:
        apart = r"\s{2,}|\t" if re.search(r"\S(\s{2,}|\t)\S", text) else r"\s+(?![(\[])"
        cells = re.findall(r'"([^"]*)"', text) or re.split(apart, text.strip())
    else:
        cells = split([text], separator)[0]
    return [without_controls(cell).strip("\"' ") for cell in cells]


def _headings(lines: Sequence[str], separator: str, width: int) -> tuple[Row, int]:
    """Returns the nearest headings, with any units beneath them, and the index of the line after."""
    units: Row = []
    after = 0
    for index in reversed(range(len(lines))):
        cells = _cells(lines[index], separator)
        if not any(re.search(r"[^\W\d]", cell) for cell in cells):
            continue
        if not units and _are_units(cells, _cells(lines[index - 1], separator) if index else []):
            units, after = trimmed(cells), index + 1
        elif _names_columns(cells, width, separator, is_comment(lines[index])):
            pairs = zip_longest(trimmed(cells), units, [""] * width, fillvalue="")
            return [
                f"{name} ({unit.strip('()[]')})" if unit else name for name, unit, _ in pairs
            ], after or index + 1
    return (units if len(units) == width else []), after


def _are_units(cells: Row, above: Row) -> bool:
    """Under known names, one familiar unit is enough."""
    named = len(trimmed(above)) >= len(trimmed(cells)) > 1 and any(map(names.is_known, above))
    if named and not any(map(names.is_known, (cell for cell in cells if not names.is_unit(cell)))):
        return any(map(names.is_unit, filter(None, cells)))
    return all(map(names.is_unit, cells))


def _names_columns(cells: Row, width: int, separator: str, comment: bool) -> bool:
    known = any(map(names.is_known, cells))
    if any(kind_of(cell) != "text" and not is_no_value(cell) for cell in cells) or (comment and not known):
        return False
    if width == 1:
        return known or (len(trimmed(cells)) == 1 and not re.search(r"[,;:=\t#]| \d", cells[0]))
    return any(cells[1:]) and (len(cells) == width if separator == SPACES else len(cells) >= width)


def _check_no_short_header(lines: Sequence[str], separator: str, width: int) -> None:
    """Decimal commas between commas make more cells than headings, and no way to tell which is which."""
    for line in [line for line in lines if line.strip()][-1:]:
        cells = trimmed(_cells(line, separator))
        if separator != SPACES and 1 < len(cells) < width and any(map(names.is_known, cells)):
            raise InputError(
                f"Its header names {len(cells)} columns, but its rows have {width} cells. "
                "Name every column, put several intervals of a row last and, with decimal commas, "
                "separate the cells by semicolons."
            )
