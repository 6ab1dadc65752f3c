"""One recording, put through the readers and the analysis that `bedside analyze` uses."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import edfio
import numpy as np

from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Findings
from drivers.recordings import open_recording
from tests.validation.recordings import bridged


@dataclass(frozen=True)
class Case:
    """What analysis is given (signals or beat times), and the truth that it is not given."""

    truth: dict
    rate_hz: float = 0
    signals: dict[str, np.ndarray] = field(default_factory=dict)  # by label
    beats_s: np.ndarray | None = None


@dataclass(frozen=True)
class Result:
    truth: dict
    beats_s: np.ndarray
    breathing: np.ndarray  # rows of time_s, edr, belt
    minutes: list

    def by_minute(self, column, count):
        """The first `count` minutes of a field of Minute; NaN where it is unknown."""
        values = np.full(count, np.nan)
        for minute in self.minutes:
            if (index := round(minute.start_s / 60)) < count:
                values[index] = getattr(minute, column)
        return values


def analyse(case, options=None):
    with tempfile.TemporaryDirectory() as folder:
        recording = open_recording(_nameless_file(case, Path(folder)))
        analyzer, findings = Analyzer(recording.channels, options), Findings()
        for block in recording.blocks():
            findings.extend(analyzer.push(block))
    findings.extend(analyzer.finish())
    beats_s = np.array([beat[0] for beat in findings.beats])
    return Result(case.truth, beats_s, np.reshape(findings.breathing, (-1, 3)), findings.minutes)


def _nameless_file(case, folder):
    if case.beats_s is not None:
        np.savetxt(folder / "case.csv", case.beats_s, fmt="%.3f", header="beat_time_s", comments="")
        return folder / "case.csv"
    signals = []
    for label, samples in case.signals.items():
        whole_seconds = bridged(samples[: int(len(samples) // case.rate_hz * case.rate_hz)])
        signals.append(edfio.EdfSignal(whole_seconds, case.rate_hz, label=label, physical_dimension="mV"))
    edfio.Edf(signals).write(folder / "case.edf")
    return folder / "case.edf"


def rate_by_minute(times_s, count):
    minutes = [times_s[times_s // 60 == minute] for minute in range(count)]
    return np.array([60 / np.diff(t).mean() if len(t) > 1 else np.nan for t in minutes])


def mean(values):
    """NaN of nothing, as when one recording is scored alone."""
    return float(np.mean(values)) if len(values) else np.nan
