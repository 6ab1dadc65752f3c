"""The length of a data record, which must hold a whole number of samples of every signal."""

import math
from collections.abc import Sequence
from fractions import Fraction

_LONGEST_S = 10  # keeps a record near the 61440 bytes that the specification advises
_DECIMALS = 6  # what the header has room for
_MOST_DENOMINATOR = 1000


def record_length_s(rates_hz: Sequence[float]) -> float:
    """Whole seconds if that will do. Else the length that six decimals state best, to keep time true."""
    for seconds in range(1, _LONGEST_S + 1):
        if all(math.isclose(rate * seconds, round(rate * seconds), rel_tol=1e-12) for rate in rates_hz):
            return float(seconds)
    slowest_hz = min(rates_hz)
    ratios = (Fraction(rate / slowest_hz).limit_denominator(_MOST_DENOMINATOR) for rate in rates_hz)
    step = math.lcm(*(ratio.denominator for ratio in ratios))
    counts = range(step * math.ceil(slowest_hz / step), math.ceil(_LONGEST_S * slowest_hz), step) or [step]
    return min((count / slowest_hz for count in counts), key=lambda s: abs(round(s, _DECIMALS) / s - 1))
