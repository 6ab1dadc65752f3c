"""Draws the physiological parameters of a simulated sleeper."""

from dataclasses import dataclass
from typing import Literal

from simulator.randomness import rng_for

Breather = Literal["chest", "belly"]


@dataclass(frozen=True)
class Sleeper:
    """Holds one sleeper's parameters. Each `swing` is a variation, as a share of the mean RR interval."""

    breather: Breather
    breathing_rate_bpm: float
    heart_rate_bpm: float
    slow_swing: float  # standard deviation of the pulse's own swings, in each of two bands
    sinus_arrhythmia: float  # peak to peak in a usual breath
    ventilation_swing: float  # between a pause and usual breathing
    fibrillation: bool
    ectopic_share: float  # of all beats
    axis_degrees: float  # of the QRS complex, lying on the back
    qrs_mv: float  # length of the heart vector at R
    qrs_stretch: float  # 1 for a complex of 90 ms
    modulation: float  # by how much a usual breath changes the QRS complex in the better lead
    clothed: bool = False  # night clothes lie between the skin and the electrodes


def sleeper_for(scenario: str, seed: int, breather: Breather | None = None) -> Sleeper:
    """Draws a sleeper for the scenario, each parameter uniformly from its range.

    Heart failure brings a faster, stiffer pulse, quicker breaths, a wider QRS and more ectopic beats.
    """
    rng = rng_for(seed, "sleeper")
    uniform = rng.uniform
    heart_failure = scenario in ("periodic", "fibrillation", "night", "clothed", "emergency")
    drawn: Breather = "chest" if rng.random() < 0.5 else "belly"
    fibrillation = rng.random() < {"fibrillation": 1, "night": 0.3, "clothed": 0.3}.get(scenario, 0)
    return Sleeper(
        breather=breather or drawn,
        breathing_rate_bpm=uniform(14, 19) if heart_failure else uniform(12, 17),
        heart_rate_bpm=uniform(64, 80) if heart_failure else uniform(54, 70),
        slow_swing=uniform(0.012, 0.025) if heart_failure else uniform(0.02, 0.04),
        sinus_arrhythmia=uniform(0.015, 0.04) if heart_failure else uniform(0.03, 0.08),
        ventilation_swing=uniform(0.06, 0.12),
        fibrillation=fibrillation,
        ectopic_share=uniform(0.02, 0.05) if fibrillation else uniform(0, 0.01 if heart_failure else 0.001),
        axis_degrees=uniform(52, 68),
        qrs_mv=uniform(1.3, 2.2),
        qrs_stretch=uniform(1.0, 1.3) if heart_failure else uniform(0.9, 1.1),
        modulation=uniform(0.12, 0.22),
        clothed=scenario == "clothed",
    )
