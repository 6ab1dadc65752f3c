"""Words and figures as large as their room allows."""

from functools import lru_cache

from ui.screen.drawing.fonts import LARGE, OUTLINED, SMALL, Font

_HALF_BLOCKS = {"  ": " ", "# ": "▀", " #": "▄", "##": "█"}
# From the largest: a font, and how often each pixel is repeated across and down.
# A cell is twice as high as it is wide, so a square pixel is half a cell, or else two cells.
_FINE_SIZES = ((LARGE, 4, 4), (LARGE, 3, 3), (LARGE, 2, 2), (SMALL, 2, 2), (LARGE, 1, 1), (SMALL, 1, 1))
_CONSOLE_SIZES = ((LARGE, 4, 2), (LARGE, 2, 1), (SMALL, 2, 1), (SMALL, 1, 1), (OUTLINED, 1, 1))


@lru_cache(maxsize=64)
def lettered(text: str, width: int, height: int, *, fine: bool, sized_for: str) -> list[str]:
    """Rows of equal length, or none if no font fits.

    The size is that at which `sized_for` would fit too, so that it does not jump as the text changes.
    """
    for font, across, down in _FINE_SIZES if fine else _CONSOLE_SIZES:
        if set(text + sized_for) <= set(font):
            rows, widest = (_set(each, font, across, down, fine) for each in (text, sized_for))
            if len(rows) <= height and max(len(rows[0]), len(widest[0])) <= width:
                return rows
    return []


def _set(text: str, font: Font, across: int, down: int, fine: bool) -> list[str]:
    pixels = (" ".join(parts) for parts in zip(*(font[character] for character in text), strict=True))
    rows = ["".join(pixel * across for pixel in row) for row in pixels for _ in range(down)]
    if not fine:
        return [row.replace("#", "█") for row in rows]
    rows = [" " * len(rows[0])] * (len(rows) % 2) + rows
    return [
        "".join(_HALF_BLOCKS[upper + lower] for upper, lower in zip(top, bottom, strict=True))
        for top, bottom in zip(rows[::2], rows[1::2], strict=True)
    ]
