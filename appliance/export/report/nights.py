"""Charts the figures of consecutive nights against the sleeper's baseline."""

from collections.abc import Callable, Sequence
from datetime import date, timedelta
from operator import attrgetter

from reportlab.platypus import Spacer

from appliance.analysis.findings import Beyond
from appliance.export.contents import Contents
from appliance.export.rates import BREATHING_RATE, HEART_RATE, RATES, Rate
from appliance.export.report import style
from appliance.export.report.chart import Axis, Chart, ChartPanel, Pen, absent, ticks_for
from appliance.export.report.clock import short_date
from appliance.export.report.overview import PERIODIC_INKS, shown
from appliance.export.report.rises import rises_in_full
from appliance.export.report.style import Part, section, table, text
from appliance.history import (
    FEWEST_BASELINE_NIGHTS,
    Baseline,
    Measure,
    evening_of,
    one_file_a_night,
)
from appliance.summary import SHORTEST_JUDGED_MIN, Summary

NIGHTS_CAPTION = (
    "Periodic: dark blue with pauses, light blue without, and grey where no belt could tell or the night is "
    "from before bedside 0.3. "
    f"Pale or hollow: under {SHORTEST_JUDGED_MIN // 60} analysable hours, and not judged. Blank: unknown. "
    "Rates: median, with the 5th to 95th centile; a bar at the edge marks minutes beyond the range. "
    "A night has the date of its evening."
)
_SHOWN_NIGHTS = 30
_MOST_TICKS = 10

ByDay = dict[int, Summary]  # by the ordinal of the evening
Bar = list[tuple[float, object]]  # the top and the ink of each part, the highest first


def last_nights(contents: Contents) -> list[Part]:
    summary, evening = contents.summary, evening_of(contents.summary)
    if evening is None:
        return []
    title = f"The last {_SHOWN_NIGHTS} nights"
    baseline = contents.baseline
    no_baseline = f"A baseline takes {FEWEST_BASELINE_NIGHTS} earlier nights that are long enough to judge."
    if len(contents.nights) == 1:
        return section(title, [text(f"No earlier night from this source was at hand. {no_baseline}")])
    first = evening - timedelta(days=_SHOWN_NIGHTS - 1)
    nights = [
        night for night in contents.nights if night is summary or str(first) <= night.night < str(evening)
    ]
    parts = [nights_chart(nights, first, evening, baseline), text(NIGHTS_CAPTION, style.CAPTION)]
    if baseline is None:
        return section(title, [text(no_baseline), *parts])
    none = [text("No sustained rise ends with this night.")] * (not contents.rises)
    return section(
        title, [_against(summary, baseline), *parts], [Spacer(0, 6), *none, *rises_in_full(contents.rises)]
    )


def nights_chart(
    nights: Sequence[Summary], first: date, last: date, baseline: Baseline | None, leave: float | None = None
) -> Part:
    by_day = {day.toordinal(): night for night in one_file_a_night(nights) if (day := evening_of(night))}
    usual = baseline or Baseline(0, None, None, None)
    panels = [
        _periodic_bars(by_day, usual.periodic_percent),
        _rates("Breathing", by_day, BREATHING_RATE, 8, usual.breathing_rate_bpm),
        _rates("Heart rate", by_day, HEART_RATE, 20, usual.heart_rate_bpm),
        _irregular_bars(by_day, usual.irregular_percent),
        _bars("Pauses", "a night", _plain_bars(by_day, attrgetter("pauses")), 10),
        _bars("Analysable", "hours", _plain_bars(by_day, lambda night: night.analysable_min / 60), 8),
    ]
    days = range(first.toordinal(), last.toordinal() + 1)
    step = 1 if len(days) <= _MOST_TICKS else 7 * -(-len(days) // (7 * _MOST_TICKS))
    ticks = [(day, short_date(date.fromordinal(day))) for day in days[::-step][::-1]]
    return Chart(Axis([(days[0] - 0.6, days[-1] + 0.6)], ticks, "Evening of"), panels, leave=leave)


def _against(summary: Summary, baseline: Baseline) -> Part:
    shares = Measure.PERIODIC_SHARE, Measure.WITH_PAUSES_SHARE, Measure.IRREGULAR_SHARE
    rows = [
        [
            "This night" + ", too short to judge" * summary.too_short,
            *(shown(share.of(summary), "{:.1f} %") for share in shares),
            *(rate.median_text(summary) or style.UNKNOWN for rate in RATES),
        ],
        [
            f"Baseline (dashed): median of {baseline.nights} earlier nights",
            *(shown(share.usual(baseline), "{:.1f} %") for share in shares),
            *(shown(bpm, "{:.1f}") for bpm in (baseline.breathing_rate_bpm, baseline.heart_rate_bpm)),
        ],
    ]
    headings = "", "Periodic", "With pauses", "Irregular pulse", "Breathing rate", "Heart rate"
    return table(headings, rows, (3, 0.8, 1, 1.1, 1.1, 0.9), "<>>>>>")


def _periodic_bars(by_day: ByDay, usual_percent: float | None) -> ChartPanel:
    def bar(night: Summary) -> Bar:
        if night.too_short or not night.periodic_min:
            return [(night.periodic_percent or 0, style.RULE if night.too_short else style.ACCENT)]
        with_min, without_min = night.periodic_with_pauses_min or 0, night.periodic_without_pauses_min or 0
        tops_min = {None: night.periodic_min, False: with_min + without_min, True: with_min}
        return [
            (100 * top / night.analysable_min, PERIODIC_INKS[kind]) for kind, top in tops_min.items() if top
        ]

    bars = {day: bar(night) for day, night in by_day.items() if night.periodic_percent is not None}
    return _bars("Periodic", "% of analysable", bars, 20, usual_percent, height=44)


def _irregular_bars(by_day: ByDay, usual_percent: float | None) -> ChartPanel:
    """A night's pulse is judged by its own time, since an irregular one can leave little analysable."""
    bars = {
        day: [
            (night.irregular_percent, style.RULE if Measure.IRREGULAR_SHARE.of(night) is None else style.INK)
        ]
        for day, night in by_day.items()
        if night.irregular_percent is not None
    }
    return _bars("Irregular pulse", "% of judged", bars, 100, usual_percent)


def _plain_bars(by_day: ByDay, value: Callable[[Summary], float | None]) -> dict[int, Bar]:
    return {
        day: [(figure, style.RULE if night.too_short else style.MUTED)]
        for day, night in by_day.items()
        if (figure := value(night)) is not None
    }


def _bars(
    title: str,
    unit: str,
    bars: dict[int, Bar],
    least_span: float,
    usual: float | None = None,
    height: float = 26,
) -> ChartPanel:
    if not bars:
        return absent(title, "not measured")
    tops = [top for bar in bars.values() for top, _ in bar]
    ticks = ticks_for([0, usual, *tops], least_span, most=2 if height < 30 else 4)

    def draw(pen: Pen) -> None:
        least = ticks[-1] / height  # a zero leaves a mark, unlike an unknown
        for day, bar in bars.items():
            for top, ink in bar:
                pen.blocks([(day - 0.33, day + 0.33)], (0, max(top, least)), ink)
        _baseline(pen, usual)

    return ChartPanel(title, height, draw, unit, ticks)


def _rates(
    title: str,
    by_day: ByDay,
    rate: Rate,
    least_span: float,
    usual: float | None,
) -> ChartPanel:
    known = {day: spread for day, night in by_day.items() if (spread := rate.spread(night))}
    if not known and not rate.time_beyond(*by_day.values()):
        return absent(title, "not measured")

    def draw(pen: Pen) -> None:
        pen.ranges([(day, spread.p5, spread.p95) for day, spread in known.items()], style.FAINT, 0.8)
        _baseline(pen, usual)
        for short in (False, True):
            medians = [(day, s.median) for day, s in known.items() if by_day[day].too_short == short]
            pen.dots(medians, 3.6 if len(known) < 100 else 2, hollow=short)
        for side in Beyond:
            days = [(day - 0.33, day + 0.33) for day, night in by_day.items() if rate.beyond_min(night, side)]
            pen.edge(days, side.words(rate.range_bpm), top=side is Beyond.OVER)

    centiles = [limit for spread in known.values() for limit in (spread.p5, spread.p95)]
    limits = [usual, *(centiles or rate.range_bpm)]
    return ChartPanel(title, 44, draw, "a minute", ticks_for(limits, least_span))


def _baseline(pen: Pen, usual: float | None) -> None:
    if usual is not None:
        pen.level(usual, style.INK, 0.6, dash=(3, 2))
