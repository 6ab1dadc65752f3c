"""Checks the electrodes and the belt, with someone lying still on the bed."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing

import numpy as np
from scipy.signal import detrend, welch

from appliance.analysis.ecg import EcgStage
from appliance.analysis.findings import Quality
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.signals import Inputs
from drivers.blocks import joined
from drivers.sensors import Channel, Sensor
from drivers.source import Block, Floats, Source
from ui.doctor.result import CheckOutcome, CheckResult, pass_or_fail

NAMES = {Sensor.TYPE_I: "Type I", Sensor.TYPE_III: "Type III", Sensor.BELT: "Belt"}
ELECTRODES = {Sensor.TYPE_I: ("left shoulder", "right shoulder"), Sensor.TYPE_III: ("legs", "pillow")}
SENSOR_TEST_S = 20.0  # two slow breaths
MAINS_HZ = (50, 60)
MOST_HUM_MV = 0.5  # rms. The notch filter copes with more, but this much means that a contact is poor
MOST_CLIPPED_SHARE = 0.01
LEAST_GOOD_SHARE = 0.5  # of the seconds, so that a brief movement does not fail the check
HUM_WINDOW_S = 2  # of Welch's method, which gives bins of 0.5 Hz
HUM_HALF_WIDTH_HZ = 1.5  # holds the window's main lobe, and the drift of the mains
BELT_STEP_S = 0.5  # a mean over this long keeps the breaths, and removes hum and most noise
TENTHS_PER_STEP = 5
SECOND_DIFFERENCE_GAIN = 6  # in the variance of white noise: 1 + 4 + 1
LEAST_EXCURSION_MV = 0.01
LEAST_EXCURSION_TO_NOISE = 12  # noise alone spans about 5 of its standard deviations
LIE_DOWN = "Lie still on the bed, with bare skin on the textile, and run this again."
_HEEL_STRIP_OFF = CheckResult(
    "Driven leg",
    CheckOutcome.FAILED,
    "No contact at the heel strip, and neither lead works without it.",
    "Take off socks, put bare skin on the strip, and run this again. If it stays, check its wire and snap.",
)


def examine_sensors(source: Source) -> Iterator[CheckResult]:
    """Reads some seconds from a source that has no chip, and checks its sensors."""
    return check_sensors(read_first_seconds(source, SENSOR_TEST_S), source.channels, {})


def read_first_seconds(source: Source, duration_s: float) -> Block:
    """Returns the first seconds of a source as one block, or fewer if its hardware fails."""
    received = []
    with closing(source.blocks()) as blocks:
        for block in blocks:
            received.append(block)
            if block.fault or block.end_s >= duration_s:
                break
    return joined(received)


def check_sensors(
    block: Block, channels: Sequence[Channel], off: Mapping[Sensor, tuple[bool, bool]]
) -> Iterator[CheckResult]:
    """Yields results for each lead's contact and hum, and for the belt.

    `off` tells which of each lead's two electrodes the chip last found to be off.
    """
    inputs = Inputs(channels)
    ecg_stage = EcgStage(inputs, AnalysisOptions())
    inputs.push(block)
    ecg_stage.advance()
    if block.driven_leg_off:
        yield _HEEL_STRIP_OFF
    for channel in channels:
        samples = _interpolate_gaps(block.samples[channel.sensor])
        if channel.sensor is Sensor.BELT:
            yield _belt(samples, channel)
            continue
        if block.driven_leg_off:
            continue
        quality = ecg_stage.signals.lead_quality[channel.sensor]
        seconds = quality.by_time(0, quality.until_s)
        yield _contact(samples, channel, seconds, off.get(channel.sensor, (False, False)))
        if not _clipped(samples, channel):
            yield _hum(samples, channel)


def _contact(samples: Floats, channel: Channel, qualities: np.ndarray, off: tuple[bool, bool]) -> CheckResult:
    check, places = f"{NAMES[channel.sensor]} contact", ELECTRODES[channel.sensor]
    if loose := [place for place, is_off in zip(places, off, strict=True) if is_off]:
        remedy = f"{LIE_DOWN} If it stays, check that wire and its snap, and the driven leg."
        return CheckResult(
            check, CheckOutcome.FAILED, f"No contact at the {' and the '.join(loose)}.", remedy
        )
    both = " and ".join(places)
    if _clipped(samples, channel):
        remedy = f"{LIE_DOWN} If it stays, check both wires and the driven leg, or lower ecg_gain."
        return CheckResult(check, CheckOutcome.FAILED, f"The signal from the {both} is out of range.", remedy)
    good = float(np.mean(qualities == Quality.GOOD)) if len(qualities) else 0.0
    return pass_or_fail(
        check,
        good >= LEAST_GOOD_SHARE,
        f"The {both} show a heartbeat {good:.0%} of the time.",
        f"{LIE_DOWN} Dry textile needs some minutes on the skin.",
    )


def _hum(samples: Floats, channel: Channel) -> CheckResult:
    length = min(round(HUM_WINDOW_S * channel.rate_hz), len(samples))
    frequencies_hz, density = welch(samples, channel.rate_hz, nperseg=length)
    powers = {
        hz: density[np.abs(frequencies_hz - hz) <= HUM_HALF_WIDTH_HZ].sum() * channel.rate_hz / length
        for hz in MAINS_HZ
    }
    mains_hz = max(powers, key=powers.__getitem__)
    hum_mv = np.sqrt(powers[mains_hz])
    return pass_or_fail(
        f"{NAMES[channel.sensor]} hum",
        hum_mv <= MOST_HUM_MV,
        f"{hum_mv:.2f} mV rms at {mains_hz} Hz.",
        "Unplug electric blankets and chargers near the bed, twist the lead wires, and check the driven leg.",
        CheckOutcome.WARNING,
    )


def _belt(samples: Floats, channel: Channel) -> CheckResult:
    if _clipped(samples, channel):
        remedy = "Check its wires and its bias resistors, or lower belt_gain."
        return CheckResult("Belt", CheckOutcome.FAILED, "The signal is out of range.", remedy)
    size = round(BELT_STEP_S * channel.rate_hz)
    steps = samples[: len(samples) // size * size].reshape(-1, size)
    excursion_mv = float(np.ptp(detrend(steps.mean(axis=1))))
    # From tenths of a second, in which the hum of either mains cancels.
    tenths = steps.reshape(len(steps), TENTHS_PER_STEP, -1).mean(axis=2)
    noise_mv = float(np.diff(tenths, 2).std() / np.sqrt(SECOND_DIFFERENCE_GAIN * TENTHS_PER_STEP))
    return pass_or_fail(
        "Belt",
        excursion_mv >= max(LEAST_EXCURSION_MV, LEAST_EXCURSION_TO_NOISE * noise_mv),
        f"It swings by {excursion_mv:.3f} mV.",
        "That is no breathing. Fit it snugly and check its wires; with no belt, set belt_channel = 0.",
    )


def _clipped(samples: Floats, channel: Channel) -> bool:
    low, high = channel.limits or (-np.inf, np.inf)
    return bool(np.mean((samples <= low) | (samples >= high)) > MOST_CLIPPED_SHARE)


def _interpolate_gaps(samples: Floats) -> Floats:
    known = np.flatnonzero(~np.isnan(samples))
    return np.interp(np.arange(len(samples)), known, samples[known])
