import errno
import os

import pytest

from appliance.export.bundle import file_name
from appliance.export.files import write_files
from drivers.errors import BedsideError, InputError


@pytest.mark.parametrize(("code", "remedy"), [(errno.ENOSPC, "Make room"), (errno.EIO, "stick is in place")])
def test_a_full_or_pulled_stick_keeps_the_older_bundle_whole(tmp_path, code, remedy):
    def failing(file):
        file.write(b"half")
        raise OSError(code, os.strerror(code))

    (tmp_path / "a").write_text("old")
    with pytest.raises(BedsideError, match=remedy):
        write_files(tmp_path, {"a": lambda file: file.write(b"new"), "b": failing})
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old"}


def test_a_file_is_no_folder(tmp_path):
    (tmp_path / "a").touch()
    with pytest.raises(InputError, match="Name another folder"):
        write_files(tmp_path / "a", {"b": print})


def test_other_users_cannot_read_a_bundle(tmp_path):
    [path] = write_files(tmp_path / "new" / "folder", {"a": lambda file: file.write(b"1")})
    assert path.stat().st_mode & 0o007 == 0


def test_names_fit_any_stick():
    assert file_name('a:b/"c"?', "pdf") == "bedside-a_b_c_.pdf"
    assert len(file_name("𠀀" * 300, "pdf").encode()) < 230
