"""The first stage: lays blocks end to end on tapes."""

from collections.abc import Iterable

import numpy as np

from appliance.analysis.signals import MOMENT, Inputs
from appliance.analysis.tape import Log, Tape
from drivers.sensors import Channel
from drivers.source import Block

LONGEST_BLOCK_S = 600.0  # shorter blocks cost time in calls; longer ones cost memory and gain little
LARGEST = 1e14  # in any unit. A sample beyond it is missing: its square would overflow single precision
KEEP_S = 180.0  # before the latest block: raw samples come at up to 2000 Hz, so no stage looks far back


class Intake:
    def __init__(self, channels: Iterable[Channel]) -> None:
        by_sensor = {channel.sensor: channel for channel in channels}
        self.signals = Inputs(
            channels=by_sensor,
            samples={sensor: Tape(c.rate_hz, keep_s=KEEP_S) for sensor, c in by_sensor.items()},
            lead_off={sensor: Tape(c.rate_hz, np.bool_, False, KEEP_S) for sensor, c in by_sensor.items()},
            beats=Log(MOMENT),
        )

    def push(self, block: Block) -> None:
        """Every stage must advance after each block, and none may be longer than LONGEST_BLOCK_S."""
        for sensor, samples in block.samples.items():
            sound = abs(samples) < LARGEST
            self.signals.samples[sensor].append(samples if sound.all() else np.where(sound, samples, np.nan))
            self.signals.lead_off[sensor].append(block.lead_off.get(sensor, np.zeros(len(samples), bool)))
        self.signals.beats.append(block.beat_times_s.astype(MOMENT), block.end_s)
