"""What the belt's breaths usually look like: the measure by which it is still, or moving."""

import math
from collections import deque
from statistics import median

_MEMORY = 36  # lessons, one every 5 s: longer than a cycle of periodic breathing
_SLACK = 0.07  # of the usual depth; a turn shrinks a worn belt's breaths by less
_RELEARN = 180  # lessons: a slack belt that has followed every breath for 15 min can be used as it is


class Usual:
    """Learns only from what is surely breathing, so that no length of stillness or noise wears it down."""

    def __init__(self) -> None:
        self.depth = self.roughness = math.nan
        self._depths: deque[float] = deque(maxlen=_MEMORY)
        self._roughnesses: deque[float] = deque(maxlen=_MEMORY)
        self._slack_lessons = 0

    def is_slack(self, depth: float) -> bool:
        return depth < _SLACK * self.depth

    def learn(self, depth: float, roughness: float) -> None:
        if self.is_slack(depth):
            self._slack_lessons += 1
            if self._slack_lessons < _RELEARN:
                return
            self._depths.clear()
            self._roughnesses.clear()
        self._slack_lessons = 0
        self._depths.append(depth)
        self._roughnesses.append(roughness)
        self.depth, self.roughness = median(self._depths), median(self._roughnesses)
