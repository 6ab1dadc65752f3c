"""Gives each minute its verdict on periodic breathing, and joins periodic minutes into episodes.

Method: each kind of evidence has a strength, on a scale where 1 is enough. The best sensor decides:
- With a usable belt, the troughs of its envelope (envelope.py), which must be even to begin an episode. The
  ECG can only settle a doubt.
- With the ECG, the stronger of the EDR's envelope and the principal component (pca.py), plus what the HRV
  model (hrv_model.py) shows beyond chance.
- With beat times alone, the HRV model.
In the last two, a peak in the spectrum of the heart rate (spectral_peak.py) counts instead if it is stronger.
The verdict has hysteresis: an episode begins at a strength of 1, and goes on at 0.75. Where no sensor
supports a verdict, it is unknown. The option `periodic` can put one of Guyot's indices in place of all this.

Source: our own design. The weights were chosen on the public recordings and on the simulator.
Units: the strength is logged as `oscillation_index`. It says how sure the verdict is, not how severe.
Latency: a minute's verdict is final within 3 min of its end.
"""

import math
import statistics

import numpy as np

from appliance.analysis.findings import Event, Kind
from appliance.analysis.options import AnalysisOptions
from appliance.analysis.periodic import guyot
from appliance.analysis.periodic.envelope import best_trough_sequence, log_envelope
from appliance.analysis.periodic.hrv_model import hrv_evidence, sinus_rr_series
from appliance.analysis.periodic.pca import component_evidence
from appliance.analysis.periodic.spectral_peak import peak_evidence
from appliance.analysis.periodic.window import TIMES_S, EpochReader, EpochWindow, Evidence, Series
from appliance.analysis.signals import (
    VERDICT,
    BeltSignals,
    EcgSignals,
    EdrSignals,
    PauseSignals,
    PeriodicSignals,
)

ONSET_STRENGTH = 1.0
SUSTAIN_STRENGTH = 0.75  # lower, so that one weak cycle does not split an episode
MEASURABLE_STRENGTH = 0.5  # the cycle and depth of weaker evidence are those of noise

# A healthy sleeper's belt waxes and wanes for a few uneven cycles. A long episode has such cycles too.
BELT_WEIGHT_TO_BEGIN, BELT_WEIGHT_TO_GO_ON = 0.73, 1.2
ECG_BESIDE_BELT = (
    0.3  # the most that the ECG adds to the belt, so a belt that shows steady breaths is believed
)
EDR_WEIGHT = 0.8  # the EDR is noisier than a belt
COMPONENT_WEIGHT = 0.7  # a healthy pulse's own variability moves several series at once
HRV_BY_CHANCE = 0.85  # a healthy pulse often reaches this strength
HRV_WEIGHT = 3.5  # of what is beyond that, so that clear HRV needs only a little from the ECG's morphology

_UNKNOWN = dict.fromkeys(VERDICT.names or (), np.nan)


class PeriodicStage:
    """Writes PeriodicSignals."""

    def __init__(
        self,
        ecg: EcgSignals,
        edr: EdrSignals,
        belt: BeltSignals,
        pauses: PauseSignals,
        options: AnalysisOptions,
    ) -> None:
        self.signals = PeriodicSignals()
        self._reader = EpochReader(ecg, edr, belt, pauses)
        self._rule = options.periodic
        self._pencil = guyot.CachedMatrixPencil()
        self._episode: list[dict[str, float]] = []  # the verdicts of the episode that is going on

    def advance(self) -> None:
        while self._reader.can_read(start_s := int(self.signals.verdicts.until_s)):
            verdict = _UNKNOWN | self._verdict(self._reader.read(start_s), start_s)
            self.signals.verdicts.append(np.array([tuple(verdict.values())], VERDICT), start_s + 60)
            if verdict["periodic"] == 1:
                self._episode.append(verdict)
            elif self._episode:
                self.signals.events.append(_episode_event(self._episode))
                self._episode = []
            self.signals.episode_start_s = self._episode[0]["time_s"] if self._episode else None

    def _verdict(self, window: EpochWindow, start_s: int) -> dict[str, float]:
        """Returns those fields of VERDICT that are known."""
        published = guyot.oscillations(window, start_s, self._pencil)
        found = {"time_s": float(start_s)} | {
            f"{name}_index": each.minute_index for name, each in published.items()
        }
        belt_envelope, in_episode = log_envelope(window.belt, window.belt_usable), bool(self._episode)
        if self._rule in published:
            oscillation = published[self._rule]
            index, cycle_s, depth = oscillation.minute_index, oscillation.cycle_s, np.nan
            periodic = oscillation.lasts_above(guyot.THRESHOLDS[self._rule])
        elif self._rule == "fused" and (evidence := fused_evidence(window, belt_envelope, in_episode)):
            index, cycle_s, depth = evidence
            periodic = is_periodic(index, in_episode)
        else:
            return found
        found |= {"periodic": periodic, "oscillation_index": index}
        if periodic:
            found |= {"cycle_s": cycle_s, "periodic_depth": depth}
            if belt_envelope.supports_verdict:
                found["periodic_with_pauses"] = _has_pauses(window, cycle_s)
        return found


def is_periodic(strength: float, in_episode: bool) -> bool:
    return strength >= (SUSTAIN_STRENGTH if in_episode else ONSET_STRENGTH)


def fused_evidence(window: EpochWindow, belt_envelope: Series, in_episode: bool) -> Evidence | None:
    """Weighs the evidence of the sensors that can be believed. It is None if none supports a verdict."""
    if not belt_envelope.supports_verdict:
        return _ecg_evidence(window)
    belt = best_trough_sequence(belt_envelope, window.belt_breaths, must_be_even=not in_episode)
    strength = belt.strength * (BELT_WEIGHT_TO_GO_ON if in_episode else BELT_WEIGHT_TO_BEGIN)
    in_doubt = is_periodic(strength + ECG_BESIDE_BELT, in_episode) and not is_periodic(strength, in_episode)
    if in_doubt and (ecg := _ecg_evidence(window)):
        strength += ECG_BESIDE_BELT * min(ecg.strength, ONSET_STRENGTH)
    return belt._replace(strength=strength)


def _ecg_evidence(window: EpochWindow) -> Evidence | None:
    times_s, intervals_s = window.beats["time_s"], window.beats["interval_s"]
    rr_series = sinus_rr_series(times_s, intervals_s)
    morphology = _morphology_evidence(window, rr_series) if window.leads else None
    if rr_series is None:
        # That nothing waxes and wanes means little in an ECG that shows no breaths either.
        telling = morphology and (window.edr_has_rate or morphology.strength >= SUSTAIN_STRENGTH)
        return morphology if telling else None
    evidence = hrv = hrv_evidence(rr_series)
    if morphology:
        strength = morphology.strength + HRV_WEIGHT * max(0, hrv.strength - HRV_BY_CHANCE)
        cycle_s = (morphology if morphology.strength > MEASURABLE_STRENGTH else hrv).cycle_s
        evidence = Evidence(strength, cycle_s, morphology.depth)
    peak = peak_evidence(times_s, intervals_s)
    return peak._replace(depth=evidence.depth) if peak.strength > evidence.strength else evidence


def _morphology_evidence(window: EpochWindow, rr_series: Series | None) -> Evidence | None:
    """Returns the stronger of the EDR's envelope and the principal component."""
    envelope = log_envelope(window.edr, window.ecg_usable)
    edr = best_trough_sequence(envelope) if envelope.supports_verdict else None
    component = component_evidence(window.leads, envelope, rr_series)
    depth = edr.depth if edr and edr.strength > MEASURABLE_STRENGTH else np.nan
    weighted = [
        Evidence(weight * evidence.strength, evidence.cycle_s, depth)
        for evidence, weight in ((edr, EDR_WEIGHT), (component, COMPONENT_WEIGHT))
        if evidence
    ]
    return max(weighted, key=lambda evidence: evidence.strength, default=None)


def _has_pauses(window: EpochWindow, cycle_s: float) -> bool:
    """Looks one cycle beyond the minute each way, since a minute can fall between two pauses."""
    return bool(window.pause_ended[abs(TIMES_S) <= 30 + cycle_s].any())


def _episode_event(verdicts: list[dict[str, float]]) -> Event:
    """Sums up consecutive periodic minutes by their median cycle and depth."""

    def median_of(name: str) -> float | None:
        known = [float(verdict[name]) for verdict in verdicts if not math.isnan(verdict[name])]
        return statistics.median(known) if known else None

    cycle_s, depth = median_of("cycle_s"), median_of("periodic_depth")
    detail = [f"cycle {cycle_s:.0f} s"] if cycle_s is not None else []
    detail += [f"depth {100 * depth:.0f} %"] if depth is not None else []
    return Event(verdicts[0]["time_s"], 60 * len(verdicts), Kind.PERIODIC, ", ".join(detail), cycle_s, depth)
