"""The methods of deriving breathing, by their names in AnalysisOptions."""

from appliance.analysis.derived.method import Method
from appliance.analysis.derived.methods import fused, qrs_area

METHODS: dict[str, Method] = {
    "fused": fused.METHOD,
    "qrs-area": qrs_area.METHOD,
}
