"""High-passes a lead while slow artefact hides its QRS complexes, as it often does on bed electrodes.

The pulse and the chest press the sleeper against the electrodes. That makes waves below 10 Hz, which can be
far taller than the QRS complex. The filter also weakens wide beats, so it is on only while it is needed.

Method: a second speaks for the filter if the lead shows no clear beat as it is, and its tallest deflection
stands out better once it is filtered. A clear beat speaks against it. A bounded sum of these votes switches
the filter, with hysteresis. A second with no deflection changes nothing while the filter is on, so a
movement or a stopped heart does not switch it off.
Source: our own design.
Units: those of wavelet.py.
Latency: 60 ms more than the wavelet transform's. The filter comes on after about 4 s of artefact.
"""

import math

import numpy as np
from scipy import signal

from appliance.analysis import dsp
from appliance.analysis.buffers import Rows, SignalBuffer
from appliance.analysis.ecg import wavelet
from appliance.analysis.ecg.wavelet import BIN_SAMPLES, BINS_HZ
from appliance.analysis.signals import ECG_HZ, flag_buffer
from drivers.source import Floats, Indices

CUTOFF_HZ = 14.0  # on real bed electrodes, the QRS stands out best with a cutoff of 13 to 16 Hz
HALF_LENGTH_SAMPLES = 15  # the preprocessor looks no further ahead
KAISER_BETA = 2.0  # over 20 dB down below 8 Hz, and little ringing
GAIN = 2.0  # a narrow QRS complex keeps its height, so a switch does not look like a change of the heart

CLEAR_LOG_ODDS = 4.0  # with less, the signal quality is slow to accept a heartbeat
LEAST_SNR = 4.5  # noise alone seldom reaches this
CLEAR_VOTE, WORSE_VOTE = -0.5, -1.0  # for a clear beat, and for a likely one that the filter would obscure
EMPTY_VOTE = -0.5  # while the filter is off, so that chance peaks of noise do not add up
ON_VOTES, MOST_VOTES = 4.0, 8.0

_TAPS = -GAIN * signal.firwin(
    2 * HALF_LENGTH_SAMPLES + 1, CUTOFF_HZ, window=("kaiser", KAISER_BETA), fs=ECG_HZ
)
_TAPS[HALF_LENGTH_SAMPLES] += GAIN


class ArtefactFilter:
    """Writes `on` for each second, and `transform`, which is a copy of the plain one while it is off."""

    def __init__(self, ecg: SignalBuffer, plain: wavelet.WaveletTransform, enabled: bool) -> None:
        self.on = flag_buffer()
        self.on.append(False)  # each second is decided by those before it
        self.transform = wavelet.WaveletTransform(_HighPassedEcg(ecg))
        self._plain, self._enabled = plain, enabled
        self._votes, self._is_on = 0.0, False

    def update(self, sqi: Rows) -> None:
        """Takes the next seconds' signal quality indices, as measured without the filter."""
        votes = np.where(sqi["usable"], CLEAR_VOTE, 0)
        unclear = np.flatnonzero(sqi["usable"] & (sqi["log_odds"] < CLEAR_LOG_ODDS))
        if len(unclear) and self._enabled:
            snr, plain = self._filtered_snr(self.on.count - 1 + unclear), sqi[unclear]
            better = snr > np.maximum(plain["snr"], math.log(LEAST_SNR))
            votes[unclear] = np.where(better, 1, WORSE_VOTE * (plain["log_odds"] > 0))
        self.on.append([self._switch(vote) for vote in votes.tolist()])
        self._extend_transform()

    def _switch(self, vote: float) -> bool:
        self._votes = min(max(self._votes + (vote or EMPTY_VOTE * (not self._is_on)), 0), MOST_VOTES)
        self._is_on = self._votes > 0 if self._is_on else self._votes >= ON_VOTES
        return self._is_on

    def _filtered_snr(self, seconds: Indices) -> Floats:
        """Returns what the index `snr` would be in each of the ascending seconds, with the filter on."""
        margin = HALF_LENGTH_SAMPLES + wavelet.ENVELOPE_MARGIN_BINS * BIN_SAMPLES
        slope = self._plain.slope.by_index(seconds[0] * ECG_HZ - margin, (seconds[-1] + 1) * ECG_HZ + margin)
        rows = dsp.windows(slope, ECG_HZ + 2 * margin, ECG_HZ)[seconds - seconds[0]]
        # The rows are filtered as one signal. Their margins keep them apart, and are then cut off.
        envelope = wavelet.envelope_of(_high_passed(np.pad(rows.ravel(), (0, 2 * margin))))
        ranked = np.sort(dsp.zero_filled(envelope.reshape(len(rows), -1)[:, :BINS_HZ]))
        return dsp.log_ratio(ranked[:, -1], ranked[:, wavelet.NOISE_RANK])

    def _extend_transform(self) -> None:
        """Goes as far into the next second as the shape of a deflection reaches."""
        start_s, end_s = int(self.transform.envelopes[0].until_s), self.on.count - 1
        end = end_s * BINS_HZ + wavelet.SHAPE_REACH_SAMPLES // BIN_SAMPLES - wavelet.ENVELOPE_MARGIN_BINS
        on = self.on.by_index(start_s, end_s + 1)
        filtered = self.transform.next_values(end) if on.any() else None
        ends = (end_s * ECG_HZ + wavelet.SHAPE_REACH_SAMPLES, *[end] * wavelet.SCALES)
        for index, (own, plain) in enumerate(zip(self.transform.buffers, self._plain.buffers, strict=True)):
            values, rate_hz = plain.by_index(own.count, ends[index]), int(own.rate_hz)
            if filtered:
                chosen = np.repeat(on, rate_hz)[own.count - start_s * rate_hz :][: len(values)]
                values = np.where(chosen, filtered[index], values)
            own.append(values)


class _HighPassedEcg:
    def __init__(self, ecg: SignalBuffer) -> None:
        self._ecg = ecg

    def by_index(self, start: int, end: int) -> Floats:
        return _high_passed(self._ecg.by_index(start - HALF_LENGTH_SAMPLES, end + HALF_LENGTH_SAMPLES))


def _high_passed(samples: Floats) -> Floats:
    """Filters without a shift in time. The result is shorter by HALF_LENGTH_SAMPLES at each end."""
    return np.convolve(samples, _TAPS, "valid")
