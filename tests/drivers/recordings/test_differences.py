import edfio
import numpy as np
import pytest
from numpy.testing import assert_array_equal

from drivers.errors import InputError
from drivers.recordings import open_recording
from drivers.sensors import Sensor
from tests.drivers.recordings.reading import read, wave

A, B, C, BELT = (wave(2000, seed) for seed in range(4))


@pytest.fixture
def path(tmp_path):
    named = {"ECG1": A, "ECG2": B, "ECG3-Ref": C, "Thor": BELT}
    signals = [
        edfio.EdfSignal(values, 200, label=label, physical_range=(-32768, 32767))
        for label, values in named.items()
    ]
    slow = edfio.EdfSignal(A[::2], 100, label="Slow")
    edfio.Edf([*signals, slow], annotations=[edfio.EdfAnnotation(2, 1, "Lead off: ECG2")]).write(
        tmp_path / "a"
    )
    return tmp_path / "a"


@pytest.mark.parametrize(
    ("ecg", "labels", "leads"),
    [
        (["ecg1 - ecg2"], ["ECG1-ECG2"], [A - B]),
        (["2-1", "ECG3-Ref-ECG1"], ["ECG2-ECG1", "ECG3-Ref-ECG1"], [B - A, C - A]),
        (["ECG3-Ref", "ECG1-ECG2"], ["ECG3-Ref", "ECG1-ECG2"], [C, A - B]),
    ],
)
def test_a_lead_is_the_difference_of_two_electrodes(path, ecg, labels, leads):
    recording, block = read(path, ecg=ecg)
    assert [channel.label for channel in recording.channels] == [*labels, "Thor"]
    assert_array_equal([block.samples[channel.sensor] for channel in recording.channels], [*leads, BELT])


def test_a_lead_is_off_while_either_electrode_is(path):
    _, block = read(path, ecg=["ECG1-ECG2"])
    assert_array_equal(np.flatnonzero(block.lead_off[Sensor.TYPE_I]), range(400, 600))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("ECG1-ECG9", "no channel 'ECG1-ECG9'"),
        ("ECG1-1", "from itself"),
        ("ECG1-Slow", "rates or units differ"),
    ],
)
def test_differences_that_cannot_be_taken(path, name, message):
    with pytest.raises(InputError, match=message):
        open_recording(path, ecg=[name])
