"""The signals that each stage of analysis writes and later stages read, beginning with the inputs.

A stage is a class whose constructor takes the signals that it reads, whose `signals` are what it writes, and
whose `advance()` does all the work that its inputs allow. No stage has an ending of its own: the analyzer
ends a recording by feeding missing samples until every stage has passed the last real one.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from appliance.analysis.buffers import EventBuffer, SignalBuffer
from appliance.analysis.findings import WAVEFORM_HZ, Event, Heartbeat, Quality
from drivers.sensors import LEADS, Channel, Sensor
from drivers.source import Block

ECG_HZ = 250  # every lead is resampled to this rate
BREATHING_HZ = int(WAVEFORM_HZ)  # the rate of the breathing waveforms, as a whole number for indexing
RATE_STEP_S = 5  # the current rates are updated this often
EXCURSION_WINDOW_S = 6  # even at 4 breaths a minute, the chest changes direction within this time
SHALLOW_WINDOW_S = 25  # it takes about this long to recognise very shallow breaths as breaths
SLOWEST_BREATHING_BPM = 3.75  # 4 a minute, with a margin
FAST_BREATHING_BPM = 33.0  # from here on, the low-pass of the belt's waveform weakens the breaths
FASTEST_BREATHING_BPM = 42.0  # 40 a minute, with a margin
LEAST_COUNTED_S = 14.0  # a breathing rate needs this much: one slow breath, or a few ordinary ones

# A buffer of rates holds these for a rate beyond its range, and NaN for one that is unknown.
UNDER_RANGE, OVER_RANGE = -np.inf, np.inf

LONGEST_BLOCK_S = 600.0  # shorter blocks cost time in calls; longer ones cost memory and gain little
LARGEST_SAMPLE = 1e14  # in any unit. A larger one counts as missing: its square would overflow a float32
RAW_HISTORY_S = 180.0  # raw samples come at up to 2000 Hz, so no stage may look far back at them

BEAT_TIME = np.dtype([("time_s", "f8")])
BEAT = np.dtype(
    [
        ("time_s", "f8"),
        ("interval_s", "f8"),  # the RR interval that ends here; NaN where a beat may have been missed in it
        ("readable", "?", len(LEADS)),  # for each of LEADS: this beat's shape on that lead can be measured
    ]
)
VERDICT = np.dtype(
    [
        (name, "f8")  # as in Minute, with NaN for unknown
        for name in (
            "time_s",
            "periodic",
            "oscillation_index",
            "cycle_s",
            "periodic_depth",
            "periodic_with_pauses",
            "hrv_index",
            "rwa_index",
            "mca_index",
        )
    ]
)


def quality_buffer() -> SignalBuffer:
    """Makes a buffer with a Quality for each second."""
    return SignalBuffer(1, np.uint8, Quality.MISSING)


def flag_buffer() -> SignalBuffer:
    """Makes a buffer with a flag for each second."""
    return SignalBuffer(1, np.bool_, False)


def step_buffer() -> SignalBuffer:
    """Makes a buffer whose value i is what was known at the end of step i of RATE_STEP_S."""
    return SignalBuffer(1 / RATE_STEP_S)


def step_flag_buffer() -> SignalBuffer:
    """Makes a buffer with a flag for each step."""
    return SignalBuffer(1 / RATE_STEP_S, np.bool_, False)


def minute_buffer() -> SignalBuffer:
    """Makes a buffer with a value for each minute."""
    return SignalBuffer(1 / 60)


class Inputs:
    """Holds the source's samples, each channel at its own rate, or its beat times if it has no channels."""

    def __init__(self, channels: Iterable[Channel]) -> None:
        self.channels = {channel.sensor: channel for channel in channels}
        rates_hz = {sensor: channel.rate_hz for sensor, channel in self.channels.items()}
        self.samples = {sensor: SignalBuffer(hz, history_s=RAW_HISTORY_S) for sensor, hz in rates_hz.items()}
        self.lead_off = {  # all False from a source that cannot tell
            sensor: SignalBuffer(hz, np.bool_, False, RAW_HISTORY_S) for sensor, hz in rates_hz.items()
        }
        self.lead_off_since_s: dict[Sensor, float] = {}  # from when the source has sensed each one's contact
        self.beats = EventBuffer(BEAT_TIME)

    @property
    def until_s(self) -> float:
        return self.beats.until_s

    def push(self, block: Block) -> None:
        """Appends a block of at most LONGEST_BLOCK_S. Every stage must advance before the next one."""
        for sensor, samples in block.samples.items():
            valid = abs(samples) < LARGEST_SAMPLE
            self.samples[sensor].append(samples if valid.all() else np.where(valid, samples, np.nan))
            self.lead_off[sensor].append(block.lead_off.get(sensor, np.zeros(len(samples), bool)))
        for sensor in block.lead_off.keys() - self.lead_off_since_s.keys():
            # A stored empty bed is flagged, and has no samples, whether or not the source senses contact.
            flagged = block.samples[sensor][block.lead_off[sensor]]
            if not (len(flagged) and np.isnan(flagged).all()):
                self.lead_off_since_s[sensor] = block.start_s
        self.beats.append(block.beat_times_s.astype(BEAT_TIME), block.end_s)


@dataclass
class EcgSignals:
    """The filtered leads, their signal quality, the beats and the heart rate."""

    notched: dict[Sensor, SignalBuffer]  # at ECG_HZ, without powerline hum, with its baseline
    clean: dict[Sensor, SignalBuffer]  # the same without its baseline
    lead_quality: dict[Sensor, SignalBuffer]
    quality: SignalBuffer = field(default_factory=quality_buffer)  # of the best lead
    beats: EventBuffer = field(default_factory=lambda: EventBuffer(BEAT))
    rate_bpm: SignalBuffer = field(default_factory=step_buffer)
    minute_rate_bpm: SignalBuffer = field(default_factory=minute_buffer)
    minute_irregular: SignalBuffer = field(default_factory=minute_buffer)  # 1, 0 or NaN
    # These two are the fields of Vitals, at the end of each second.
    heartbeat: SignalBuffer = field(default_factory=lambda: SignalBuffer(1, object, Heartbeat.UNKNOWN))
    heartbeat_for_s: SignalBuffer = field(default_factory=lambda: SignalBuffer(1, fill=0.0))
    events: list[Event] = field(default_factory=list)  # each when it has ended; the collector takes them out


@dataclass
class BreathingSignals:
    """Breathing as one kind of sensor sees it. The waveform waxes and wanes as the breaths do."""

    waveform: SignalBuffer = field(default_factory=lambda: SignalBuffer(WAVEFORM_HZ))
    rate_bpm: SignalBuffer = field(default_factory=step_buffer)
    minute_rate_bpm: SignalBuffer = field(default_factory=minute_buffer)


@dataclass
class EdrSignals(BreathingSignals):
    """ECG-derived respiration (EDR), and the Lead that Hilbert selection chose at each step, or ""."""

    lead: SignalBuffer = field(default_factory=lambda: SignalBuffer(1 / RATE_STEP_S, "U10", ""))
    narrowband: bool = False  # the method's filter makes noise rhythmic, so a rhythm does not prove breathing
    from_pulse: bool = False  # its only feature is the RR interval


class Effort(IntEnum):
    """The respiratory effort that the belt has shown in the last EXCURSION_WINDOW_S."""

    PRESENT = 0  # breaths or movement
    SHALLOW = 1  # regular breaths, though the waveform shows them far below the reference amplitude
    ABSENT = 2
    LOOSE = 3  # absent, but for the trace of breathing that reaches a loose belt
    UNKNOWN = 4  # no signal, noise, or no breaths yet to compare with


@dataclass
class BeltSignals(BreathingSignals):
    """The chest belt. Its waveform is in the belt's own units, and keeps its offset and drift."""

    quality: SignalBuffer = field(default_factory=quality_buffer)
    effort: SignalBuffer = field(default_factory=lambda: SignalBuffer(1, np.uint8, Effort.UNKNOWN))
    # The height of a usual breath; NaN until some have been seen.
    reference_amplitude: SignalBuffer = field(default_factory=lambda: SignalBuffer(1))
    excursion: SignalBuffer = field(default_factory=lambda: SignalBuffer(1))  # over EXCURSION_WINDOW_S
    # How many breaths each second holds; NaN where they cannot be counted.
    breaths: SignalBuffer = field(default_factory=lambda: SignalBuffer(1))
    # The waveform with the fastest breaths left in, and so with the pulse.
    wide_waveform: SignalBuffer = field(default_factory=lambda: SignalBuffer(WAVEFORM_HZ))
    usual_ripple: SignalBuffer = field(default_factory=step_buffer)  # the size of that pulse on usual breaths


@dataclass
class PauseSignals:
    """Why the belt is flat in each second, if it is, and what else the belt and the ECG tell together."""

    pause_s: SignalBuffer = field(default_factory=lambda: SignalBuffer(1))  # the time without a breath
    decrescendo: SignalBuffer = field(default_factory=flag_buffer)  # the breaths faded into this pause
    pause_ended: SignalBuffer = field(default_factory=flag_buffer)  # a pause was logged in this second
    belt_slipped: SignalBuffer = field(default_factory=flag_buffer)
    bed_empty: SignalBuffer = field(default_factory=flag_buffer)  # no heartbeat, and no breath
    only_pulse: SignalBuffer = field(default_factory=flag_buffer)  # the belt's rhythm is the heart's
    overall_bpm: SignalBuffer = field(default_factory=step_buffer)  # the belt's rate, with pauses included
    edr_breathing: SignalBuffer = field(default_factory=step_flag_buffer)  # plainly, with or without a rate
    edr_quiet_s: SignalBuffer = field(default_factory=step_buffer)  # while the belt is lost; otherwise 0
    edr_may_alias: SignalBuffer = field(default_factory=step_flag_buffer)  # its rate may hide a faster one
    events: list[Event] = field(default_factory=list)  # each when it has ended; the collector takes them out


@dataclass
class PeriodicSignals:
    """A verdict on periodic breathing at the start of each minute, and the episodes."""

    verdicts: EventBuffer = field(default_factory=lambda: EventBuffer(VERDICT))
    episode_start_s: float | None = None  # of the episode that is going on, as far as is known
    events: list[Event] = field(default_factory=list)  # each when it has ended; the collector takes them out


@dataclass
class QualitySignals:
    """The final signal quality of each second, with what all the sensors show taken together."""

    sensors: dict[Sensor, SignalBuffer]  # for each sensor that the source has
    belt: SignalBuffer  # with a slipped belt and an empty bed marked
    best: SignalBuffer = field(default_factory=quality_buffer)  # of the best sensor
    recorded: SignalBuffer = field(default_factory=flag_buffer)  # the second has samples
    lost_since_s: float | None = None  # no sensor has had contact from here to the end of `best`
    events: list[Event] = field(default_factory=list)  # each when it has ended; the collector takes them out
