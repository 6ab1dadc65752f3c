import pytest

from drivers.errors import InputError
from drivers.recordings.choice import choose
from drivers.recordings.file_signals import FileSignal, ReadOptions
from drivers.sensors import Sensor


def chosen(labels, **flags):
    signals = [FileSignal(number, label, 250) for number, label in enumerate(labels, 1)]
    found = choose(signals, ReadOptions(**flags), [])
    return tuple(found[sensor].label if sensor in found else None for sensor in Sensor)


@pytest.mark.parametrize(
    "label",
    [
        "ECG",
        "ekg",
        "II,",
        "MLII",
        "ECG1",
        "EKG2-EKG1",
        "Lead II",
        "V5",
        "aVF",
        "MCL1",
        "ecg [uV]",
        "ECG chest",
        "ЭКГ",
        "ECGL",
        "LF-RA",
        "Electrocardiogra",
    ],
)
def test_names_of_an_ecg(label):
    assert chosen(["EEG", label]) == (label, None, None)


@pytest.mark.parametrize(
    "label",
    [
        "Resp",
        "RSP",
        "THORAX",
        "Chest",
        "THOR RES",
        "resp, Impedance",
        "ChestBelt",
        "Abdomen",
        "Tórax",
        "RIP Thor",
        "Inductance Thora",
        "Impedance Respir",
    ],
)
def test_names_of_a_belt(label):
    assert chosen(["EEG", label]) == (None, None, label)


@pytest.mark.parametrize(
    "label",
    [
        "Resp ECG-derived", "ECG_Rate", "ECG_R_Peaks", "ECG quality", "RSP_Amplitude", "Resp rate",
        "Resp oro-nasal", "Resp airflow", "Chest temp", "EMG chest", "PPG, beside the ECG", "Response",
        "Author", "EDR", "ECG resp", "ecg_ms", "ECG index", "ECG Impedance", "Respiration Ampl",
        "Resp Nasal Press", "ECG Signal Quali",
    ],
)  # fmt: skip
def test_names_of_neither(label):
    with pytest.raises(InputError, match=r"It has: 1 .*--ecg NAME or --belt NAME"):
        chosen([label])


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["V1", "III", "II", "I"], ("I", "III", None)),
        (["ECG III", "ECG I"], ("ECG I", "ECG III", None)),
        (["ECG III"], (None, "ECG III", None)),
        (["III", "II"], ("II", "III", None)),
        (["ECG 1", "ECG 2"], ("ECG 1", "ECG 2", None)),
        (["AVR,", "V,", "II,"], ("II,", "V,", None)),
        (["ECG_Clean", "ECG_Raw", "RSP_Clean", "RSP_Raw"], ("ECG_Raw", None, "RSP_Raw")),
        (["RIP-Phase", "RIP Abdom", "RIP Thora"], (None, None, "RIP Thora")),
        (["Resp Effort Abdo", "Resp Effort Ches"], (None, None, "Resp Effort Ches")),
        (["Inductance Abdom", "Inductance Thora", "Chest"], (None, None, "Chest")),
        (["Resp abdomen", "Resp", "Resp chest"], (None, None, "Resp chest")),
    ],
)
def test_the_best_channels_go_to_their_own_sensors(labels, expected):
    assert chosen(labels) == expected


@pytest.mark.parametrize(
    ("flags", "expected"),
    [
        ({"ecg": ["v", "ii"]}, ("V,", "II,", "Resp")),
        ({"ecg": ["4"], "belt": "None"}, ("EXG1", None, None)),
        ({"belt": "V"}, ("II,", None, "V,")),
        ({"ecg": ["resp"]}, ("Resp", None, None)),
    ],
)
def test_flags(flags, expected):
    assert chosen(["II,", "V,", "Resp", "EXG1"], **flags) == expected


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ({"ecg": ["V9"]}, "no channel 'V9'.*1 'II'"),
        ({"ecg": ["II", "1"]}, "named twice"),
        ({"ecg": ["aux"]}, "fits several"),
        ({"belt": "Resp ECG-derived"}, "result of analysis"),
    ],
)
def test_flags_that_cannot_be_met(flags, message):
    with pytest.raises(InputError, match=message):
        chosen(["II", "Aux", "Aux", "Resp ECG-derived"], **flags)


@pytest.mark.parametrize(("belt", "count"), [(None, 1), ("none", 0)])
def test_without_a_belt_the_unused_channels_are_listed(belt, count):
    warnings = []
    signals = [FileSignal(number, label, 250) for number, label in enumerate(["I", "II", "III", "Band 1"], 1)]
    choose(signals, ReadOptions(belt=belt), warnings)
    assert ["Not used: 4 'Band 1'." in warning for warning in warnings] == [True] * count


def test_a_slow_ecg_is_left_out_with_a_warning():
    warnings = []
    assert list(choose([FileSignal(1, "ECG", 64), FileSignal(2, "Resp", 8)], ReadOptions(), warnings)) == [
        Sensor.BELT
    ]
    assert "'ECG' is left out" in warnings[0]
