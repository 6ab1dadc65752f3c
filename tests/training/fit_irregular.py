"""Refits the model of appliance/analysis/ecg/irregular_pulse.py, and prints it.

    python -m tests.training.fit_irregular RECORDINGS

It also prints the share of each rhythm's minutes that is flagged when each record is left out of the fit.
"""

import argparse
from pathlib import Path

import numpy as np

from appliance.analysis.dsp import log_odds
from appliance.analysis.ecg.irregular_pulse import RHYTHM, rhythm_features, verdicts_of
from tests.training.regression import pieces, regress
from tests.validation.heart_suites import beat_case
from tests.validation.recordings import AFDB, MITDB
from tests.validation.rhythm_suites import ectopic_case, irregular_case

KNOTS = {
    "least_change": (0.01, 0.02, 0.04, 0.08),
    "serial_correlation": (-0.6, 0, 0.6),
    "later_correlation": (0.55, 0.8),
}
ECTOPIC_COPIES = 3  # such minutes are few here, and common in heart failure


def minutes_of(beats_s, rhythm):
    """Returns the features of each minute, which are NaN where it is unknown, and its rhythm."""
    rr_s, edges = np.diff(beats_s, prepend=np.nan), beats_s.searchsorted(60 * np.arange(len(rhythm) + 1))
    rows = [rhythm_features(part) for part in np.split(np.where(rr_s <= 3, rr_s, np.nan), edges)[1:-1]]
    return np.concatenate([np.full(1, np.nan, RHYTHM) if row is None else row for row in rows]), rhythm


def fit(records):
    rows, rhythm = (np.concatenate(each) for each in zip(*records, strict=True))
    copies = np.isin(rhythm, ("AFIB", "N")) + ECTOPIC_COPIES * (rhythm == "ectopic")
    used = np.repeat(np.arange(len(rows)), copies * np.isfinite(rows["least_change"]))
    return regress(KNOTS, pieces(KNOTS, rows[used]), rhythm[used] == "AFIB")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("recordings", type=Path)
    data = parser.parse_args().recordings
    cases = [irregular_case(data, name) for name in AFDB]
    records = [minutes_of(case.beats_s, case.truth["rhythm"]) for case in cases]
    for name in MITDB:
        records.append(
            minutes_of(beat_case(data, name).truth["beats_s"], ectopic_case(data, name).truth["rhythm"])
        )
    flags = []
    for index, (rows, _) in enumerate(records):
        model = fit(records[:index] + records[index + 1 :])
        flags.append(verdicts_of(np.pad(log_odds(model, rows), 1)) == 1)
    print(fit(records))
    for source, part in (("afdb", slice(len(AFDB))), ("mitdb", slice(len(AFDB), None))):
        flagged, rhythm = np.concatenate(flags[part]), np.concatenate([each for _, each in records[part]])
        shares = {name: flagged[rhythm == name] for name in ("AFIB", "N", "ectopic") if name in rhythm}
        print(
            source, *(f"{name} {each.mean():.3f} of {len(each)}" for name, each in shares.items()), sep="; "
        )


if __name__ == "__main__":
    main()
