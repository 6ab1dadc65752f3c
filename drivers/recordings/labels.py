"""Recognises ECG leads and belts by the names of channels."""

import re
import unicodedata

_ECG = re.compile(
    r"(raw)?(ecg|ekg|экг)(bit|raw|signal|data|lead|[mu]v|i{1,3}|[lr][al]?)?|ele[ck]tro[ck]ardiogra\w+"
)
_LEAD = re.compile(r"(?:ml|d)?(i{1,3})|av[rlf]|v[1-9]?|ml[1-3]|mcl[1-6]?|c[cms][2-5]")
_LIMB_LEADS = {"la ra": "i", "ll ra": "ii", "lf ra": "ii", "ll la": "iii", "lf la": "iii"}
_LEAD_PREFIX = re.compile(r"^(ecg|ekg)? ?(lead)? ?")
_BELTS = (  # the best first
    re.compile(r"chest|tho|thx|thor|thora\w*|tora[xc]\w*|rib|ribcage|brust"),
    re.compile(
        r"resp|respiration|respiratory|respbit|rsp|breath|breathing|belt|effort|rip|pzt|atmung|inductance"
    ),
    re.compile(r"abd|abdm|abdo\w*|belly|bauch"),
)
# Beside "ECG" or "chest", these words name another sensor or something computed: "ECG_Rate", "Chest temp".
_OTHER = re.compile(
    r"derived|edr|rate|hr|hrv|bpm|rpm|rr|ibi|freq\w*|intervals?|peaks?|troughs?|onsets?|offsets?|phase|"
    r"quality|sqi|status|flags?|off|valid|events?|markers?|labels?|annotations?|time|timestamps?|rvt|symmetry|"
    r"ms|secs?|seconds|index|idx|"
    r"temp\w*|acc\w*|gyro\w*|pos|position|emg|eeg|eog|eda|ppg|pleth|spo|snore|sound"
)
_NOT_A_BELT = re.compile(r"\w*flow|\w*nasal|oral|therm\w*|cannula|pressure|co|amplitude|n")
_PROCESSED = re.compile(r"clean|cleaned|filt|filtered")
_CONTACT = re.compile(r"imp|impedan\w*")  # of an ECG's electrode; that of the chest shows breathing
_EDF_LABEL_LENGTH = 16
_OFTEN_CUT = (
    "thorax", "chest", "abdomen", "respiration", "breathing", "effort", "belt", "inductance", "amplitude",
    "electrocardiogram", "pressure", "cannula", "nasal", "flow", "airflow", "thermistor", "rate", "frequency",
    "quality", "derived", "interval", "phase", "position", "temperature", "impedance", "status", "events",
)  # fmt: skip
_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def plain(text: str) -> str:
    """Returns the text in lower case, without accents, and with single spaces for all punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", "".join(letters).casefold()))


def short_name(label: str) -> str:
    """Returns the plain label without a description after a comma, or a unit in brackets."""
    return plain(_BRACKETS.sub(" ", label.split(",")[0]))


def words(label: str) -> list[str]:
    """Splits a label into words, without numbers: "ChestBelt2" gives chest and belt."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", " ", label.split(",")[0])
    return re.findall(r"[^\W\d]+", plain(spaced))


def _has(pattern: re.Pattern[str], label: str) -> bool:
    """A label as long as EDF allows may have lost the end of its last word: "Resp Effort Ches"."""
    found = words(label)
    if len(label) == _EDF_LABEL_LENGTH and label[-2:].isalpha() and found and len(found[-1]) > 1:
        whole = [word for word in _OFTEN_CUT if word.startswith(found[-1])]
        found += whole if len(whole) == 1 else []
    return any(map(pattern.fullmatch, found))


def lead(label: str) -> str | None:
    """Returns the standard lead that the label names: "ii" for "MLII", "II," and "ECG Lead II (mV)"."""
    name = re.sub(r" [muμ]v$", "", _LEAD_PREFIX.sub("", short_name(label)))
    match = _LEAD.fullmatch(name)
    return (match[1] or match[0]) if match else _LIMB_LEADS.get(name)


def is_ecg(label: str) -> bool:
    named = _has(_ECG, label) or lead(label) or re.fullmatch(r"lead ?\d+", short_name(label))
    return bool(named) and not any(_has(pattern, label) for pattern in (_OTHER, _CONTACT, _BELTS[1]))


def is_processed(label: str) -> bool:
    return _has(_PROCESSED, label)


def is_inductance(label: str) -> bool:
    """Tells a belt's bare inductance, beside which a recorder may also give the effort itself."""
    return "inductance" in words(label)


def belt_rank(label: str) -> int | None:
    """Ranks a label as the name of a belt, where lower is better. Returns None if it names no belt."""
    if any(_has(pattern, label) for pattern in (_ECG, _OTHER, _NOT_A_BELT)):
        return None
    return next((rank for rank in (0, 2, 1) if _has(_BELTS[rank], label)), None)
