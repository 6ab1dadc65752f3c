import os
from pathlib import Path

import pytest
from hypothesis import settings

# The arrays are small, so BLAS threads only compete with the other tests.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def recordings():
    """The folder of public recordings that docs/accuracy.md describes."""
    beside_the_checkout = Path(__file__).parents[2] / "shared" / "recordings"
    folder = Path(os.environ.get("BEDSIDE_RECORDINGS", beside_the_checkout))
    if not folder.is_dir():
        pytest.skip("needs the public recordings: set BEDSIDE_RECORDINGS")
    return folder
