import pytest

from drivers.recordings import text_file


@pytest.fixture(scope="module")
def text(tmp_path_factory):
    path = tmp_path_factory.mktemp("text") / "night.csv"

    def write(*parts, encoding="utf-8", newline="\n"):
        rows = [row for part in parts for row in ([part] if isinstance(part, str) else part)]
        path.write_bytes((newline.join(rows) + newline).encode(encoding))
        return path

    return write


@pytest.fixture
def small_batches(monkeypatch):
    monkeypatch.setattr(text_file, "BATCH_CHARACTERS", 9000)
