"""The methods of deriving breathing, by their names in AnalysisOptions."""

from appliance.analysis.derived.method import Method
from appliance.analysis.derived.methods import (
    am,
    band_pass,
    fused,
    qr_amplitude,
    qrs_area,
    rsa,
    savitzky_golay,
    sbmm,
)

METHODS: dict[str, Method] = {
    "fused": fused.METHOD,
    "qrs-area": qrs_area.METHOD,
    "am": am.METHOD,
    "band-pass": band_pass.METHOD,
    "savitzky-golay": savitzky_golay.METHOD,
    "qr-amplitude": qr_amplitude.METHOD,
    "rsa": rsa.METHOD,
    "sbmm": sbmm.METHOD,
}
