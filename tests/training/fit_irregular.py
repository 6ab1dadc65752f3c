"""Refits the model of appliance/analysis/ecg/irregular_pulse.py, and prints it.

    python -m tests.training.fit_irregular RECORDINGS

It also prints the share of each rhythm's minutes that is flagged when each record is left out of the fit.
"""

import argparse
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np

from appliance.analysis.dsp import log_odds
from appliance.analysis.ecg.irregular_pulse import RHYTHM, rhythm_features, verdicts_of
from tests.training.regression import pieces, regress
from tests.validation.heart_suites import beat_case
from tests.validation.recordings import AFDB, MITDB
from tests.validation.rhythm_suites import SLEEPERS, ectopic_case, irregular_case, sleeper_case

KNOTS = {
    "least_change": (0.01, 0.02, 0.04, 0.08),
    "serial_correlation": (-0.6, 0),
    "later_correlation": (0.55, 0.8),
    "turning_points": (0.4, 0.55, 0.7),
}
# Normal minutes are most of the data. Ectopic ones are few here, and common in heart failure.
COPIES = {"N": 1, "AFIB": 2, "ectopic": 6}


def minutes_of(beats_s, rhythm):
    """Returns the features of each minute, which are NaN where it is unknown, and its rhythm."""
    rr_s, edges = np.diff(beats_s, prepend=np.nan), beats_s.searchsorted(60 * np.arange(len(rhythm) + 1))
    rows = [rhythm_features(part) for part in np.split(np.where(rr_s <= 3, rr_s, np.nan), edges)[1:-1]]
    return np.concatenate([np.full(1, np.nan, RHYTHM) if row is None else row for row in rows]), rhythm


def fit(records):
    rows, rhythm = (np.concatenate(each) for each in zip(*records, strict=True))
    copies = sum(count * (rhythm == name) for name, count in COPIES.items())
    used = np.repeat(np.arange(len(rows)), copies * np.isfinite(rows["least_change"]))
    return regress(KNOTS, pieces(KNOTS, rows[used]), rhythm[used] == "AFIB")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    data = parser.parse_args().recordings
    cases = [("afdb", irregular_case(data, name)) for name in AFDB]
    cases += [("apnea-ecg", sleeper_case(data, name)) for name in SLEEPERS]
    for name in MITDB:
        cases.append(
            ("mitdb", replace(ectopic_case(data, name), beats_s=beat_case(data, name).truth["beats_s"]))
        )
    records = [minutes_of(case.beats_s, case.truth["rhythm"]) for _, case in cases]
    flags = []
    for index, (rows, _) in enumerate(records):
        model = fit(records[:index] + records[index + 1 :])
        flags.append(verdicts_of(np.pad(log_odds(model, rows), 1)) == 1)
    print(fit(records))
    shares = defaultdict(list)
    for (source, case), flagged in zip(cases, flags, strict=True):
        for name in COPIES.keys() & set(case.truth["rhythm"]):
            shares[source, name].append(flagged[case.truth["rhythm"] == name])
    for (source, name), parts in sorted(shares.items()):
        flagged, own = np.concatenate(parts), [part.mean() for part in parts]
        print(
            f"{source} {name}: {flagged.mean():.3f} of {len(flagged)}; records {min(own):.2f}-{max(own):.2f}"
        )


if __name__ == "__main__":
    main()
