"""Grades the signal quality of one ECG lead each second, and decides whether it shows a heartbeat at all.

Method: saturation.py finds the seconds that hold no signal. For the others, sqi.py gives the log-odds of a
heartbeat, where need be through artefact_filter.py. `HeartbeatCusum` adds up the log-odds in a bounded CUSUM
test with hysteresis. `LeadProcessor` combines all this into a Quality, and tracks the QRS amplitude and the
noise for the QRS detector.
Source: our own design.
Units: amplitudes are in the lead's units.
Latency: a second is graded 1 to 3 s after its end. A clean heartbeat is accepted after about 3 s.
"""

import math

import numpy as np
from scipy import special

from appliance.analysis import dsp
from appliance.analysis.buffers import Rows
from appliance.analysis.ecg.artefact_filter import ArtefactFilter
from appliance.analysis.ecg.preprocess import EcgPreprocessor
from appliance.analysis.ecg.saturation import RAIL_SHARE, SaturationDetector
from appliance.analysis.ecg.sqi import TEMPLATE_MEMORY_S, FilteredSqiFeatures, SqiFeatures, row_buffer
from appliance.analysis.ecg.wavelet import COARSE, MIDDLE, SCALES, WaveletTransform
from appliance.analysis.findings import Quality
from appliance.analysis.signals import ECG_HZ, Inputs, quality_buffer
from drivers.sensors import Sensor
from drivers.source import Floats

# The presence of a heartbeat

CUSUM_THRESHOLD = 20.0  # the log-odds that must add up before a heartbeat is accepted, or given up again
STEP_CLIP = 12.0  # below the threshold, so that no single second decides
DRIFT_LOST = -3.0  # added each second while contact is lost: a swaying electrode can pass for a while
DRIFT_PRESENT = 1.0  # added each second while a heartbeat is accepted
NO_CONTACT_AFTER_S = 20  # without a heartbeat; turning over hides it for less long than this
HUM_NO_CONTACT_AFTER_S = 3  # hum with no heartbeat under it is a bare electrode


class HeartbeatCusum:
    """Decides whether a heartbeat is present. The sum is bounded, so the past is soon forgotten."""

    def __init__(self) -> None:
        self._sum = 0.0
        self._present = False
        self._absent_s = self._humming_s = 0

    def update(self, log_odds: float, disconnected: bool, missing: bool, humming: bool) -> tuple[float, bool]:
        """Takes one second. Returns the confidence in a heartbeat, 0 to 1, and whether contact is lost."""
        lost = self._absent_s >= NO_CONTACT_AFTER_S
        step = log_odds + (DRIFT_PRESENT if self._present else DRIFT_LOST * lost)
        self._sum += STEP_CLIP if step > STEP_CLIP else -STEP_CLIP if step < -STEP_CLIP else step
        if self._sum >= CUSUM_THRESHOLD:
            self._sum, self._present = CUSUM_THRESHOLD, True
        elif self._sum <= 0:
            self._sum, self._present = 0, False
        absent = self._sum == 0 and not missing
        self._humming_s = self._humming_s + 1 if humming and absent else 0
        if self._present:
            self._absent_s = 0
        elif disconnected or self._humming_s >= HUM_NO_CONTACT_AFTER_S:
            self._absent_s = NO_CONTACT_AFTER_S
        elif absent:
            self._absent_s += 1
        return self._present * self._sum / CUSUM_THRESHOLD, self._absent_s >= NO_CONTACT_AFTER_S


# The grade of each second

LEAD_STATE = np.dtype(
    [
        ("qrs_height", "f8", SCALES),  # the usual height of a QRS complex in each scale's envelope
        ("noise", "f8", SCALES),
        ("usable", "?"),  # the second is not missing, flat or held at a rail
        ("gapless", "?"),  # it is usable, and no beat can hide in a gap
        ("swamped", "?"),  # a beat can hide under a jolt
        ("confidence", "f8"),  # 0 where the lead shows no heartbeat, up to 1
    ]
)
STEP_S = 2  # grading two seconds at once halves the recorder's calls; more would delay the alarms
UNUSABLE_LOG_ODDS = -5.0  # a heartbeat is given up after 5 s of unusable seconds
QUIET_SHARE = 0.3  # of the usual QRS height: a second with nothing taller may lie between two slow beats
QUIET_LOG_ODDS = -3.0  # 10 quiet seconds end a heartbeat, before its usual height is forgotten
HUM_RATIO = 4.0  # a lead is humming if the hum's RMS is this many times its noise floor
MOVING_WANDER = 2.0  # the sleeper moves if the baseline wanders by this many QRS amplitudes in a second
JOLT_HEIGHT = 3.0  # times the usual QRS height: few ectopic beats are taller
LEAST_SNR = 3.0  # the usual QRS height over the noise, in a good second
FULL_SNR = 15.0  # a scale gains no more weight by being cleaner than this
MISSING_SHARE = 0.1  # of a second: resampling can take this much from the second beside a gap
DISCONNECTED_SHARE = 0.95  # a second that is clipped for longer holds no signal


class LeadProcessor:
    """Takes one lead from its raw samples to a Quality and a row of LEAD_STATE for each second."""

    def __init__(
        self, inputs: Inputs, sensor: Sensor, mains_hz: int | None, filters_artefact: bool = True
    ) -> None:
        self.sensor = sensor
        self.preprocessor = EcgPreprocessor(inputs.samples[sensor], mains_hz)
        plain = SqiFeatures(self.preprocessor, WaveletTransform(self.preprocessor.notched))
        self._filter = ArtefactFilter(self.preprocessor.notched, plain.transform, filters_artefact)
        self.transform = self._filter.transform
        self.sqi = FilteredSqiFeatures(plain, self.transform)
        self.state = row_buffer(LEAD_STATE)
        self.quality = quality_buffer()
        self._saturation = SaturationDetector(inputs, sensor)
        self._cusum = HeartbeatCusum()
        self._inputs = inputs

    def senses_lead_off(self, second: int) -> bool:
        """Tells whether the source would have flagged this lead in that second, had it been off."""
        return self._inputs.lead_off_since_s.get(self.sensor, math.inf) <= second

    def advance(self) -> None:
        self.preprocessor.advance()
        ready_s = min(self.preprocessor.clean.count // ECG_HZ, self._saturation.ready_s - 1)
        # Steps end on odd seconds. The grading is 1 s behind, so each block of 2 s completes one at once.
        end_s = ready_s - (ready_s - 1) % STEP_S
        if end_s > self.state.count:
            self._saturation.advance()
            self.sqi.plain.transform.advance(self.preprocessor.notched.count)
            self._grade(self.state.count, end_s)

    def _grade(self, start_s: int, end_s: int) -> None:
        around = self._saturation.seconds.by_index(start_s - 1, end_s + 1)
        flat, clipped_share = around["flat"][1:-1], around["clipped_share"][1:-1]
        flagged = around["lead_off_share"] > 0.5
        lead_off = flagged[1:-1] & (flagged[:-2] | flagged[2:])  # the flags flicker as the sleeper moves
        lost = np.isnan(self.preprocessor.clean.by_second(start_s, end_s)).sum(axis=1, dtype=np.int16)
        missing = lost > MISSING_SHARE * ECG_HZ
        disconnected = lead_off | (~missing & (flat | (clipped_share > DISCONNECTED_SHARE)))
        usable = ~(missing | disconnected | (clipped_share >= RAIL_SHARE))
        self._filter.update(self.sqi.plain.update(usable))
        sqi = self.sqi.update(self._filter.on.by_index(start_s, end_s))
        qrs_height, qrs_amplitude = self._usual_qrs(start_s, end_s)
        humming = self.preprocessor.hum_power.by_index(start_s, end_s) > (HUM_RATIO * sqi["noise_floor"]) ** 2
        evidence = (each.tolist() for each in (_cusum_input(sqi, qrs_height), disconnected, missing, humming))
        confidence, contact_lost = map(np.array, zip(*map(self._cusum.update, *evidence), strict=True))

        state = np.zeros(end_s - start_s, LEAD_STATE)
        state["qrs_height"], state["confidence"] = qrs_height, confidence
        state["noise"], state["usable"] = sqi["noise"], sqi["usable"]
        has_gap = np.isnan(self.transform.envelopes[COARSE].by_second(start_s, end_s)).any(axis=1)
        state["gapless"] = sqi["usable"] & ~has_gap
        jolted = sqi["height"][:, MIDDLE] > JOLT_HEIGHT * qrs_height[:, MIDDLE]
        state["swamped"] = jolted & (sqi["log_odds"] < 0)
        self.state.append(state)

        clear = (confidence > 0) & (qrs_height[:, MIDDLE] > LEAST_SNR * sqi["noise"][:, MIDDLE])
        quality = np.where(clear, Quality.GOOD, Quality.NOISE)
        wandering = sqi["baseline_wander"] > MOVING_WANDER * qrs_amplitude
        quality[(clipped_share > 0) | (wandering & ~(clear & sqi["filtered"]))] = Quality.MOVING
        quality[disconnected | contact_lost] = Quality.NO_CONTACT
        quality[missing & ~lead_off] = Quality.MISSING
        self.quality.append(quality)

    def _usual_qrs(self, start_s: int, end_s: int) -> tuple[Floats, Floats]:
        """Returns the QRS's height in each scale, and its amplitude: medians of the recent deflections.

        Each deflection is weighted by the probability that it is a beat, softened by halving its log-odds.
        """
        past = self.sqi.seconds.by_index(start_s + 1 - TEMPLATE_MEMORY_S, end_s)
        weights = past["usable"] * special.expit(past["log_odds"] / 2)
        values = dsp.zero_filled(np.vstack([past["height"].T, past["peak_amplitude"]])) * past["usable"]
        usual = dsp.weighted_median(*(dsp.windows(each, TEMPLATE_MEMORY_S) for each in (values, weights)))
        return usual[:SCALES].T, usual[SCALES]


def combining_weights(state: Rows) -> Floats:
    """Weights each scale of each row of LEAD_STATE by its squared SNR, as in maximal-ratio combining."""
    snr = np.minimum(dsp.ratio(state["qrs_height"], state["noise"], FULL_SNR), FULL_SNR)
    return (snr * state["confidence"][..., None]) ** 2


def _cusum_input(sqi: Rows, qrs_height: Floats) -> Floats:
    """Returns the model's log-odds, but with fixed values for quiet and for unusable seconds."""
    quiet = sqi["height"][:, MIDDLE] < QUIET_SHARE * qrs_height[:, MIDDLE]
    log_odds = np.where(quiet, np.maximum(sqi["log_odds"], QUIET_LOG_ODDS), sqi["log_odds"])
    return np.where(sqi["usable"], log_odds, UNUSABLE_LOG_ODDS)
