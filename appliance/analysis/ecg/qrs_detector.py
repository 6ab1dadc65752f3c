"""The default QRS detector (R-peak detector), which works on the wavelet envelopes of one or two leads.

Method:
1. Each scale's envelope on each lead is divided by its usual QRS height, and weighted by its squared SNR.
   The peaks of the weighted mean are the candidates. A lead without a heartbeat has no weight.
2. A logistic model gives each candidate the log-odds of being a QRS complex, from its morphology.
3. A second logistic model corrects these from the context: the RR intervals that the candidate would make,
   and whether it may be the P or T wave of a neighbour.
The detector applies no threshold itself. heart_rate.py accepts the beats, and marks the doubtful intervals.

Source: the wavelet is that of Park, Noh, Park and Yoon, Med Biol Eng Comput 46:147-158, 2008, who leave the
rest open. The models are our own, and their coefficients are in coefficients.py.
Units: times are in seconds, and lie between samples. Heights are logarithms of a share of the usual QRS.
Latency: 2 s behind the signal quality, and so at most 5 s behind the samples.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from appliance.analysis import dsp
from appliance.analysis.buffers import SHORT_HISTORY_S, EventBuffer, Rows
from appliance.analysis.ecg import coefficients, wavelet
from appliance.analysis.ecg.heart_rate import REFRACTORY_S
from appliance.analysis.ecg.signal_quality import LeadProcessor, combining_weights
from appliance.analysis.ecg.wavelet import BIN_SAMPLES, BINS_HZ, COARSE, FINE
from appliance.analysis.signals import ECG_HZ
from drivers.source import Flags, Floats, Indices, Singles

# The features of morphology. Those of a lead are averaged over the leads, by the leads' weights.
LEAD_FEATURES = ("fine_height", "coarse_height", "fine_snr", "coarse_snr", "template_match", "step_ratio")
MORPHOLOGY_FEATURES = (*LEAD_FEATURES, "height")  # the last is that of the combined envelope
CANDIDATE = np.dtype([(name, "f8") for name in ("time_s", "log_odds", *MORPHOLOGY_FEATURES)])

LEAST_HEIGHT = 0.12  # of the usual QRS, for a peak to be a candidate
PEAK_SPACING_BINS = 7  # 140 ms: of two peaks this close, the smaller is part of the larger
PEAK_HALF_WIDTH_BINS = 2  # a single scale can peak this far from the combined envelope
NOISE_HALF_WIDTH_BINS = 30  # the noise around a candidate is the envelope's median over 0.6 s each way
SEARCH_LAG_BINS = 35  # the search stays behind the leads, whose weights belong to the middle of each second
OVERLAP_S = 2  # each search reads this much again, which covers that lag and the noise window
OUTER_SCALES = slice(FINE, None, COARSE - FINE)  # the middle scale adds nothing to the features of these two
_RAMP = np.arange(BINS_HZ, dtype=np.float32) / BINS_HZ

# The features of context. A neighbour is the nearest candidate that looks like a beat.
CONTEXT_FEATURES = (
    "morphology_log_odds",
    "rr_before_s",  # from the neighbour before
    "rr_after_s",  # to the neighbour after
    "rr_log_ratio",  # rr_before_s over the usual RR interval: negative for a premature beat
    "rr_sum_ratio",  # the time between both neighbours, in usual intervals: 2 where this one fills a gap
    "regular_rr_sum",  # rr_sum_ratio, weighted by how regular the pulse has been
    "regular_rr_deviation",  # the size of rr_log_ratio, weighted likewise
    "height_over_previous",  # how much smaller it is than a beat whose T wave it may be
    "height_over_next",  # or whose P wave it may be
    "neighbour_margin",  # how much less likely it is than a neighbour that is too close for both to be beats
)
DETECTION_IN_CONTEXT = np.dtype([(name, "f8") for name in ("time_s", "log_odds", *CONTEXT_FEATURES)])

LOOK_AHEAD_S = 1.15  # more would put the beats over 5 s behind the samples
LOOK_BACK_S = 12.0
USUAL_RR_COUNT = 8  # the usual RR interval is the median of this many
DEFAULT_RR_S = 0.8  # stands in for it until there is one
T_WAVE_S = 0.5  # a T wave peaks within this time after its beat
P_WAVE_S = 0.35  # a P wave peaks within this time before its beat
TOO_CLOSE_S = 0.3  # two candidates this close are seldom both beats
NEVER_S = 1e12  # the time of a neighbour that does not exist
IRREGULAR_SPREAD = 0.15  # when the RR intervals deviate by this share, they no longer predict the next beat
SPREAD_QUANTILE = 0.7  # of those deviations, so that one ectopic beat does not make the pulse irregular
FILLS_GAP_RATIO = 1.5  # halfway between an extra beat (rr_sum_ratio 1) and one that fills a gap (2)
LARGEST_RR_DEVIATION = 0.3  # a beat further off its time than this is no less likely


class WaveletQrsDetector:
    """Writes `detections`: the time of each candidate, and the final log-odds that it is a QRS complex."""

    def __init__(self, leads: Sequence[LeadProcessor]) -> None:
        self.detections = EventBuffer(DETECTION_IN_CONTEXT, SHORT_HISTORY_S)
        self._finder = CandidateFinder(leads)

    def advance(self) -> None:
        self._finder.advance()
        candidates = self._finder.candidates
        start_s, end_s = self.detections.until_s, math.floor(candidates.until_s - LOOK_AHEAD_S)
        if end_s > start_s:
            near = candidates.by_time(start_s - LOOK_BACK_S, end_s + LOOK_AHEAD_S)
            rows = context_features(near, candidates.by_time(start_s, end_s))
            rows["log_odds"] = dsp.log_odds(coefficients.CONTEXT_MODEL, rows)
            self.detections.append(rows, end_s)


class CandidateFinder:
    """Does steps 1 and 2, and writes `candidates`, which are rows of CANDIDATE."""

    def __init__(self, leads: Sequence[LeadProcessor]) -> None:
        self.candidates = EventBuffer(CANDIDATE, SHORT_HISTORY_S)
        self._leads = leads
        self._searched_s = 0

    def advance(self) -> None:
        start_s, end_s = self._searched_s, min(lead.state.count for lead in self._leads)
        if end_s <= start_s:
            return
        self._searched_s = end_s
        envelope = _CombinedEnvelope(self._leads, start_s - OVERLAP_S, end_s)
        rows = envelope.morphology_features(envelope.peaks())
        rows["log_odds"] = dsp.log_odds(coefficients.MORPHOLOGY_MODEL, rows)
        lag_samples = SEARCH_LAG_BINS * BIN_SAMPLES + wavelet.LONGEST_SHIFT_SAMPLES
        self.candidates.append(rows, end_s - lag_samples / ECG_HZ)


class _CombinedEnvelope:
    """The weighted mean of all envelopes over some seconds. Arrays are indexed by lead, scale and time."""

    def __init__(self, leads: Sequence[LeadProcessor], start_s: int, end_s: int) -> None:
        self._leads, self._start_s, self._end_s = leads, start_s, end_s
        state = np.stack([lead.state.by_index(start_s, end_s) for lead in leads])
        self._envelopes = np.array(
            [[e.by_time(start_s, end_s) for e in x.transform.envelopes] for x in leads]
        )
        self._qrs_height = state["qrs_height"].swapaxes(1, 2)
        weights = combining_weights(state).swapaxes(1, 2)
        known = np.repeat(state["usable"], BINS_HZ, axis=1) & ~np.isnan(self._envelopes[:, COARSE])
        self._lead_weights = _per_bin(weights.sum(axis=1)) * known
        gains = _per_bin(dsp.ratio(weights, self._qrs_height))
        weighted = np.where(known, (gains * self._envelopes).sum(axis=1), 0)
        self._combined = dsp.ratio(weighted.sum(axis=0), self._lead_weights.sum(axis=0))

    def peaks(self) -> Indices:
        """Returns the bins of the new candidates.

        A peak must be the maximum of its neighbourhood. The `distance` of `find_peaks` would not do: there
        one peak's fate depends on a chain of others, and so on where the block ends.
        """
        combined = self._combined
        highest = ndimage.maximum_filter1d(combined, 2 * PEAK_SPACING_BINS + 1)
        bins = np.flatnonzero((combined == highest) & (combined > LEAST_HEIGHT))
        return bins[
            (bins >= OVERLAP_S * BINS_HZ - SEARCH_LAG_BINS) & (bins < len(combined) - SEARCH_LAG_BINS)
        ]

    def morphology_features(self, bins: Indices) -> Rows:
        """Returns a row of CANDIDATE for each bin, without its log-odds."""
        rows = np.zeros(len(bins), CANDIDATE)
        if len(bins):
            shares = self._lead_weights[:, bins] / self._lead_weights[:, bins].sum(axis=0)
            by_lead = np.array([self._lead_features(index, bins) for index in range(len(self._leads))])
            positions, *features = (by_lead * shares[:, None]).sum(axis=0)
            for name, values in zip(LEAD_FEATURES, features, strict=True):
                rows[name] = values
            rows["height"] = np.log(self._combined[bins])
            rows["time_s"] = (positions + 0.5) / ECG_HZ  # a slope lies between two samples
        return rows

    def _lead_features(self, index: int, bins: Indices) -> list[Floats]:
        """Returns the candidates' positions on one lead, in samples, followed by their LEAD_FEATURES."""
        lead, seconds = self._leads[index], (bins + SEARCH_LAG_BINS) // BINS_HZ
        slope = lead.transform.slope.by_time(self._start_s, self._end_s)
        centres = wavelet.energy_centres(slope, bins)
        positions = self._start_s * ECG_HZ + bins * BIN_SAMPLES + centres
        shapes = wavelet.shapes_at(slope, bins, centres)
        middle = NOISE_HALF_WIDTH_BINS
        around = dsp.windows(self._envelopes[index, OUTER_SCALES], 2 * middle + 1)[:, bins - middle]
        peak = around[..., middle - PEAK_HALF_WIDTH_BINS : middle + PEAK_HALF_WIDTH_BINS + 1]
        height, noise = np.fmax.reduce(peak, axis=-1), np.sort(around)[..., middle]
        recent_templates = lead.sqi.recent_templates(self._start_s + seconds)
        step_ratio = wavelet.step_ratio(shapes, wavelet.WIDE_QRS_S)
        filtered = lead.sqi.seconds.by_index(self._start_s, self._end_s)["filtered"][bins // BINS_HZ]
        if filtered.any():
            plain = lead.sqi.plain.transform.slope.by_time(self._start_s, self._end_s)
            step_ratio[filtered] = wavelet.step_ratio_on_slope(plain, bins, centres)[filtered]
        return [
            positions,
            *dsp.log_ratio(height, self._qrs_height[index, OUTER_SCALES][:, seconds]),
            *dsp.log_ratio(height, noise),
            wavelet.template_match(wavelet.templates_of(shapes, positions), recent_templates),
            step_ratio,
        ]


def _per_bin(per_second: Floats) -> Singles:
    """Interpolates from the middle of each second to the next, since a step would pass for a peak."""
    values = per_second.astype(np.float32)
    ramps = values[..., :-1, None] * (1 - _RAMP) + values[..., 1:, None] * _RAMP
    result = np.zeros((*values.shape[:-1], values.shape[-1] * BINS_HZ), np.float32)
    result[..., BINS_HZ // 2 : -BINS_HZ // 2] = ramps.reshape(*values.shape[:-1], -1)
    return result


def context_features(near: Rows, own: Rows) -> Rows:
    """Returns the features of step 3 for the `own` candidates, whose neighbours are among those `near`."""
    likely = near[near["log_odds"] > 0]
    times_s, heights, log_odds = (
        np.concatenate([np.full(USUAL_RR_COUNT + 1, -padding), likely[name], [padding]])
        for name, padding in (("time_s", NEVER_S), ("height", 0), ("log_odds", 0))
    )
    time_s = own["time_s"]
    previous, following = np.searchsorted(times_s, time_s) - 1, np.searchsorted(times_s, time_s, "right")
    before_s = np.minimum(time_s - times_s[previous], LOOK_BACK_S)
    after_s = np.minimum(times_s[following] - time_s, LOOK_AHEAD_S)

    past_s = dsp.windows(times_s, USUAL_RR_COUNT + 1)[previous - USUAL_RR_COUNT]
    rr_s = np.diff(np.where(past_s > time_s[:, None] - LOOK_BACK_S, past_s, np.nan))
    usual_s = np.fmax(np.nan_to_num(dsp.quantile(rr_s, 0.5), nan=DEFAULT_RR_S), REFRACTORY_S)
    spread = dsp.quantile(np.abs(rr_s / usual_s[:, None] - 1), SPREAD_QUANTILE)
    regularity = np.fmax(1 - spread / IRREGULAR_SPREAD, 0)
    expected_after_s = np.where(after_s < LOOK_AHEAD_S, after_s, np.maximum(usual_s, LOOK_AHEAD_S))

    def shortfall(name: str, others: Floats, applies: Flags) -> Floats:
        return np.where(applies, np.minimum(own[name] - others, 0), 0)

    rows = np.zeros(len(own), DETECTION_IN_CONTEXT)
    rows["time_s"], rows["morphology_log_odds"] = time_s, own["log_odds"]
    rows["rr_before_s"], rows["rr_after_s"] = before_s, after_s
    rows["rr_log_ratio"] = np.log(before_s / usual_s)
    rows["rr_sum_ratio"] = (before_s + expected_after_s) / usual_s
    # These two are centred on 0, so that they add nothing where the pulse is irregular.
    rows["regular_rr_sum"] = regularity * np.clip(rows["rr_sum_ratio"] - FILLS_GAP_RATIO, -0.5, 0.5)
    deviation = np.minimum(np.abs(rows["rr_log_ratio"]), LARGEST_RR_DEVIATION)
    rows["regular_rr_deviation"] = regularity * (deviation - LARGEST_RR_DEVIATION / 2)
    rows["height_over_previous"] = shortfall("height", heights[previous], before_s < T_WAVE_S)
    rows["height_over_next"] = shortfall("height", heights[following], after_s < P_WAVE_S)
    rival = np.maximum(
        log_odds[previous] * (before_s < TOO_CLOSE_S), log_odds[following] * (after_s < TOO_CLOSE_S)
    )
    rows["neighbour_margin"] = shortfall("log_odds", rival, rival > 0)
    return rows
