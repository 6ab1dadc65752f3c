"""The widget that all others build on."""

import os
from collections.abc import Sequence
from typing import Generic, TypeVar, cast

from rich.segment import Segment
from textual.geometry import Region, Size
from textual.strip import Strip
from textual.widget import Widget

from ui.screen.drawing.ink import Ink, Look
from ui.screen.drawing.lines import Line, fitted

Shown = TypeVar("Shown")
# Text from a file must not be able to command the terminal.
_CONTROLS = dict.fromkeys([*range(0x20), *range(0x7F, 0xA0)], "?")


class Lit:
    """The app, as far as panels know it."""

    look: Look


class Panel(Widget, Generic[Shown]):
    """Draws what it is shown, and sends only the lines that have changed. It has no padding or border."""

    ALLOW_SELECT = False

    def __init__(self, shown: Shown | None = None, *, id: str | None = None) -> None:
        super().__init__(id=id)
        self.shown = shown
        self._drawn: list[Line] = []
        self._drawn_for: tuple[Size, Look] | None = None

    @property
    def look(self) -> Look:
        return cast(Lit, self.app).look

    def draw(self, shown: Shown, width: int, height: int) -> Sequence[Line]:
        raise NotImplementedError

    def show(self, shown: Shown | None) -> None:
        if shown is not self.shown:
            self.shown = shown
            self.redraw()

    def redraw(self) -> None:
        before = self._drawn
        self._draw()
        changed = [row for row, line in enumerate(self._drawn) if before[row : row + 1] != [line]]
        if changed:
            self.refresh(Region(0, changed[0], self.size.width, changed[-1] - changed[0] + 1))

    def render_lines(self, crop: Region) -> list[Strip]:
        """Bypasses Textual's cache of lines, which is slow and goes stale while a widget is hidden."""
        if self._drawn_for != (self.size, self.look):
            self._draw()
        style, strips = self.look.style, []
        for line in self._drawn[crop.y : crop.bottom]:
            strips.append(
                Strip([Segment(text, style(ink)) for text, ink in line if text]).crop(crop.x, crop.right)
            )
        if self.app.no_color:
            for effect in self.get_line_filters():
                strips = [strip.apply_filter(effect, self.background_colors[1]) for strip in strips]
        return strips

    def _draw(self) -> None:
        size = self.size
        lines = [] if self.shown is None or not size.area else self._attempt(self.shown, *size)
        lines = [*lines, *[[]] * size.height][: size.height]
        self._drawn = [fitted(line, size.width) for line in lines]
        self._drawn_for = size, self.look

    def _attempt(self, shown: Shown, width: int, height: int) -> list[Line]:
        """A nonsensical row in a night file costs one panel, and not the banner with it."""
        try:
            return [[_harmless(*run) for run in line] for line in self.draw(shown, width, height)]
        except Exception as error:
            if os.environ.get("BEDSIDE_DEBUG"):
                raise
            return [[(f"-- cannot be shown ({type(error).__name__})", Ink.TECHNICAL)]]


def _harmless(text: str, ink: Ink) -> tuple[str, Ink]:
    return text if text.isprintable() else text.translate(_CONTROLS), ink


class Paragraph(Panel[Shown]):
    """A panel that is as high as what it draws."""

    def redraw(self) -> None:
        super().redraw()
        if self.size.width and self._height(self.size.width) != self.size.height:
            self.refresh(layout=True)

    def get_content_height(self, container: Size, viewport: Size, width: int) -> int:
        return self._height(width)

    def _height(self, width: int) -> int:
        return 1 if self.shown is None else len(self._attempt(self.shown, width, 0))
