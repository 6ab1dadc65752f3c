"""Words the few sentences with which a night's report begins."""

from dataclasses import dataclass
from typing import Self

from appliance.analysis.findings import SHORTEST_PAUSE_S, Kind, Quality
from appliance.export.contents import Contents
from appliance.export.report import style
from appliance.export.report.attention import Concern, attention, concerns, is_unusually_irregular
from appliance.export.report.clock import ReportClock
from appliance.export.report.rises import RISE_CAVEAT
from appliance.export.report.style import Part, text
from appliance.export.words import counted, hours, periodic_kinds
from appliance.history import Baseline
from appliance.summary import NO_VERDICT, SHORTEST_JUDGED_MIN, Summary, of_kind, shows_pauses, why_lost

REASONS = {
    Quality.MOVING.label: "movement",
    Quality.NOISE.label: "noise",
    Quality.SLIPPED.label: "belt slipped",
    Quality.NO_CONTACT.label: "no contact",
    Quality.MISSING.label: "not recorded",
    NO_VERDICT: "no verdict",
}
_MUCH_LOST = 1 / 3  # bed electrodes commonly lose up to this much
_NEARLY_ALL_PERCENT = 90


@dataclass(frozen=True)
class NightFindings:
    """Holds the sentences in the order in which they are read."""

    concerns: list[list[Concern]]  # by topic
    warning: str  # may be empty
    sentences: list[str]
    caveats: list[str]

    @classmethod
    def of(cls, contents: Contents, clock: ReportClock) -> Self:
        summary, baseline = contents.summary, contents.baseline
        sentences = [_periodic(summary), _pauses(summary)] if summary.monitored_min else []
        irregular = None
        if is_unusually_irregular(summary, baseline):
            short = f"Irregular pulse {_how_long_irregular(summary)}."
            irregular = Concern(_irregular(summary, baseline), short, "Irregular pulse.")
        elif summary.irregular_visible_min:
            sentences.append(_irregular(summary, baseline))
        alarms = [(alarm, f"at {clock.at(alarm.start_s)}") for alarm in of_kind(contents.events, Kind.ALARM)]
        found = concerns([summary], alarms, irregular, contents.rises)
        return cls(found, _warning(contents), sentences, _caveats(contents, clock))

    def parts(self) -> list[Part]:
        """Returns them as the top of page 1."""
        return [
            *attention(self.concerns),
            *[text(self.warning, style.WARNING)] * bool(self.warning),
            *(text(sentence, style.FINDING) for sentence in self.sentences),
            *[text(" ".join(self.caveats), style.LABEL)] * bool(self.caveats),
        ]

    def plain_text(self) -> str:
        """Returns them in full, as one paragraph."""
        full = [concern.full for topic in self.concerns for concern in topic]
        return " ".join(filter(None, [*full, self.warning, *self.sentences, *self.caveats]))


def duration_text(seconds: float | None) -> str:
    if seconds is None:
        return style.UNKNOWN
    return f"{seconds:.0f} s" if round(seconds) < 120 else hours(seconds / 60)


def _warning(contents: Contents) -> str:
    summary = contents.summary
    if not summary.monitored_min:
        return "This night is too short to judge: no sensor showed anyone in bed."
    hidden_min = sum(bool(m.irregular) and why_lost(m) == NO_VERDICT for m in contents.monitored)
    if hidden_min >= max(SHORTEST_JUDGED_MIN, _MUCH_LOST * summary.monitored_min):
        hidden = f"for {hours(hidden_min)}, in which the pulse was irregular."
        rest = " The rest is too short to judge." * bool(summary.too_short and summary.analysable_min)
        return f"Periodic breathing could not be judged {hidden}{rest}"
    if summary.too_short:
        had = f"only {hours(summary.analysable_min)}" if summary.analysable_min else "none of it"
        needed = f"{SHORTEST_JUDGED_MIN // 60} h are needed"
        return f"This night is too short to judge: {had} could be analysed, and {needed}."
    lost = 1 - summary.analysable_min / summary.monitored_min
    if lost > _MUCH_LOST:
        return f"{100 * lost:.0f} % of the monitored time was lost: what follows is of part of the night."
    return ""


def _periodic(summary: Summary) -> str:
    analysed = f"the {hours(summary.analysable_min)} that could be analysed"
    if summary.periodic_min is None:
        return "Nothing can be said of periodic breathing."
    if not summary.periodic_min:
        return f"No periodic breathing was found in {analysed}."
    cycle = f", with a cycle of about {summary.cycle_s:.0f} s" if summary.cycle_s else ""
    return (
        f"Breathing was periodic for {hours(summary.periodic_min)}, {summary.periodic_percent:.1f} % of "
        f"{analysed}, in {counted(summary.episodes or 0, 'episode')}{cycle}: {periodic_kinds(summary)}."
    )


def _pauses(summary: Summary) -> str:
    if summary.pauses is None:
        return "Pauses could not be seen, since that takes a working chest belt."
    seen = f"In the {hours(summary.pauses_visible_min)} with a working belt"
    if not summary.pauses:
        return f"{seen} there was no pause of {SHORTEST_PAUSE_S} s or more."
    longest = f"{summary.longest_pause_s:.0f} s"
    if summary.pauses == 1:
        return f"{seen} there was 1 pause, of {longest}."
    return (
        f"{seen} there were {summary.pauses} pauses of {SHORTEST_PAUSE_S} s or more, the longest {longest}."
    )


def _irregular(summary: Summary, baseline: Baseline | None) -> str:
    judged = f"the {hours(summary.irregular_visible_min)} that could be judged"
    usual_percent = baseline.irregular_percent if baseline else None
    usually = "" if usual_percent is None else f" (usually {usual_percent:.0f} %)"
    if not summary.irregular_min:
        return f"No irregular pulse was found in {judged}{usually * bool(usual_percent)}."
    share = f"{summary.irregular_percent:.1f} % of {judged}"
    return f"The pulse was irregular {_how_long_irregular(summary)}, {share}{usually}."


def _how_long_irregular(summary: Summary) -> str:
    """Speaks of the whole night only if the pulse could be judged through most of one."""
    percent = summary.irregular_percent or 0
    enough_min = max(SHORTEST_JUDGED_MIN, (1 - _MUCH_LOST) * summary.monitored_min)
    if percent < _NEARLY_ALL_PERCENT or summary.irregular_visible_min < enough_min:
        return f"for {hours(summary.irregular_min or 0)}"
    return "all night" if percent == 100 else "nearly all night"


def _caveats(contents: Contents, clock: ReportClock) -> list[str]:
    night, summary = contents.night, contents.summary
    caveats = []
    beltless = sum(m.periodic is not None and not shows_pauses(m) for m in contents.monitored)
    if (summary.analysable_min or summary.breathing_rate_bpm) and not night.header.channels:
        caveats.append("All that is said of breathing is inferred from heartbeats' timing, and is unsure.")
    elif 2 * beltless > summary.analysable_min:
        caveats.append(f"{hours(beltless)} were judged without a working belt, which is less sure.")
    if contents.rises:
        caveats.append(RISE_CAVEAT)
    if len(summary.stays_s) > 1:
        stays = f"{len(summary.stays_s)} stays in bed"
        caveats.append(
            f"The figures cover {stays}; the time between them counts as neither monitored nor lost."
        )
    if change_h := clock.change_h:
        way = "forward" if change_h > 0 else "back"
        caveats.append(f"The clocks went {way} {abs(change_h):g} h; lengths of time are true.")
    if any(run.anchor and run.anchor.boot_id and not run.anchor.confirmed for run in night.runs):
        caveats.append("The monitor's clock had not been checked against the network.")
    if night.runs and not night.runs[-1].finished:
        caveats.append(f"Recording had not ended: this is the night as it stood at {clock.at(night.end_s)}.")
    return caveats
