"""Defines the table above the list on the History page."""

from collections.abc import Iterable
from dataclasses import dataclass

from appliance.export.rates import RATES
from appliance.history import FEWEST_BASELINE_NIGHTS, Baseline, History, Measure, Rise, baseline_before
from appliance.summary import Summary
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, wrapped
from ui.screen.phrases import median_figure, night_name
from ui.screen.widgets.panel import Paragraph

_NAME_CELLS = 18
_RISEN = {
    Measure.BREATHING_RATE: "Faster breathing",
    Measure.PERIODIC_SHARE: "More periodic breathing",
    Measure.WITH_PAUSES_SHARE: "More periodic breathing with pauses",
    Measure.IRREGULAR_SHARE: "More irregular pulse",
}
_COLUMNS = (("Periodic", "%", 8), ("Breaths", "/min", 8), ("Heart", "/min", 9), ("Irregular", "%", 10))


@dataclass(frozen=True)
class BaselineComparison:
    """Holds the past nights, their lasting rises above the baseline, and the chosen night."""

    history: History
    rises: list[Rise]
    night: Summary | None = None


class BaselineTable(Paragraph[BaselineComparison]):
    """Shows the chosen night beside the sleeper's baseline, and names files that cannot be read."""

    def draw(self, shown: BaselineComparison, width: int, height: int) -> list[Line]:
        lines = _table(shown.night, shown.history) if shown.night else []
        risen = " ".join(
            f"{_RISEN[rise.measure]} than usual on {len(rise.nights)} nights in a row."
            for rise in shown.rises
            if shown.night and rise.includes(shown.night)
        )
        if risen:
            lines += wrapped(f"{risen} Tell the doctor.", width, Ink.ADVISORY)
        if problems := shown.history.problems:
            more = f" `bedside nights` names {len(problems) - 1} more." if problems[1:] else ""
            lines += wrapped(problems[-1] + more, width, Ink.TECHNICAL)
        return [*lines, []]


def _table(night: Summary, history: History) -> list[Line]:
    baseline = baseline_before(night, history.nights)
    source = night.source.partition(" (")[0][: _NAME_CELLS - 1]
    figures = (
        _whole(None if night.too_short else night.periodic_percent),
        *(median_figure(rate, night) for rate in RATES),
        _whole(Measure.IRREGULAR_SHARE.of(night)),
    )
    headings = "".join(heading.rjust(cells) for heading, _, cells in _COLUMNS)
    return [
        [(source.ljust(_NAME_CELLS) + headings, Ink.MUTED)],
        _row(night_name(night), figures, Ink.STRONG),
        _usual(baseline),
    ]


def _usual(baseline: Baseline | None) -> Line:
    if baseline is None:
        return [(f"What is usual shows after {FEWEST_BASELINE_NIGHTS} full nights.", Ink.MUTED)]
    figures = (
        baseline.periodic_percent,
        baseline.breathing_rate_bpm,
        baseline.heart_rate_bpm,
        baseline.irregular_percent,
    )
    return _row(f"│ Usual, {baseline.nights} nights", map(_whole, figures), Ink.TEXT)


def _whole(figure: float | None) -> str:
    return "--" if figure is None else f"{figure:.0f}"


def _row(name: str, figures: Iterable[str], ink: Ink) -> Line:
    texts = (
        (figure if figure == "--" else figure + unit).rjust(cells)
        for figure, (_, unit, cells) in zip(figures, _COLUMNS, strict=True)
    )
    return [(name.ljust(_NAME_CELLS) + "".join(texts), ink)]
