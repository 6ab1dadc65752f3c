import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from drivers import pacing
from drivers.blocks import cut_every, joined, regrouped
from drivers.sensors import Channel, Sensor
from drivers.source import Block, Notice, samples_before


@given(st.floats(1, 500), st.floats(0.05, 30), st.sampled_from([1.0, 7.0, 120.0]))
def test_cutting_and_joining_loses_and_doubles_nothing(rate_hz, step_s, group_s):
    channels = [Channel(Sensor.BELT, "belt", rate_hz)]
    samples = np.arange(float(samples_before(20.3, rate_hz)))
    notices = (Notice(0, 1, "chip_fault", ""),)
    whole = Block(0, 20.3, {Sensor.BELT: samples}, {Sensor.BELT: samples > 9}, np.arange(20.0), notices)

    again = joined(regrouped(cut_every(whole, channels, step_s), channels, group_s))

    assert (again.start_s, again.end_s, again.notices) == (0, 20.3, notices)
    assert np.array_equal(again.samples[Sensor.BELT], samples)
    assert np.array_equal(again.lead_off[Sensor.BELT], samples > 9)
    assert np.array_equal(again.beat_times_s, whole.beat_times_s)


def test_pacing_waits_for_each_block_after_the_part_that_is_skipped(monkeypatch):
    now_s = [100.0]
    monkeypatch.setattr(pacing.time, "monotonic", lambda: now_s[0])
    monkeypatch.setattr(pacing.time, "sleep", lambda wait_s: now_s.__setitem__(0, now_s[0] + wait_s))

    given_at = [
        (b.end_s, now_s[0]) for b in pacing.paced([Block(0, 60), Block(60, 66)], [], speed=4, from_s=62)
    ]

    assert given_at == [(60, 100), (62, 100), (64, 100.5), (66, 101)]
