"""Keeps how each lead looked while it showed a clear heartbeat, for comparison with later seconds.

The signal quality and the QRS detector adapt within 12 s, and so take the noise or the P waves of a stopped
heart for beats. A reference does not adapt.

Method: quartiles over the last minute of clear beats, which leave out ectopic beats and movements, with the
hum and the last beats' templates. The QRS height and the noise have their lower quartile. What shows a
movement has its upper one, since on bed electrodes it comes and goes with every breath.
Source: our own design.
Units: every threshold is a share or a multiple of the reference, so the lead's gain does not matter.
Latency: none beyond the signal quality's.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import median

import numpy as np

from appliance.analysis.buffers import Rows, SignalBuffer
from appliance.analysis.dsp import ratio
from appliance.analysis.ecg.signal_quality import LeadProcessor
from appliance.analysis.ecg.sqi import SQI_HISTORY_S, TEMPLATE_MEMORY_S
from appliance.analysis.ecg.wavelet import BINS_HZ, COARSE, MIDDLE, template_match
from appliance.analysis.findings import Quality
from appliance.analysis.signals import ECG_HZ
from drivers.source import Indices

# What a reference needs
REFERENCE_S = 60  # so that a QRS that fades out within a minute is still missed
LEAST_BEATS = 8  # clear ones, so that a few seconds of noise that passed for beats make no reference
CLEAR_LOG_ODDS = 2.0  # of a second's SQI
RECENT_S = 20
LEAST_RECENT_SHARE = 0.6  # of that time must be good, and of its beats clear
SAME_LOSS_S = 10  # a lead that lost the heartbeat this much earlier than another had come loose
LATEST_BEATS = 5  # turning over changes the hum, so that of the last few beats is allowed too

# Deflections, as shares of the QRS
SMALL_HEIGHT = 0.25  # P waves stay below this on the better lead, and no beat does on every lead
QRS_HEIGHT = 0.6  # a deflection this tall on any lead is neither a P wave nor noise
ATRIAL_AMPLITUDE = 0.15  # the f waves of atrial fibrillation stay below this
NOISE_PEAK = 3.0  # times a second's noise: no taller deflection is part of that noise
BLUNT = 0.85  # of the QRS's ratio of the middle scale to the coarse one: a P wave has less
NARROW_SHARPNESS = 1.1  # that ratio, without the artefact filter, of a QRS narrow enough to show through it
SAME_SHAPE_CORRELATION = 0.95
SAME_BEAT_MATCH = 2.0  # the template match of a beat of the same size and shape: a mismatch of 13 %

# A disturbance exceeds both a multiple of the reference and a share of the QRS.
WANDER_RATIO, WANDER_SHARE = 3.0, 0.8  # breathing and slow drift stay below this
NOISE_RATIO, NOISE_SHARE = 2.5, 0.15
HUM_RATIO, HUM_SHARE = 4.0, 0.05  # up or down: an open input is an aerial, and a shorted one has no hum
# A gentle movement raises the quietest part of the envelope and the wander together, for some seconds.
# These were chosen on public ECGs, as they are and with recorded electrode motion added.
GENTLE_RATIO, GENTLE_SHARE, GENTLE_WANDER_RATIO = 1.5, 0.04, 1.3


@dataclass(frozen=True)
class LeadReference:
    """Holds one lead's usual values, and answers questions about a later second of that lead."""

    lead: LeadProcessor
    height: float  # of the QRS, in the middle scale's envelope
    sharpness: float
    amplitude: float
    noise: float
    quietest: float
    wander: float
    hum_range: tuple[float, float]
    templates: Rows
    last_s: int  # the second of the last clear beat
    filtered: bool  # that beat was seen through the artefact filter

    def is_connected(self, second: int) -> bool:
        """Tells whether the input is not off, flat, railed or missing, and has about the hum that it had."""
        hum = math.sqrt(self.lead.preprocessor.hum_power.at(second))
        (lowest, highest), floor = self.hum_range, HUM_SHARE * self.amplitude
        changed = hum > max(HUM_RATIO * highest, floor) or lowest > max(HUM_RATIO * hum, floor)
        return bool(self.lead.state.at(second)["gapless"]) and not changed

    def is_shaken(self, second: int) -> bool:
        """Tells whether the baseline jumps or the contact changes, as they do when the sleeper gets up."""
        most = max(WANDER_RATIO * self.wander, WANDER_SHARE * self.amplitude)
        return bool(self._sqi(second)["baseline_wander"] > most) or not self.is_connected(second)

    def is_disturbed(self, second: int) -> bool:
        """Tells whether the lead is shaken or noisy. A run of ectopic beats is no noise, since it repeats."""
        noisy = self._noise(second) > max(NOISE_RATIO * self.noise, NOISE_SHARE * self.height)
        return bool(noisy and self._sqi(second)["log_odds"] < 0) or self.is_shaken(second)

    def shows_gentle_movement(self, start_s: int, end_s: int) -> bool:
        """Tells whether the noise and the wander are raised in all of these seconds but one."""
        sqi = self.lead.sqi.seconds.by_index(start_s, end_s)
        quietest, wander = (np.sort(sqi[name])[1] for name in ("quietest", "baseline_wander"))
        noisy = quietest > max(GENTLE_RATIO * self.quietest, GENTLE_SHARE * self.height)
        return bool(noisy and wander > GENTLE_WANDER_RATIO * self.wander)

    def is_flat(self, second: int) -> bool:
        """Tells whether the second has no wave larger than those of the atria."""
        return bool(self._sqi(second)["peak_amplitude"] < ATRIAL_AMPLITUDE * self.amplitude)

    def shows_clear_beat(self, second: int) -> bool:
        return bool(self._sqi(second)["log_odds"] > 0) and not self.is_disturbed(second)

    def tallest(self, start_s: float, end_s: float) -> float:
        """Returns the height of a span's tallest deflection as a share of the QRS, or 0 if it is noise."""
        bins = round(start_s * BINS_HZ), round(end_s * BINS_HZ)
        height = float(self.lead.transform.envelopes[MIDDLE].by_index(*bins).max(initial=0))
        is_noise = height < min(NOISE_PEAK * self._noise(int(end_s)), QRS_HEIGHT * self.height)
        return 0.0 if is_noise else height / self.height

    def count_qrs(self, second: int, last_s: int) -> int:
        """Counts the last seconds that hold a clear QRS of any size. P waves are both small and blunt."""
        sqi = clear_seconds(self.lead, second, last_s)
        _, middle, coarse = sqi["height"].T
        sharpness = np.where(self.filtered & ~sqi["filtered"], NARROW_SHARPNESS, self.sharpness)
        return int(((middle >= QRS_HEIGHT * self.height) | (middle > BLUNT * sharpness * coarse)).sum())

    def count_same_shape(self, second: int, last_s: int) -> int:
        """Counts the last seconds whose tallest deflection has the shape of the QRS, at any size."""
        recent = self.lead.sqi.templates.by_index(second + 1 - last_s, second + 1)
        products = abs(recent["detail"] @ self.templates["detail"].T)
        correlations = ratio(products, np.outer(np.sqrt(recent["energy"]), np.sqrt(self.templates["energy"])))
        return int((correlations.max(axis=1) > SAME_SHAPE_CORRELATION).sum())

    def same_beat_s(self, second: int) -> float | None:
        """Returns the time of the second's tallest deflection, if it has the size and shape of the QRS."""
        template = self.lead.sqi.templates.by_index(second, second + 1)
        if template_match(template, self.templates[None])[0] < SAME_BEAT_MATCH or self.is_disturbed(second):
            return None
        if self.filtered and self._sqi(second)["log_odds"] < 0:  # through the filter, any jolt has that shape
            return None
        time_s = self.tallest_s(second)
        return time_s if second <= time_s < second + 1 else None

    def tallest_s(self, second: int) -> float:
        """Returns the time of the second's tallest deflection, whose middle can lie just outside it."""
        return float(self.lead.sqi.templates.at(second)["position"] + 0.5) / ECG_HZ

    def _sqi(self, second: int) -> Rows:
        return self.lead.sqi.seconds.at(second)

    def _noise(self, second: int) -> float:
        return float(self._sqi(second)["noise"][MIDDLE])


def shows_qrs(references: Sequence[LeadReference], start_s: float, end_s: float) -> bool:
    """Tells whether a span holds a deflection that is tall on one lead, or more than small on all."""
    heights = [each.tallest(start_s, end_s) for each in references]
    return max(heights) >= QRS_HEIGHT or min(heights) >= SMALL_HEIGHT


def clear_seconds(lead: LeadProcessor, second: int, last_s: int) -> Rows:
    """Returns the SQIs of those of the last seconds whose deflection looks like a beat, of any size."""
    sqi = lead.sqi.seconds.by_index(second + 1 - last_s, second + 1)
    return sqi[sqi["usable"] & (sqi["log_odds"] > CLEAR_LOG_ODDS)]


def references_of(
    leads: Sequence[LeadProcessor], beats_s: Iterable[float], end_s: int
) -> list[LeadReference]:
    """Returns a reference for each lead that showed a clear heartbeat for as long as any lead did."""
    seconds = np.unique(np.fromiter(beats_s, float).astype(int))
    seconds = seconds[(seconds >= end_s - SQI_HISTORY_S) & (seconds < end_s)]
    clear = {lead: found for lead in leads if len(found := _reference_seconds(lead, seconds))}
    latest = max((found[-1] for found in clear.values()), default=0)
    return [_reference(lead, found) for lead, found in clear.items() if latest - found[-1] <= SAME_LOSS_S]


def _reference_seconds(lead: LeadProcessor, beat_seconds: Indices) -> Indices:
    """Returns the lead's last minute of seconds with a clear beat, or none if they are too few."""
    if len(beat_seconds) < LEAST_BEATS:
        return beat_seconds[:0]
    good = _rows(lead.quality, beat_seconds) == Quality.GOOD
    clear = beat_seconds[good & (_rows(lead.sqi.seconds, beat_seconds)["log_odds"] > CLEAR_LOG_ODDS)]
    if len(clear) < LEAST_BEATS or clear[-LEAST_BEATS] <= clear[-1] - REFERENCE_S:
        return clear[:0]
    recent_s = max(0, clear[-1] - RECENT_S), clear[-1]
    good_share = (lead.quality.by_index(*recent_s) == Quality.GOOD).mean()
    clear_count, beat_count = (np.ptp(each.searchsorted(recent_s)) for each in (clear, beat_seconds))
    if good_share < LEAST_RECENT_SHARE or clear_count < LEAST_RECENT_SHARE * beat_count:
        return clear[:0]
    return clear[clear > clear[-1] - REFERENCE_S]


def _reference(lead: LeadProcessor, seconds: Indices) -> LeadReference:
    sqi, hum_power = _rows(lead.sqi.seconds, seconds), _rows(lead.preprocessor.hum_power, seconds).tolist()
    heights, noises = sqi["height"], sqi["noise"]
    columns = [heights[:, MIDDLE], ratio(heights[:, MIDDLE], heights[:, COARSE]), sqi["peak_amplitude"]]
    columns += [noises[:, MIDDLE], sqi["quietest"], sqi["baseline_wander"]]
    ranked = np.sort(columns)
    height, sharpness, amplitude, noise = ranked[:-2, len(seconds) // 4].tolist()
    quietest, wander = ranked[-2:, len(seconds) * 3 // 4].tolist()
    low, high = sorted(math.sqrt(median(each)) for each in (hum_power, hum_power[-LATEST_BEATS:]))
    templates = _rows(lead.sqi.templates, seconds[-TEMPLATE_MEMORY_S:])
    return LeadReference(
        lead,
        height,
        sharpness,
        amplitude,
        noise,
        quietest,
        wander,
        (low, high),
        templates,
        int(seconds[-1]),
        bool(sqi["filtered"][-1]),
    )


def _rows(buffer: SignalBuffer, seconds: Indices) -> Rows:
    return buffer.by_index(seconds[0], seconds[-1] + 1)[seconds - seconds[0]]
