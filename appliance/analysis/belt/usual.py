"""How deep the belt's breaths usually are: the measure by which it is still, or moving."""

import math
from collections import deque
from statistics import median

STILL = 0.15  # of the usual depth; a belt that swings less shows no breath
_MEMORY = 36  # steps: 3 min, longer than a cycle of periodic breathing
_RELEARN = 12  # steps: a minute of unbroken faint rhythm is breathing on a belt that has shifted


class UsualDepth:
    """Learns only from stretches with the rhythm of breathing, so that no length of stillness wears it down."""

    def __init__(self) -> None:
        self.value = math.nan
        self._depths: deque[float] = deque(maxlen=_MEMORY)
        self._faint: list[float] = []

    def learn(self, depth: float, rhythmic: bool) -> None:
        if rhythmic and depth < STILL * self.value:
            self._faint.append(depth)
            if len(self._faint) < _RELEARN:
                return
            self._depths.clear()
            self._depths.extend(self._faint)
        elif rhythmic:
            self._depths.append(depth)
        self._faint.clear()
        if rhythmic:
            self.value = median(self._depths)
