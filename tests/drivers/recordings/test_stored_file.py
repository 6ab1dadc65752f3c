import bz2
import gzip
import io
import lzma
import tarfile
import zipfile

import edfio
import pytest
from numpy.testing import assert_allclose

from drivers.errors import InputError
from drivers.recordings import limits, open_recording
from drivers.sensors import Sensor
from tests.drivers.recordings.reading import read, wave

VALUES = wave(4000)
CSV = "".join(["time_s,ECG,Resp\n", *(f"{i / 200},{v},{-v}\n" for i, v in enumerate(VALUES))]).encode()
EDF = edfio.Edf([edfio.EdfSignal(VALUES, 200, label="ECG"), edfio.EdfSignal(-VALUES, 200, label="Resp")])


def zipped(content, names=("a", "__MACOSX/._a")):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


def tarred():
    buffer = io.BytesIO()
    with tarfile.open(fileobj=buffer, mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("a.csv"))
    return buffer.getvalue()


packers = pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])


@packers
@pytest.mark.parametrize("content", [CSV, EDF.to_bytes()], ids=["csv", "edf"])
def test_a_compressed_file_is_read_as_it_is(tmp_path, pack, content):
    (tmp_path / "a").write_bytes(pack(content))
    _, block = read(tmp_path / "a")
    assert_allclose([block.samples[Sensor.TYPE_I], -block.samples[Sensor.BELT]], [VALUES, VALUES], atol=0.02)


@packers
def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(limits, "FREELY_PACKED_MB", 0.1)
    (tmp_path / "a").write_bytes(pack(bytes(3_000_000)))
    with pytest.raises(InputError, match="unpacks past the limit"):
        open_recording(tmp_path / "a")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(CSV)[:-99], "cannot be unpacked.*ended"),
        (gzip.compress(CSV)[:-8] + bytes(8), "cannot be unpacked.*CRC"),
        (gzip.compress(b""), "is empty"),
        (gzip.compress(gzip.compress(CSV)), "Unpack it"),
        (zipped(CSV, "ab"), "several files"),
        (tarred(), "tar archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_unpacked(tmp_path, content, message):
    (tmp_path / "a.csv.gz").write_bytes(content)
    with pytest.raises(InputError, match=message):
        open_recording(tmp_path / "a.csv.gz")
