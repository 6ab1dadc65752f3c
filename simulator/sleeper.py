"""Who lies in the bed."""

from dataclasses import dataclass
from typing import Literal

from simulator.chance import dice

Breather = Literal["chest", "belly"]


@dataclass(frozen=True)
class Sleeper:
    """Swings are shares of the mean beat interval."""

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


def sleeper_for(scenario: str, seed: int, breather: Breather | None = None) -> Sleeper:
    """Heart failure brings a faster, stiffer pulse, quicker breaths, a wider QRS and more ectopic beats."""
    rng = dice(seed, "sleeper")
    between = rng.uniform
    failing = scenario in ("periodic", "fibrillation", "night")
    drawn: Breather = "chest" if rng.random() < 0.5 else "belly"
    fibrillation = rng.random() < {"fibrillation": 1, "night": 0.3}.get(scenario, 0)
    return Sleeper(
        breather=breather or drawn,
        breathing_rate_bpm=between(14, 19) if failing else between(12, 17),
        heart_rate_bpm=between(64, 80) if failing else between(54, 70),
        slow_swing=between(0.012, 0.025) if failing else between(0.02, 0.04),
        sinus_arrhythmia=between(0.015, 0.04) if failing else between(0.03, 0.08),
        ventilation_swing=between(0.06, 0.12),
        fibrillation=fibrillation,
        ectopic_share=between(0.02, 0.05) if fibrillation else between(0, 0.01 if failing else 0.001),
        axis_degrees=between(52, 68),
        qrs_mv=between(1.3, 2.2),
        qrs_stretch=between(1.0, 1.3) if failing else between(0.9, 1.1),
        modulation=between(0.12, 0.22),
    )
