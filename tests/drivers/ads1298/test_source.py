"""Tests the production driver against the emulator, in virtual time."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from drivers.ads1298.settings import ChipSettings
from drivers.blocks import joined
from drivers.sensors import Sensor
from drivers.source import samples_before
from simulator.ads1298.faults import Board, FaultKind, InjectedFault
from simulator.ads1298.source import EmulatedSource
from tests.drivers.ads1298.bench import DEFAULTS, STEP_MV, Generator, errors_mv, gaps, play


@pytest.mark.parametrize(
    ("identity", "name"),
    {
        0x90: "ADS1294",
        0x91: "ADS1296",
        0x92: "ADS1298",
        0xD0: "ADS1294R",
        0xD1: "ADS1296R",
        0xD2: "ADS1298R",
    }.items(),
)
def test_every_part_of_the_family_records(identity, name):
    source = EmulatedSource(DEFAULTS, Generator(2), None, Board(identity))
    assert errors_mv(source.blocks()).max() <= STEP_MV
    assert source.state.model == name


@pytest.mark.parametrize(
    "settings",
    [
        ChipSettings(rate_hz=500),
        ChipSettings(type_i_channel=8, type_iii_channel=0, belt_channel=1, bias="off", reset_pin=0),
        ChipSettings(spi_bus=3, spi_device=1, gpio_chip="other", drdy_pin=5, reset_pin=6),
        *(ChipSettings(ecg_gain=gain) for gain in (1, 2, 3, 4, 8, 12)),
    ],
)
def test_any_settings_give_millivolts(settings):
    assert errors_mv(play(2, settings=settings), settings.rate_hz).max() <= 6 * STEP_MV / settings.ecg_gain


def test_a_board_with_its_start_pin_high_records():
    samples = joined(play(3, start_pin_high=True)).samples[Sensor.TYPE_I]
    assert np.all((samples > 18.4) & (samples < 21.6))


def test_a_loose_electrode_is_flagged_on_its_own_lead_only():
    feed = Generator(4, off={Sensor.TYPE_III: lambda times_s: (times_s >= 1) & (times_s < 3)})
    lead_off = joined(play(4, InjectedFault(FaultKind.MISSED_EDGES, 2, 0.004), feed=feed)).lead_off
    assert np.flatnonzero(lead_off[Sensor.TYPE_III]).tolist() == list(range(250, 750))
    assert not lead_off[Sensor.TYPE_I].any()
    assert Sensor.BELT not in lead_off


def test_without_the_driven_leg_there_are_no_flags_to_be_false():
    assert not joined(play(1, settings=ChipSettings(bias="off"))).lead_off


def test_stray_edges_are_counted_and_change_nothing():
    blocks = play(6, InjectedFault(FaultKind.STRAY_EDGES, 2, 2))
    assert errors_mv(blocks).max() <= STEP_MV
    assert sum(int(notice.detail.split()[0]) for notice in joined(blocks).notices) == 500


def test_a_chip_that_is_absent_from_the_start_gives_gaps_until_it_comes():
    blocks = play(40, InjectedFault(FaultKind.DEAD_BUS, 0, 20))
    [(first, end)] = gaps(joined(blocks).samples[Sensor.BELT])
    assert first == 0
    assert 19 < end / 250 < 19 + 8.5
    assert all("No chip answers" in block.fault for block in blocks if block.end_s < end / 250 - 0.1)
    assert blocks[-1].fault is None


def test_attempts_back_off_to_a_limit_and_start_over_after_a_steady_period():
    blocks = play(
        110, InjectedFault(FaultKind.BROWN_OUT, 1, 70), InjectedFault(FaultKind.BROWN_OUT, 100, 0.1)
    )
    (_, long_end), (first, end) = gaps(joined(blocks).samples[Sensor.BELT])
    assert 72.5 < long_end / 250 < 71.5 + 8.5
    assert end - first < 2 * 250


# A lost driven leg loses no samples, but flags them.
faults = st.builds(
    InjectedFault,
    st.sampled_from([kind for kind in FaultKind if kind is not FaultKind.DRIVEN_LEG_OFF]),
    st.floats(0.6, 4),
    st.sampled_from([0.003, 0.01, 0.1, 0.3, 1.1]),
)


@settings(max_examples=20)
@given(st.lists(faults, max_size=3), st.sampled_from([-0.02, 0, 0.02]))
def test_whatever_goes_wrong_blocks_keep_coming_and_every_sample_is_right_or_accounted_for(faults, error):
    blocks = play(15, *faults, clock_error=error)
    for before, after in pairwise(blocks):
        assert before.end_s == after.start_s
        assert 0.2 - 1e-9 <= before.end_s - before.start_s < 0.8 + sum(f.duration_s for f in faults)
    whole = joined(blocks)
    errors = errors_mv(blocks)
    assert len(errors) == samples_before(15, 250)
    beside_a_gap = np.convolve(np.isnan(errors), np.ones(33), "same") > 0
    assert errors[20:][~beside_a_gap[20:]].max() < 0.02
    assert np.nanmax(errors) < 0.3
    assert whole.fault is None
    missing = [int(notice.detail.split()[0]) for notice in whole.notices if "missing" in notice.detail]
    assert sum(missing) == np.isnan(errors).sum() or len(whole.notices) >= 10
