"""The figures of each entry over all minutes, and the method to recommend. None is unknown."""

import math
from collections import Counter
from dataclasses import dataclass

import numpy as np

from appliance.analysis.depth import MEASURES
from appliance.analysis.findings import Lead
from appliance.analysis.options import AnalysisOptions, Method
from appliance.comparison import likeness
from appliance.comparison.tally import Tally, known_median
from appliance.comparison.trial import Entry, is_fused
from appliance.summary import CLOSE_BPM

_LEAST_CORRELATION = 0.5  # for a delay to mean anything
# A rival has to beat the default by this share of the minutes, and by this many standard errors: the best
# of seven rivals is ahead by two now and then, by chance.
_LEAST_GAIN, _LEAST_ERRORS = 0.05, 2.5


@dataclass(frozen=True)
class Standing:
    """The fields are the keys of `compare --json`. Shares are of the minutes compared."""

    method: Method
    lead: Lead | None
    hilbert_choice: bool  # selection takes this lead more than any other,
    hilbert_share: float | None  # for this share of the time
    answered: float
    right: float | None
    wrong: float | None
    rate_error_bpm: float | None
    correlation: float | None
    delay_s: float | None
    unsteadiness_bpm: float | None
    agreement: float | None
    depth: dict[str, float | None]

    @property
    def suits(self) -> bool:
        """It is right at least half of the time."""
        return (self.right or 0) >= 0.5


def standings(tally: Tally) -> list[Standing]:
    """The best method first, each followed by its leads."""
    scores = np.array(tally.scores)
    rows = [_standing(tally, index, scores[:, index]) for index in range(len(tally.entries))]
    rank = {row.method: _rank(row) for row in rows if row.lead is None}
    return sorted(rows, key=lambda row: (rank[row.method], row.method))


def recommend(tally: Tally) -> Method:
    """The default, unless another suits and is clearly better. A wrong rate costs what a right one gains."""
    errors_bpm = np.array(tally.scores)["error_bpm"].T
    merits = {
        entry.method: (errors <= CLOSE_BPM) * 1.0 - (errors > CLOSE_BPM)
        for entry, errors in zip(tally.entries, errors_bpm, strict=True)
        if entry.lead is None
    }
    default, best = AnalysisOptions.method, standings(tally)[0]
    gains = merits[best.method] - merits[default]
    standard_error = math.sqrt((gains**2).sum()) / len(gains)  # if neither were the better
    clearly = gains.mean() >= max(_LEAST_GAIN, _LEAST_ERRORS * standard_error)
    return best.method if clearly and best.suits else default


def _standing(tally: Tally, index: int, scores: np.ndarray) -> Standing:
    entry = tally.entries[index]
    errors_bpm = scores["error_bpm"][np.isfinite(scores["error_bpm"])].astype(float)
    correlation = known_median(scores["correlation"])
    chosen = _choices(tally, entry)
    return Standing(
        method=entry.method,
        lead=entry.lead,
        hilbert_choice=bool(chosen) and chosen.most_common(1)[0][0] == entry.lead,
        hilbert_share=chosen[str(entry.lead)] / chosen.total() if chosen else None,
        answered=float(np.isfinite(scores["rate_bpm"]).mean()),
        right=float((errors_bpm <= CLOSE_BPM).sum() / len(scores)) if tally.has_reference else None,
        wrong=float((errors_bpm > CLOSE_BPM).sum() / len(scores)) if tally.has_reference else None,
        rate_error_bpm=float(errors_bpm.mean()) if len(errors_bpm) else None,
        correlation=_known(correlation),
        delay_s=_known(likeness.delay_s(tally.by_lag[index])) if correlation >= _LEAST_CORRELATION else None,
        unsteadiness_bpm=_known(known_median(scores["unsteadiness_bpm"])),
        agreement=_known(known_median(scores["agreement"])),
        depth={m.__name__: _known(known_median(d)) for m, d in zip(MEASURES, scores["depth"].T, strict=True)},
    )


def _choices(tally: Tally, entry: Entry) -> Counter[str]:
    """Among this entry and its rivals."""
    if entry.lead is None or is_fused(entry.method):
        return Counter()
    choices = tally.choices[tally.entries.index(Entry(entry.method))]
    return Counter({lead: count for lead, count in choices.items() if lead})


def _rank(row: Standing) -> tuple[float, float]:
    if row.right is None or row.wrong is None:
        return row.unsteadiness_bpm or math.inf, 0
    return round(row.wrong - row.right, 9), -(row.correlation or 0)


def _known(value: float) -> float | None:
    return value if math.isfinite(value) else None
