"""Checks of the chip, on its own test signals and on a stretch of real recording."""

from collections.abc import Iterator
from contextlib import closing

import numpy as np

from drivers.blocks import joined
from drivers.source import Block, Floats, Source
from ui.doctor.result import Result, judged

TEST_MV = 1.0  # each way
TEST_TOLERANCE = 0.05  # the datasheet's 2 %, and some for the gain
TEST_HZ = 2_048_000 / 2**21  # of a chip whose clock is exact
MOST_NOISE_UV = {1: 8.0, 2: 5.0, 3: 4.0}  # rms by gain: the converter's own noise counts more at a low one
MOST_NOISE_AT_HIGH_GAIN_UV = 3.0  # five times the datasheet's figure for gain 6
WIDEST_RATE_ERROR = 0.025  # of the internal clock, at any temperature
MOST_MISSED = 0.001


def listen(source: Source, duration_s: float) -> Block:
    """The first seconds of a source, or those until its hardware fails."""
    heard = []
    with closing(source.blocks()) as blocks:
        for block in blocks:
            heard.append(block)
            if block.fault or block.end_s >= duration_s:
                break
    return joined(heard)


def check_test_signal(block: Block, rate_hz: float) -> Result:
    """It comes from the chip's own reference and clock, so it proves the gain and the decoding, not those."""
    waves = np.array([_square_wave(samples, rate_hz) for samples in block.samples.values()])
    errors = np.abs(waves / [TEST_MV, TEST_HZ * (block.chip_rate_hz or rate_hz) / rate_hz] - 1).max(axis=1)
    size_mv, frequency_hz = waves[errors.argmax()]
    return judged(
        "Test signal",
        errors.max() <= TEST_TOLERANCE,
        f"±{size_mv:.3f} mV at {frequency_hz:.3f} Hz; nominally ±{TEST_MV:.0f} mV at {TEST_HZ:.3f} Hz.",
        "Check the analogue supply and the reference's capacitors. If they are right, replace the board.",
    )


def check_noise(block: Block, gains: list[int]) -> Result:
    noises_uv = np.array([1000 * _spread(samples) for samples in block.samples.values()])
    limits_uv = np.array([MOST_NOISE_UV.get(gain, MOST_NOISE_AT_HIGH_GAIN_UV) for gain in gains])
    if not noises_uv.all():
        remedy = "The converter is not converting. Check the analogue supply and the reference."
        return judged("Noise", False, "None at all with the inputs shorted, which cannot be.", remedy)
    worst = (noises_uv / limits_uv).argmax()
    return judged(
        "Noise",
        noises_uv[worst] <= limits_uv[worst],
        f"{noises_uv[worst]:.1f} µV rms with the inputs shorted; the limit is {limits_uv[worst]:.0f} µV.",
        "Run from a battery, give the board a clean supply, and move it away from the Pi.",
    )


def check_timing(block: Block, rate_hz: float) -> Iterator[Result]:
    error = (block.chip_rate_hz or 0) / rate_hz - 1
    yield judged(
        "Sample rate",
        abs(error) <= WIDEST_RATE_ERROR,
        f"{block.chip_rate_hz or 0:.2f} a second, {error:+.2%} from {rate_hz:.0f}.",
        "The chip's own clock is within 2.5 %. Check that CLKSEL is high, or that the clock is 2.048 MHz.",
    )
    missed = np.isnan(next(iter(block.samples.values())))
    yield judged(
        "Missed samples",
        missed.mean() <= MOST_MISSED,
        f"{missed.sum()} of {len(missed)}.",
        "Run this with sudo, which gives the reader the priority that it has in the service. If it stays, "
        "stop other programs, set rate_hz = 250, and shorten the SPI and DRDY wires.",
    )


def _square_wave(samples: Floats, rate_hz: float) -> tuple[float, float]:
    """Its size each way in mV, and its frequency."""
    known = np.flatnonzero(~np.isnan(samples))
    low, high = np.percentile(samples[known], [20, 80]) if len(known) else (0, 0)
    flips = known[1:][np.diff(samples[known] > (low + high) / 2)]
    return (high - low) / 2, rate_hz / 2 / float(np.median(np.diff(flips))) if len(flips) > 1 else 0.0


def _spread(samples: Floats) -> float:
    known = samples[~np.isnan(samples)]
    return float((known - known[0]).std()) if len(known) else 0.0
