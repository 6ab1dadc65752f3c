"""The suites, with their bars and the peers that can run on them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

from tests.validation import bed_suites as bed
from tests.validation import breathing_suites as breathing
from tests.validation import heart_suites as heart
from tests.validation import peers
from tests.validation import periodic_suites as periodic
from tests.validation import rhythm_suites as rhythm
from tests.validation.case import analyse
from tests.validation.recordings import AFDB, APNEA_BELT, APNEA_ECG, BIDMC, MARSH, MITDB, ONE_LEAD, UNOVIS


@dataclass(frozen=True)
class Bar:
    sign: str
    value: float

    def met_by(self, figure):
        """Never by NaN."""
        return figure >= self.value if self.sign == "≥" else figure <= self.value

    def __str__(self):
        return f"{self.sign} {self.value:g}"


@dataclass(frozen=True)
class Suite:
    records: Iterable
    case: Callable  # (folder, record) -> Case
    figures: Callable  # results -> {figure: value}
    bars: dict[str, Bar]
    peers: tuple[str, ...] = ()

    def run(self, data, options=None, records=None):
        return [analyse(self.case(data, name), options) for name in records or self.records]

    def peer_figures(self, data):
        """The figures of each of its peers that is installed."""
        return {
            peer: self.figures([peers.run(peer, self.case(data, name)) for name in self.records])
            for peer in filter(peers.is_installed, self.peers)
        }


def misses(figures, bars):
    return [
        f"{name} {figures[name]:.4g} is not {bar}"
        for name, bar in bars.items()
        if not bar.met_by(figures[name])
    ]


least, most = partial(Bar, "≥"), partial(Bar, "≤")
BOTH, NEUROKIT = ("SleepECG", "NeuroKit2"), ("NeuroKit2",)

SUITES = {
    "beats": Suite(MITDB, heart.beat_case, heart.beat_figures,
                   {"f1": least(0.997), "worst_f1": least(0.97)}, BOTH),
    "bed": Suite(heart.BED_RECORDS, heart.bed_case, heart.bed_figures,
                 {"shown": least(0.93), "wrong": most(0.005), "phantom": most(0)}, BOTH),
    "real-bed": Suite(UNOVIS, heart.real_bed_case, heart.real_bed_figures,
                      {"shown": least(0.88), "wrong": most(0.02)}, BOTH),
    "bed-patients": Suite(bed.PAIRS, bed.patient_case, heart.real_bed_figures, {}, BOTH),
    "irregular": Suite(AFDB, rhythm.irregular_case, rhythm.irregular_figures,
                       {"sensitivity": least(0.95), "specificity": least(0.97)}),
    "ectopic": Suite(MITDB, rhythm.ectopic_case, rhythm.irregular_figures, {}),
    "breathing": Suite(BIDMC, breathing.breathing_case, breathing.rate_figures,
                       {"mae": most(0.45), "within_2": least(0.95), "r": least(0.86)}, NEUROKIT),
    "one-lead": Suite(ONE_LEAD, breathing.one_lead_case, breathing.rate_figures,
                      {"mae": most(0.6), "within_2": least(0.78)}, NEUROKIT),
    "changing-ecg": Suite(MARSH, breathing.changing_ecg_case, breathing.rate_figures,
                          {"mae": most(0.7), "within_2": least(0.85)}, NEUROKIT),
    "belt": Suite(BIDMC, breathing.belt_case, breathing.rate_figures,
                  {"mae": most(0.35), "within_2": least(0.98)}, NEUROKIT),
    "changing-belt": Suite(MARSH, breathing.changing_belt_case, breathing.rate_figures,
                           {"mae": most(0.35), "within_2": least(0.97)}, NEUROKIT),
    "periodic-heart": Suite(APNEA_ECG, periodic.heart_case, periodic.night_figures,
                            {"accuracy": least(0.87), "healthy_flagged": most(0.02)}),
    "periodic-belt": Suite(APNEA_BELT, periodic.belt_case, periodic.night_figures,
                           {"accuracy": least(0.90), "healthy_flagged": most(0.02)}),
    "periodic-ecg": Suite(periodic.ECG_RECORDS, periodic.ecg_case, periodic.ecg_figures,
                          {"worst_found": least(0.60), "steady_flagged": most(0.02)}),
    "heart-failure": Suite(periodic.HEART_FAILURE_RECORDS, periodic.heart_failure_case,
                           periodic.heart_failure_figures,
                           {"found": least(0.90), "cycle_error": most(0.10), "healthy_flagged": most(0.02)}),
    "central": Suite(periodic.CENTRAL_RECORDS, periodic.central_case, periodic.central_figures,
                     {"clear_flagged": most(0.03)}),
}  # fmt: skip
