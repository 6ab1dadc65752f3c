"""Simulates the ECG: a heart vector made of Gaussian waves, projected onto each pair of bed electrodes.

The vector lies in the frontal plane. It is a complex number in mV, whose angle 0 is the QRS axis.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from drivers.sensors import Sensor
from drivers.source import Flags, Floats
from simulator.beats import Origin
from simulator.clothes import ClothesArtefact
from simulator.events import (
    Asystole,
    LooseElectrode,
    OutOfBed,
    Side,
    VentricularFibrillation,
    activation,
    blend,
    of_type,
)
from simulator.motion import MotionArtefact, PostureSettings, jerks, movement_level
from simulator.physiology import PhysiologyEpoch
from simulator.randomness import SlowNoise, rng_for
from simulator.sleeper import Sleeper
from simulator.ventricular import fibrillation_waves

Vectors = NDArray[np.complex128]

DIRECTION_DEGREES = {Sensor.TYPE_I: 0, Sensor.TYPE_III: 120}  # Einthoven's triangle
AXIS_SHIFT_DEGREES: dict[Side, float] = {"back": 0, "left": -7, "right": 7, "front": 3}
TURN_DEGREES = {"chest": 1.5, "belly": 3.0}  # of the heart in a usual breath, as the diaphragm pulls it
BETTER_LEAD = {"chest": Sensor.TYPE_I, "belly": Sensor.TYPE_III}
POORER_SHARE = 0.15  # of the better lead's modulation
MOVEMENT_MV = 1.2
MOVING_MUSCLE_MV = 0.15
OPEN_HUM_GAIN = 25  # an open input is an aerial
RAIL_MV = 500.0  # beyond the converter's range
OPEN_NOISE_MV, OPEN_ARTEFACT_MV = 0.05, 0.4  # an open input also picks up noise and every nearby movement
OPENING_RAMP_S = 0.2  # contact is lost almost at once
CHARGING_S = (1, 5)  # until the lead-off current has pulled an open input to the rail
FLAG_AFTER_CHARGING_TIMES = 3  # the comparator trips well after the converter clips
WANDER_MV, WANDER_PERIODS_S = 0.12, (8, 600)  # baseline wander, from the electrodes' changing potential
BETTER_BREATH_MV, POORER_BREATH_MV = 0.08, 0.03  # a breath also moves the baseline
BETTER_CONTACT_SD, POORER_CONTACT_SD = 0.008, 0.025  # of the gain, as the pressure on the sheets varies
CONTACT_PERIODS_S = (2.5, 40)  # these overlap breathing, so they disturb the derived respiration
RESTING_MUSCLE_SHARE, INSPIRATORY_MUSCLE_SHARE = 0.9, 0.25  # muscle noise grows with inspiration
MOVING_HUM_GAIN = 2  # moving unbalances the contacts, which lets in more hum
MAINS_DRIFT_PERIODS_S = (120, 1200)
THIRD_HARMONIC = 0.02  # of the hum: the chip's filter leaves little of it

# Each turn draws new values from these ranges.
SUPINE_GAIN = (0.9, 1.1)
TURNED_GAIN = (0.6, 1.2)
OFFSET_MV = (-25, 25)
HUM_MV = (0.03, 0.25)
MUSCLE_MV = (0.006, 0.014)


class GaussianWave(NamedTuple):
    """Describes one wave of a beat as a bell curve along one direction."""

    time_s: float  # after R
    width_s: float  # standard deviation
    size: float  # of R
    degrees: float


P = [GaussianWave(-0.175, 0.02, 0.07, 15), GaussianWave(-0.145, 0.02, 0.06, -25)]  # right atrium, then left
QRS = [
    GaussianWave(-0.026, 0.008, 0.11, 165),
    GaussianWave(0, 0.0115, 1, 0),
    GaussianWave(0.027, 0.01, 0.24, -160),
]
T = [GaussianWave(0.22, 0.06, 0.1, -10), GaussianWave(0.28, 0.036, 0.17, -15)]  # rises slowly, falls quickly
ECTOPIC = [
    GaussianWave(0, 0.026, 1.5, -100),
    GaussianWave(0.055, 0.022, 0.45, -140),
    GaussianWave(0.27, 0.06, 0.5, 75),
]
SHAPES: dict[Origin, list[GaussianWave]] = {
    "sinus": P + QRS + T,
    "fibrillation": QRS + T,
    "ventricle": ECTOPIC,
    "atria": P,
}

BEFORE_S, AFTER_S = 0.3, 0.6  # a beat's extent around R
J_POINT_S = 0.07  # from here on, a beat is stretched with its interval
SHAPE_STEP_S = 0.0005  # a quarter of a sample at 500 Hz, so that linear interpolation is enough
SHAPE_TIMES_S = np.arange(-BEFORE_S, AFTER_S, SHAPE_STEP_S)
FIBRILLATORY_HZ = 6.0
FIBRILLATORY_SIZE = 0.025  # of the R wave
FIBRILLATORY_RADIANS = 0.7  # from the QRS axis, so that both leads show the f waves
FIBRILLATORY_HARMONIC = 0.3  # the second harmonic makes them saw-toothed
FIBRILLATORY_JITTER_RADIANS = 3  # of their phase, so that they are no pure tone
FIBRILLATORY_JITTER_PERIODS_S = (1, 10)
FIBRILLATORY_RAMP_S = 0.2  # in asystole they end within about one wave
QT_PLATEAU_RR_S = 1.3  # at longer RR intervals the QT interval grows no further
FILLING_EXPONENT = 0.06  # a fuller ventricle gives a slightly larger complex


class HeartVector:
    """Turns beats into the heart's electrical vector."""

    def __init__(self, sleeper: Sleeper, seed: int, rate_hz: float) -> None:
        self._sleeper, self._seed = sleeper, seed
        self._rate_hz = rate_hz
        self._shapes = {origin: _shape(waves, sleeper.qrs_stretch) for origin, waves in SHAPES.items()}
        self._atrial_phase = SlowNoise(rng_for(seed, "atria"), *FIBRILLATORY_JITTER_PERIODS_S)

    def during(self, epoch: PhysiologyEpoch, times_s: Floats) -> Vectors:
        """Returns the vector in mV at the epoch's sample times."""
        vector = np.zeros(len(times_s), complex)
        impulses = epoch.beats + epoch.p_waves
        for origin, shape in self._shapes.items():
            beats = [b[:2] for b in impulses if b.origin == origin and b.time_s > times_s[0] - AFTER_S]
            if beats:
                self._add(vector, shape, np.array(beats), times_s[0])
        if self._sleeper.fibrillation:
            phase = 2 * np.pi * FIBRILLATORY_HZ * times_s + FIBRILLATORY_JITTER_RADIANS * self._atrial_phase(
                times_s
            )
            f_waves = np.sin(phase) + FIBRILLATORY_HARMONIC * np.sin(2 * phase)
            standstills = [event for event in of_type(Asystole, epoch.events) if not event.p_waves]
            f_waves *= 1 - activation(standstills, times_s, FIBRILLATORY_RAMP_S)
            vector += FIBRILLATORY_SIZE * np.exp(1j * FIBRILLATORY_RADIANS) * f_waves
        for event in of_type(VentricularFibrillation, epoch.events):
            vector += fibrillation_waves(event, self._seed, times_s)
        vector *= self._sleeper.qrs_mv
        return vector

    def _add(self, vector: Vectors, shape: Vectors, beats: Floats, start_s: float) -> None:
        """Adds `shape` to `vector` at each beat. Beats fall between samples, as real ones do."""
        r_s, interval_s = beats[:, :1] - start_s, beats[:, 1:]
        span = np.arange(round((BEFORE_S + AFTER_S) * self._rate_hz))
        indices = np.ceil((r_s - BEFORE_S) * self._rate_hz).astype(int) + span
        since_r_s = indices / self._rate_hz - r_s
        qt_stretch = np.cbrt(np.minimum(interval_s, QT_PLATEAU_RR_S))  # Fridericia's rule
        since_r_s += np.maximum(since_r_s - J_POINT_S, 0) * (1 / qt_stretch - 1)
        filling = interval_s**FILLING_EXPONENT
        values = filling * np.interp(since_r_s, SHAPE_TIMES_S, shape)
        inside = (indices >= 0) & (indices < len(vector))
        np.add.at(vector, indices[inside], values[inside])


def _shape(waves: list[GaussianWave], qrs_stretch: float) -> Vectors:
    shape = np.zeros(len(SHAPE_TIMES_S), complex)
    for wave in waves:
        times_s = SHAPE_TIMES_S / qrs_stretch if wave in QRS else SHAPE_TIMES_S
        bell = np.exp(-0.5 * ((times_s - wave.time_s) / wave.width_s) ** 2)
        shape += wave.size * np.exp(1j * np.radians(wave.degrees)) * bell
    return shape


class Electrodes:
    """Simulates one ECG lead as a pair of textile sheets picks it up, with its noise and artefacts."""

    def __init__(self, sensor: Sensor, sleeper: Sleeper, seed: int, mains_hz: float) -> None:
        self._sensor, self._sleeper, self._seed, self._mains_hz = sensor, sleeper, seed, mains_hz
        self._better = sensor == BETTER_LEAD[sleeper.breather]
        self._rng = rng = rng_for(seed, sensor)
        self._posture = PostureSettings(self._draw_settings)
        self._baseline_wander = SlowNoise(rng, *WANDER_PERIODS_S)
        self._pressure = SlowNoise(rng, *CONTACT_PERIODS_S)
        self._mains_phase = SlowNoise(rng_for(seed, "mains"), *MAINS_DRIFT_PERIODS_S)
        self._artefact = MotionArtefact(rng)
        self._clothes = ClothesArtefact(rng_for(seed, sensor, "clothes")) if sleeper.clothed else None

    def _draw_settings(self, side: Side) -> list[float]:
        uniform = self._rng.uniform
        swapped = side == "front" and self._sensor == Sensor.TYPE_I  # each shoulder is on the other's sheet
        axis_degrees = self._sleeper.axis_degrees + AXIS_SHIFT_DEGREES[side]
        angle = np.radians(axis_degrees - DIRECTION_DEGREES[self._sensor])
        gain = (uniform(*SUPINE_GAIN) if side == "back" else uniform(*TURNED_GAIN)) * (-1 if swapped else 1)
        return [angle, gain, uniform(*OFFSET_MV), uniform(*HUM_MV), uniform(*MUSCLE_MV)]

    def sense(self, epoch: PhysiologyEpoch, times_s: Floats, heart: Vectors) -> tuple[Floats, Flags]:
        """Returns the voltage in mV and the chip's lead-off flag at each of `times_s`."""
        angle, gain, offset_mv, hum_mv, muscle_mv = self._posture.during(epoch, times_s)
        volume, moving = epoch.volume_at(times_s), movement_level(epoch, times_s)
        hum = hum_mv * self._hum(times_s)
        white_noise = self._rng.standard_normal(len(times_s))
        voltage = (
            gain * self._projection(heart, angle, volume, times_s)
            + offset_mv
            + WANDER_MV * self._baseline_wander(times_s)
            + (BETTER_BREATH_MV if self._better else POORER_BREATH_MV) * volume
            + (1 + MOVING_HUM_GAIN * moving) * hum
            + (
                muscle_mv * (RESTING_MUSCLE_SHARE + INSPIRATORY_MUSCLE_SHARE * volume)
                + MOVING_MUSCLE_MV * moving
            )
            * white_noise
        )
        if self._clothes:
            voltage += self._sleeper.qrs_mv * gain * self._clothes.during(epoch, times_s)
        lead_off_events = self._lead_off_events(epoch)
        artefact = self._artefact(times_s) if lead_off_events or moving.any() else 0.0
        voltage += MOVEMENT_MV * moving * (artefact + jerks(epoch, times_s))
        lead_off = np.zeros(len(times_s), bool)
        for event in lead_off_events:
            floating = (
                offset_mv + OPEN_HUM_GAIN * hum + OPEN_NOISE_MV * white_noise + OPEN_ARTEFACT_MV * artefact
            )
            saturation_mv, flags = self._saturation(event, times_s)
            voltage = blend(voltage, floating + saturation_mv, activation([event], times_s, OPENING_RAMP_S))
            lead_off |= flags
        return voltage, lead_off

    def _projection(self, heart: Vectors, angle: Floats, volume: Floats, times_s: Floats) -> Floats:
        """Breathing turns the heart, and changes what lies between it and the sheets.

        The second effect is sized so that both together give this lead its share of the modulation.
        """
        turn = np.radians(TURN_DEGREES[self._sleeper.breather])
        modulation = self._sleeper.modulation * (1 if self._better else POORER_SHARE)
        wanted = -modulation if self._sleeper.breather == "chest" else modulation
        conduction = (wanted + turn * np.tan(angle)) * volume
        contact = (BETTER_CONTACT_SD if self._better else POORER_CONTACT_SD) * self._pressure(times_s)
        turned = (angle + turn * volume).astype(np.float32)  # for sines that are several times quicker
        return (heart.real * np.cos(turned) - heart.imag * np.sin(turned)) * np.exp(conduction + contact)

    def _hum(self, times_s: Floats) -> Floats:
        """Returns mains hum of unit amplitude, whose frequency strays by some hundredths of a hertz."""
        cycles = self._mains_hz * times_s + self._mains_phase(times_s)
        sine = np.sin(2 * np.pi * (cycles - np.floor(cycles)), dtype=np.float32)
        return sine + THIRD_HARMONIC * (3 - 4 * sine * sine) * sine

    def _lead_off_events(self, epoch: PhysiologyEpoch) -> list[LooseElectrode | OutOfBed]:
        loose = [event for event in of_type(LooseElectrode, epoch.events) if event.sensor == self._sensor]
        return [*loose, *of_type(OutOfBed, epoch.events)]

    def _saturation(self, event: LooseElectrode | OutOfBed, times_s: Floats) -> tuple[Floats, Flags]:
        """The lead-off current charges an open input: the converter clips, then the comparator trips."""
        rng = rng_for(self._seed, self._sensor, event.start_s)
        charging_s, rail_mv = rng.uniform(*CHARGING_S), rng.choice([-RAIL_MV, RAIL_MV])
        charge = (times_s - event.start_s) / charging_s
        flags = (event.input == "flagged") & (charge > FLAG_AFTER_CHARGING_TIMES) & (times_s < event.end_s)
        return (event.input != "floating") * rail_mv * np.clip(charge, 0, 1), flags
