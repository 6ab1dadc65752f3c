"""Makes waveforms in any unit, with any offset and drift, fit to be plotted."""

from itertools import accumulate

from ui.screen.drawing.plots import Values

BREATH_LEVEL_S = 15.0  # longer than the slowest breath, and soon over after the sleeper has turned
_PEAK_SHARE = 0.95  # the rest may be movement, which is let run off the plot
_HEADROOM = 1.15


def levelled(values: Values, count: int) -> list[float | None]:
    """Less the mean of the `count` values around each."""
    means = averaged(values, count)
    return [
        None if value is None or mean is None else value - mean
        for value, mean in zip(values, means, strict=True)
    ]


def averaged(values: Values, count: int) -> list[float | None]:
    """A moving mean of the known values. At either end its window stops moving, rather than shrink."""
    count = min(max(1, count), len(values))
    sums = [0.0, *accumulate([value or 0.0 for value in values])]
    known = [0, *accumulate([value is not None for value in values])]
    means = [
        (after - before) / (more - fewer) if more > fewer else None
        for before, after, fewer, more in zip(sums, sums[count:], known, known[count:], strict=False)
    ]
    means = means[:1] * (count // 2) + means + means[-1:] * ((count - 1) // 2)
    return [None if value is None else mean for value, mean in zip(values, means, strict=False)]


def reach(values: Values) -> float:
    """How far from zero a plot must go to hold the breaths among levelled values."""
    sizes = sorted([abs(value) for value in values if value is not None])
    return _HEADROOM * sizes[int(_PEAK_SHARE * len(sizes))] if sizes else 0.0


def extent(values: Values) -> tuple[float, float]:
    known = [value for value in values if value is not None]
    return (min(known), max(known)) if known else (0.0, 0.0)
