"""Measures signal quality indices (SQIs) on the tallest deflection of each second of a lead.

Method: the SQIs are the deflection's template match with those of the last 12 s, whether it is a spike or a
step, and how far it stands above the noise and the baseline wander. A logistic model turns them into the
log-odds of a heartbeat. Seconds that pass through the artefact filter have a model of their own, which
forgives slow waves. No SQI uses the RR intervals, so atrial fibrillation, ectopic beats and pacing count as
good signal.
Source: our own design. The models' coefficients are in coefficients.py.
Units: amplitudes are in the lead's units. Every SQI is a ratio, so the lead's gain does not matter.
Latency: none beyond the wavelet transform's.
"""

from typing import Any, NamedTuple

import numpy as np

from appliance.analysis import dsp
from appliance.analysis.buffers import SHORT_HISTORY_S, Rows, SignalBuffer
from appliance.analysis.ecg import coefficients, wavelet
from appliance.analysis.ecg.preprocess import EcgPreprocessor
from appliance.analysis.ecg.wavelet import BIN_SAMPLES, BINS_HZ, FINE, MIDDLE, NOISE_RANK, SCALES
from appliance.analysis.signals import ECG_HZ
from drivers.source import Flags, Floats, Indices, Singles

SQI = np.dtype(
    [
        # The models' features. `snr` and the next two are ln of the deflection's height over something.
        ("template_match", "f8"),
        ("step_ratio", "f8"),
        ("wide_step_ratio", "f8"),
        ("snr", "f8"),
        ("over_noise_floor", "f8"),
        ("over_baseline_wander", "f8"),
        # These three are for the model of filtered seconds alone.
        ("snr_gain", "f8"),  # what the filter adds to `snr`
        (
            "sure_step",
            "f8",
        ),  # `step_ratio`, weighted by the SNR, since artefact makes a step of a small spike
        ("size_change", "f8"),  # how far ln of the height is from that of the last few deflections
        ("log_odds", "f8"),  # that the lead shows a heartbeat
        ("usable", "?"),  # the second is not missing, flat or held at a rail
        ("filtered", "?"),  # it was measured through the artefact filter
        ("height", "f8", SCALES),  # of each scale's envelope, at the deflection
        ("noise", "f8", SCALES),  # and between beats
        ("quietest", "f8"),  # the middle scale's envelope between all waves, which the heart hardly changes
        ("peak_amplitude", "f8"),  # the largest absolute value of the clean ECG
        ("noise_floor", "f8"),  # its median absolute value
        ("baseline_wander", "f8"),  # the range of the baseline
    ]
)
TEMPLATE_MEMORY_S = 12  # holds several beats at the slowest pulse, and forgets the old size soon after a turn
SIZE_MEMORY_S = 6  # half of these seconds' deflections must be of about the same size, as in bigeminy
FILTER_ON_LOG_ODDS = 1.0  # the model was fitted with the filter on for all noise, which seldom turns it on
FINE_WEIGHT = 1.5  # brings the finest scale of a narrow QRS complex up to the middle one
QUIETEST_RANK = BINS_HZ // 10
SQI_HISTORY_S = 180  # lead_reference.py looks this far back for the last clear beats


def row_buffer(dtype: np.dtype[Any]) -> SignalBuffer:
    """Makes a buffer with a row for each second, and zeros before time 0."""
    return SignalBuffer(1, dtype, np.zeros((), dtype), SQI_HISTORY_S + SHORT_HISTORY_S)


class _Deflections(NamedTuple):
    """The tallest deflection of each of some seconds. `bins` count from the second before the first."""

    envelopes: Singles  # by second, scale and bin
    bins: Indices
    centres: Floats
    shapes: Singles
    templates: Rows


class SqiFeatures:
    """Writes a row of SQI for each second, and keeps each second's tallest deflection as a template."""

    def __init__(self, preprocessor: EcgPreprocessor, transform: wavelet.WaveletTransform) -> None:
        self.seconds = row_buffer(SQI)
        self.templates = row_buffer(wavelet.TEMPLATE)
        self.transform = transform
        self._preprocessor = preprocessor

    def update(self, usable: Flags) -> Rows:
        """Measures and returns the next seconds, one for each of `usable`."""
        deflections = self._deflections(usable)
        self.templates.append(deflections.templates)
        rows = self._measure(usable, deflections)
        rows["log_odds"] = dsp.log_odds(coefficients.SQI_MODEL, rows)
        self.seconds.append(rows)
        return rows

    def recent_templates(self, seconds: Indices) -> Rows:
        """Returns for each of the ascending seconds the templates that are in memory at its end."""
        past = self.templates.by_index(seconds[0] + 1 - TEMPLATE_MEMORY_S, seconds[-1] + 1)
        return past.take((seconds - seconds[0])[:, None] + np.arange(TEMPLATE_MEMORY_S))

    def _slope(self, transform: wavelet.WaveletTransform, count: int) -> Singles:
        """Returns the slope that the shapes of the next `count` seconds reach."""
        first, last = (self.seconds.count - 1) * ECG_HZ, (self.seconds.count + count) * ECG_HZ
        return transform.slope.by_index(first, last + wavelet.SHAPE_REACH_SAMPLES)

    def _deflections(self, usable: Flags) -> _Deflections:
        start_s, end_s = self.seconds.count, self.seconds.count + len(usable)
        envelopes = dsp.zero_filled(
            np.stack([e.by_second(start_s, end_s) for e in self.transform.envelopes], axis=1)
        )
        tallest = (FINE_WEIGHT * envelopes[:, FINE] + envelopes[:, MIDDLE]).argmax(axis=1)
        bins = tallest + BINS_HZ * np.arange(1, len(usable) + 1)
        slope = self._slope(self.transform, len(usable))
        centres = wavelet.energy_centres(slope, bins)
        shapes = wavelet.shapes_at(slope, bins, centres) * usable[:, None]
        positions = (start_s - 1) * ECG_HZ + bins * BIN_SAMPLES + centres
        return _Deflections(envelopes, bins, centres, shapes, wavelet.templates_of(shapes, positions))

    def _measure(self, usable: Flags, deflections: _Deflections) -> Rows:
        """Returns the next rows, without their log-odds. Their templates must be in memory already."""
        span_s = self.seconds.count, self.seconds.count + len(usable)
        envelopes, bins, _, shapes, templates = deflections
        notched, clean = (
            each.by_second(*span_s) for each in (self._preprocessor.notched, self._preprocessor.clean)
        )
        amplitudes = np.sort(dsp.zero_filled(np.abs(clean, dtype=np.float32)))
        rows = np.zeros(len(usable), SQI)
        height = envelopes[np.arange(len(envelopes)), :, bins % BINS_HZ]
        ranked = np.sort(envelopes)
        rows["usable"], rows["height"], rows["noise"] = usable, height, ranked[..., NOISE_RANK]
        rows["quietest"] = ranked[:, MIDDLE, QUIETEST_RANK]
        rows["peak_amplitude"], rows["noise_floor"] = amplitudes[:, -1], amplitudes[:, ECG_HZ // 2]
        baseline = notched - clean
        rows["baseline_wander"] = np.fmax.reduce(baseline, axis=1) - np.fmin.reduce(baseline, axis=1)
        rows["template_match"] = wavelet.template_match(templates, self.recent_templates(np.arange(*span_s)))
        rows["step_ratio"] = wavelet.step_ratio(shapes, wavelet.NARROW_QRS_S)
        rows["wide_step_ratio"] = wavelet.step_ratio(shapes, wavelet.WIDE_QRS_S)
        rows["snr"] = dsp.log_ratio(height[:, MIDDLE], rows["noise"][:, MIDDLE])
        rows["over_noise_floor"] = dsp.log_ratio(height[:, MIDDLE], rows["noise_floor"])
        rows["over_baseline_wander"] = dsp.log_ratio(height[:, MIDDLE], rows["baseline_wander"])
        return rows


class FilteredSqiFeatures(SqiFeatures):
    """Measures the seconds in which the artefact filter is on, and copies the others from `plain`."""

    def __init__(self, plain: SqiFeatures, transform: wavelet.WaveletTransform) -> None:
        super().__init__(plain._preprocessor, transform)
        self.plain = plain

    def update(self, filtered: Flags) -> Rows:
        """Returns the next seconds, one for each of `filtered`."""
        span_s = self.seconds.count, self.seconds.count + len(filtered)
        rows, templates = self.plain.seconds.by_index(*span_s), self.plain.templates.by_index(*span_s)
        if filtered.any():
            deflections = self._deflections(rows["usable"])
            self.templates.append(np.where(filtered, deflections.templates, templates))
            rows = np.where(filtered, self._measure(rows["usable"], deflections), rows)
        else:
            self.templates.append(templates)
        self.seconds.append(rows)
        return rows

    def _measure(self, usable: Flags, deflections: _Deflections) -> Rows:
        """The filter makes a spike of a step, and of the corner of a slow wave. The plain lead tells."""
        rows = super()._measure(usable, deflections)
        start_s, end_s = self.seconds.count, self.seconds.count + len(usable)
        slope = self._slope(self.plain.transform, len(usable))
        rows["filtered"] = True
        rows["step_ratio"] = wavelet.step_ratio_on_slope(slope, deflections.bins, deflections.centres)
        rows["snr_gain"] = rows["snr"] - self.plain.seconds.by_index(start_s, end_s)["snr"]
        rows["sure_step"] = rows["step_ratio"] * np.clip(rows["snr"] - 1, 0, 2.5)
        energies = dsp.windows(
            self.templates.by_index(start_s - SIZE_MEMORY_S, end_s)["energy"], SIZE_MEMORY_S + 1
        )
        changes = abs(dsp.log_ratio(energies[:, :-1], energies[:, -1:])) / 2
        rows["size_change"] = np.sort(changes)[:, SIZE_MEMORY_S // 3]
        rows["log_odds"] = dsp.log_odds(coefficients.FILTERED_SQI_MODEL, rows) + FILTER_ON_LOG_ODDS
        return rows
