import gzip
import os
import subprocess
import sys

import numpy as np
import pytest

from drivers.errors import InputError
from drivers.recordings import open_recording
from tests.drivers.recordings.reading import read


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", b"", "is empty"),
        ("a.csv", b"\n\n", "no table of numbers"),
        ("a.csv", b"time,ecg\n", "no table of numbers"),
        ("a.edf", b"%PDF-1.7\n1 0 obj", "PDF"),
        ("a.xlsx", b"PK\x03\x04\0\0", "Save the sheet as CSV"),
        ("a.edf.gz", gzip.compress(b"0"), "does not begin as an EDF"),
        ("a.7z", b"7z\xbc\xaf\x27\x1c", "Unpack it"),
        ("a.json", b'{"ecg": [1, 2]}', "JSON"),
        ("a.edf", b"hello", "does not begin as an EDF"),
        ("a.dat", bytes(range(256)), "a.hea beside it"),
        ("a.bin", bytes(5000), "binary format"),
        ("a.csv", b"1," * 50_000, "one sample or interval a line"),
        ("a.csv", b"ecg\n" + b"0\n" * 5000, "flat at 0 throughout"),
        ("a.csv", b"ecg\n" + b"nan\n" * 5000, "has no values"),
        ("a.csv", b"ecg\n" + b"1\n2\n" * 250, "too short: 2 s"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_what_is_no_recording_gets_a_clear_answer(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(InputError, match=f"{name}: .*{message}"):
        open_recording(tmp_path / name, rate_hz=250)


@pytest.mark.parametrize(
    ("first", "code"), [(0x70 << 8 | 18, 12), (0x70 << 8 | ord("<"), 1)], ids=["all paced", "begins as <p"]
)
def test_wfdb_annotations_that_look_like_text_are_beats(tmp_path, first, code):
    np.array([first, *[code << 10 | 360] * 200, 0], "<u2").tofile(tmp_path / "a.atr")
    _, block = read(tmp_path / "a.atr", rate_hz=360)
    assert np.diff(block.beat_times_s) == pytest.approx([1] * 199)


@pytest.mark.parametrize(("encoding", "tail"), [("utf-8", b""), ("utf-8", bytes(99)), ("utf-32", b"")])
def test_text_with_the_suffix_of_annotations_is_text(tmp_path, encoding, tail):
    (tmp_path / "a.ecg").write_bytes(("ecg\n" + "1\n2\n" * 1000).encode(encoding) + tail)
    assert open_recording(tmp_path / "a.ecg", rate_hz=100).duration_s == 20


def test_a_name_in_an_old_code_page_can_be_stored(tmp_path):
    path = tmp_path / os.fsdecode("Zoë.csv".encode("latin-1"))
    path.write_text("rr_ms\n" + "900\n" * 20)
    assert open_recording(path).name == "Zo?.csv"


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="is a folder"):
        open_recording(tmp_path)
    with pytest.raises(InputError, match="no such file"):
        open_recording(tmp_path / "a.edf")


@pytest.mark.parametrize(
    "flags", [{"ecg": "abc"}, {"rate_hz": 0}, {"rate_hz": float("nan")}, {"rate_hz": 1e9}]
)
def test_impossible_flags(tmp_path, flags):
    with pytest.raises(InputError, match=r"^--(ecg|fs)"):
        open_recording(tmp_path, **flags)


def test_nothing_heavy_is_imported():
    code = "import sys, drivers.recordings; print({'wfdb', 'scipy', 'pandas', 'edfio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("name", "labels", "rate_hz", "duration_s"),
    [
        ("formats/OSmontage1A.txt", ["A3 ECGBIT"], 100, 244.8),
        ("formats/SampleECG.txt", ["A2 ECG"], 1000, 22.35),
        ("formats/ecg.txt", ["ECG"], 1000, 15),
        ("formats/supine_1min.edf", ["ECG"], 1000, 60),
        ("textile/01_03_ruky.csv", ["column 2"], 497.86, 65.1),
        ("textile/02_03_klud.csv", ["column 2"], 499.2, 61.46),  # its clock steps back by 80 ms
    ],
)
def test_public_files_are_read(recordings, name, labels, rate_hz, duration_s):
    recording, _ = read(recordings / name)
    assert [channel.label for channel in recording.channels] == labels
    assert (recording.channels[0].rate_hz, recording.duration_s) == pytest.approx(
        (rate_hz, duration_s), rel=1e-3
    )


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("SC4001EC-Hypnogram.edf", "no signals"),
        ("bio_resting_5min_100hz.csv", "rate is unknown.*--fs"),
        ("short_psg.edf", "'Resp oro-nasal'.*--belt"),
        ("test_generator.bdf", "'sine 5Hz'.*--ecg"),
    ],
)
def test_public_files_are_refused(recordings, name, message):
    with pytest.raises(InputError, match=message):
        open_recording(recordings / "formats" / name)
