"""Words the sustained rises above a sleeper's baseline, and the rule that finds them."""

from collections.abc import Sequence
from typing import NamedTuple

from appliance.export.report import style
from appliance.export.report.clock import short_date
from appliance.export.report.style import Part, text
from appliance.history import BASELINE_NIGHTS, SUSTAINED_NIGHTS, Measure, Rise, evening_of

RISE_CAVEAT = (
    f"A rise above the usual is one that lasts {SUSTAINED_NIGHTS} nights or more, by a rule that is not "
    "clinically validated."
)
RISE_RULE = (
    f"Rule: on {SUSTAINED_NIGHTS} or more judged nights in a row, a figure is above the median of up to "
    f"{BASELINE_NIGHTS} judged nights before them, by at least {Measure.BREATHING_RATE.value:g} a minute for "
    f"the breathing rate, {Measure.PERIODIC_SHARE.value:g} percentage points for periodic breathing, "
    f"{Measure.WITH_PAUSES_SHARE.value:g} for that with pauses, or {Measure.IRREGULAR_SHARE.value:g} for an "
    "irregular pulse. The rule is not clinically validated."
)


class _Words(NamedTuple):
    name: str
    risen: str
    unit: str


_WORDS = {
    Measure.BREATHING_RATE: _Words("breathing rate", "Breathing was faster", "a minute"),
    Measure.PERIODIC_SHARE: _Words("periodic breathing", "There was more periodic breathing", "%"),
    Measure.WITH_PAUSES_SHARE: _Words("periodic with pauses", "More periodic breathing had pauses", "%"),
    Measure.IRREGULAR_SHARE: _Words("irregular pulse", "The pulse was irregular for longer", "%"),
}


def rise_text(rise: Rise) -> str:
    """Returns a sentence with a rise's nights and figures."""
    days = [short_date(day) for night in rise.nights if (day := evening_of(night))]
    _, risen, unit = _WORDS[rise.measure]
    return (
        f"{risen} than usual on {len(days)} nights in a row ({days[0]} to {days[-1]}): "
        f"a median of {rise.median:.1f} {unit}, against {rise.usual:.1f} {unit} before."
    )


def rise_names(rises: Sequence[Rise]) -> str:
    """Lists what rose."""
    return ", ".join(dict.fromkeys(_WORDS[rise.measure].name for rise in rises))


def rises_in_full(rises: Sequence[Rise]) -> list[Part]:
    """Returns a paragraph for each rise, and then the rule."""
    return [*(text(rise_text(rise)) for rise in rises), text(RISE_RULE, style.CAPTION)]
