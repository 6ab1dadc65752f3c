"""What a comparison comes to, for the terminal and the plot alike."""

from appliance.analysis.options import AnalysisOptions
from appliance.comparison.compare import Comparison
from appliance.comparison.standings import Standing
from drivers.sensors import Sensor

_ENOUGH_MINUTES = 60  # a sleeper turns about once an hour, and the best method may change then


def percent(share: float) -> str:
    return f"{100 * share:.0f} %"


def headline(comparison: Comparison) -> str:
    if comparison.recommended is None:
        has_belt = any(channel.sensor is Sensor.BELT for channel in comparison.channels)
        why = "the belt never shows breathing while the ECG can be read" if has_belt else "there is no belt"
        return f"No reference: {why}."
    is_default = comparison.recommended == AnalysisOptions.method
    method = comparison.recommended + (" (the default)" if is_default else "")
    if not any(row.suits for row in comparison.whole.values()):
        return f"No method suits this sleeper: keep the belt on, with {method}."
    return f"Recommended: {method}."


def advice(comparison: Comparison) -> list[str]:
    """Sentences to follow the headline."""
    default, methods = AnalysisOptions.method, comparison.whole
    if comparison.recommended is None:
        return [
            "Methods can be steady, and agree, and still be wrong, so none is recommended. "
            f"Keep {default}, the default, or record a night with the belt on."
        ]
    chosen, best = methods[comparison.recommended], next(iter(methods.values()))
    sentences = [f"Its breathing rate is {_record(chosen)} of the minutes."]
    if chosen.method != default:
        sentences.append(f"That of {default}, the default, is {_record(methods[default])}.")
        sentences.append(f'To use it, set method = "{chosen.method}" under [analysis] in the configuration.')
    elif best.suits and _record(best) != _record(chosen):
        sentences.append(f"{best.method} is ahead, but by too little to count.")
    if comparison.compared_minutes < _ENOUGH_MINUTES:
        sentences.append("Under an hour was compared; a whole night would be surer.")
    return sentences


def _record(row: Standing) -> str:
    return f"right in {percent(row.right or 0)} and wrong in {percent(row.wrong or 0)}"
