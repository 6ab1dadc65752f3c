"""Compares results that should not depend on how their input was cut into blocks."""

import dataclasses
import platform

import numpy as np
import pytest

# On arm64, the FFTs of numpy and SciPy round a row differently alone and among others, and some of ours are
# in single precision. Only there is anything allowed for that.
_ARM64 = platform.machine() in ("aarch64", "arm64")
ROUNDING_SHARE = 1e-5 * _ARM64  # of the largest value
BEAT_ROUNDING_S = 5e-4 * _ARM64  # an eighth of a sample
WAVEFORM_ROUNDING = 1e-4 * _ARM64
FIGURE_SHARE, INDEX_SHARE = (1e-4, 1e-2) if _ARM64 else (None, None)  # None is pytest's own millionth


def assert_same_but_for_rounding(one, other, name=""):
    """Whole numbers, flags and the places of unknown values must be the same on every processor."""
    one, other = np.asarray(one), np.asarray(other)
    if ROUNDING_SHARE and np.issubdtype(other.dtype, np.inexact):
        largest = np.abs(other[np.isfinite(other)]).max(initial=0)
        np.testing.assert_allclose(one, other, 0, ROUNDING_SHARE * largest, err_msg=name, strict=True)
    else:
        np.testing.assert_array_equal(one, other, name, strict=True)


def assert_same_rows_but_for_rounding(one, other):
    for row, expected in zip(one, other, strict=True):
        for name, value in dataclasses.asdict(expected).items():
            share = INDEX_SHARE if name.endswith(("_index", "_depth")) else FIGURE_SHARE
            assert getattr(row, name) == pytest.approx(value, share), name
