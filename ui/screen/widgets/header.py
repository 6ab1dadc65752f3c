"""The top line: the pages, what the source is if it is no person, the sign of life and the clock."""

from textual.events import Click

from ui.glance.answer import NOT_MEDICAL, pretence
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, apart, first_to_fit, gap, joined, length
from ui.screen.present import Present
from ui.screen.widgets.panel import Panel

TABS = {"now": "1 Now", "night": "2 Tonight", "history": "3 History"}


class Header(Panel[tuple[Present, str]]):
    def draw(self, shown: tuple[Present, str], width: int, height: int) -> list[Line]:
        present, page = shown
        tabs: Line = [
            (f"[{name}]", Ink.STRONG) if tab == page else (f" {name} ", Ink.MUTED)
            for tab, name in TABS.items()
        ]
        kind = present.snapshot and pretence(present.snapshot)
        source: list[Line] = [[(kind.upper(), Ink.STRONG)]] if kind else []
        life = ("●" if present.pulse else "·", Ink.NORMAL) if present.snapshot else ("x", Ink.TECHNICAL)
        clock: Line = [life, (f" {present.clock:%H:%M:%S}", Ink.STRONG)]
        right = first_to_fit(
            width - length(tabs),
            joined([[(NOT_MEDICAL, Ink.MUTED)], *source, clock], gap(2)),
            joined([*source, clock], gap(1)),
        )
        return [apart(tabs, right, width)]

    async def on_click(self, click: Click) -> None:
        edge = self.gutter.left
        for tab, name in TABS.items():
            edge += len(name) + 2
            if click.x < edge:
                await self.run_action(f"app.page('{tab}')")
                return
