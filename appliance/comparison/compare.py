"""A whole comparison, of a recording or of the runs of a night."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from appliance.analysis.options import AnalysisOptions, Method
from appliance.comparison import noise
from appliance.comparison.standings import Standing, recommend, standings
from appliance.comparison.tally import Excerpt, Tally
from appliance.comparison.trial import Entry, entries_for, observe
from drivers.errors import InputError
from drivers.sensors import LEADS, Channel
from drivers.source import Block

_NOISE_COST = 0.5  # of a level for each second, beside the comparison itself; for the progress bar

Progress = Callable[[float], None]  # told the share that is done


@dataclass(frozen=True)
class Run:
    """An unbroken stretch of a file."""

    start_s: float
    duration_s: float
    blocks: Callable[[], Iterable[Block]]  # from time 0 of the run


@dataclass(frozen=True)
class NoiseTrial:
    start_s: float
    minutes: int
    standings: dict[float, list[Standing]]  # by level


@dataclass(frozen=True)
class Comparison:
    channels: Sequence[Channel]
    minutes: int
    compared_minutes: int  # with a readable ECG, and with the reference if there is one
    standings: list[Standing]
    recommended: Method | None  # None without a reference
    entries: Sequence[Entry] = field(repr=False)  # the rows of the excerpt
    excerpt: Excerpt = field(repr=False)
    noise: NoiseTrial | None = None

    @property
    def has_reference(self) -> bool:
        return self.recommended is not None

    @property
    def whole(self) -> dict[Method, Standing]:
        """The methods as the recorder would run them, the best first."""
        return {row.method: row for row in self.standings if row.lead is None}


def compare(
    runs: Sequence[Run],
    channels: Sequence[Channel],
    options: AnalysisOptions,
    progress: Progress = lambda share: None,
    *,
    with_noise: bool = False,
) -> Comparison:
    _check(runs, channels)
    options = replace(options, method=AnalysisOptions.method)  # the reference must not depend on the choice
    total_s = sum(run.duration_s for run in runs)
    noise_s = with_noise * _NOISE_COST * len(noise.LEVELS) * min(total_s, noise.STRETCH_S)
    share = total_s / (total_s + noise_s)
    tally, minutes = _tally(runs, channels, options, lambda done_s: progress(share * done_s / total_s))
    comparison = Comparison(
        channels=channels,
        minutes=minutes,
        compared_minutes=len(tally.scores),
        standings=standings(tally),
        recommended=recommend(tally) if tally.has_reference else None,
        entries=tally.entries,
        excerpt=tally.typical_minute(),
    )
    if not with_noise:
        return comparison
    trial = _noise_trial(runs, channels, options, tally, lambda done: progress(share + (1 - share) * done))
    return replace(comparison, noise=trial)


def _check(runs: Sequence[Run], channels: Sequence[Channel]) -> None:
    if not channels:
        raise InputError(
            "The file holds beat times alone, from which only `rsa` derives breathing, so there is "
            "nothing to compare. Give a recording of the ECG itself, or use `bedside analyze`."
        )
    if not any(channel.sensor in LEADS for channel in channels):
        raise InputError(
            "The file holds a belt but no ECG to derive breathing from. Name the ECG with --ecg if there "
            "is one, or use `bedside analyze` for the belt alone."
        )
    if (longest_s := max((run.duration_s for run in runs), default=0)) < 60:
        raise InputError(
            f"The file is too short: {int(longest_s)} s unbroken. Give at least a minute, or better a night."
        )


def _tally(
    runs: Sequence[Run], channels: Sequence[Channel], options: AnalysisOptions, progress: Progress
) -> tuple[Tally, int]:
    """Against the belt if it is ever of use; and how many minutes there were."""
    entries, minutes = entries_for(channels), 0
    with_belt, without = Tally(entries, has_reference=True), Tally(entries, has_reference=False)
    for run in runs:
        for minute in observe(run.blocks(), channels, options, entries):
            on_the_files_axis = replace(minute, start_s=run.start_s + minute.start_s)
            with_belt.add(on_the_files_axis)
            if not with_belt.scores:
                without.add(on_the_files_axis)
            minutes += run.duration_s - minute.start_s > 30
            progress(60 * minutes)
    if not (with_belt.scores or without.scores):
        raise InputError(
            "No minute shows a clear heartbeat, so no method can derive breathing. Check that someone "
            "lay on the electrodes, and in a recording the channel and its rate (--ecg, --fs)."
        )
    return with_belt if with_belt.scores else without, minutes


def _noise_trial(
    runs: Sequence[Run],
    channels: Sequence[Channel],
    options: AnalysisOptions,
    tally: Tally,
    progress: Progress,
) -> NoiseTrial:
    _, run, start_s = max(_stretches(runs, tally.starts_s), key=lambda stretch: stretch[0])
    stretch = noise.stretch_of(run.blocks(), channels, start_s, start_s + noise.STRETCH_S)
    by_level = {}
    for level, noisy in zip(
        noise.LEVELS, noise.under_noise(stretch, channels, options, tally.has_reference), strict=True
    ):
        by_level[level] = standings(noisy) if noisy.scores else []
        progress(len(by_level) / len(noise.LEVELS))
    return NoiseTrial(run.start_s + start_s, len(noisy.scores), by_level)


def _stretches(runs: Sequence[Run], compared_s: Sequence[float]) -> Iterator[tuple[int, Run, int]]:
    """How many of the compared minutes each would hold, its run, and its start within that."""
    for run in runs:
        for start_s in range(0, int(run.duration_s), 60):
            end_s = min(start_s + noise.STRETCH_S, run.duration_s)
            first, last = (bisect_left(compared_s, run.start_s + time_s) for time_s in (start_s, end_s))
            yield last - first, run, start_s
