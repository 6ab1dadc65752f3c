"""Defines the results of analysis, in which None is unknown. It avoids numpy, so commands start quickly."""

from dataclasses import dataclass, field, replace
from enum import IntEnum, StrEnum

from drivers.sensors import Sensor

WAVEFORM_HZ = 4.0  # of the breathing waveforms
SHORTEST_PAUSE_S = 10  # as in the scoring of sleep
SHORTEST_HEART_PAUSE_S = 3  # as in a Holter report
# Beyond these a rate may have no figure. It is then reported as under or over, and never as unknown.
BREATHING_RANGE_BPM = (4, 42)
HEART_RANGE_BPM = (10, 180)


class Quality(IntEnum):
    """A quality is the state of a sensor's signal. The members run from best to worst."""

    GOOD = 0
    MOVING = 1
    NOISE = 2
    SLIPPED = 3  # the belt alone: flat on someone in bed, and not taken for a pause
    NO_CONTACT = 4
    MISSING = 5  # no samples

    @property
    def label(self) -> str:
        """Files and messages spell the quality this way, as in "no contact"."""
        return self.name.lower().replace("_", " ")


class Lead(StrEnum):
    """These are the leads among which Hilbert selection chooses."""

    TYPE_I = Sensor.TYPE_I.value
    TYPE_III = Sensor.TYPE_III.value
    ARCTANGENT = "arctangent"


class Beyond(StrEnum):
    """A rate lies on this side of its range, BREATHING_RANGE_BPM or HEART_RANGE_BPM."""

    UNDER = "under"
    OVER = "over"

    @classmethod
    def of(cls, bpm: float, range_bpm: tuple[int, int]) -> "Beyond | None":
        """Returns the side on which a rate lies once it is rounded, or None within the range."""
        low_bpm, high_bpm = range_bpm
        return cls.UNDER if round(bpm) < low_bpm else cls.OVER if round(bpm) > high_bpm else None

    def words(self, range_bpm: tuple[int, int]) -> str:
        """Returns the result as people read it, such as "over 42"."""
        return f"{self} {range_bpm[self is Beyond.OVER]}"


class Heartbeat(StrEnum):
    """This is what the ECG shows of the heart's activity."""

    PRESENT = "present"
    ABSENT = "absent"  # the beats ended with no movement before, and contact holds
    ABSENT_AFTER_MOVEMENT = "absent_after_movement"  # but the chip's lead-off flags show contact
    UNEXPLAINED = "unexplained"  # the beats ended before any movement, but the signal is not clear now
    DISORGANISED = (
        "disorganised"  # fast waves without QRS complexes, as in ventricular fibrillation or flutter
    )
    UNKNOWN = "unknown"


class Kind(StrEnum):
    """A kind is the broad class of an event."""

    PERIODIC = "periodic"
    PAUSE = "pause"
    HEART_PAUSE = "heart_pause"  # from one beat to the next, SHORTEST_HEART_PAUSE_S or more
    BELT_SLIPPED = "belt_slipped"
    NO_CONTACT = "no_contact"
    GAP = "gap"
    CHIP_FAULT = "chip_fault"
    ALARM = "alarm"
    NOTE = "note"
    SYSTEM = "system"  # a step of the clock, dropped raw samples, a failure of analysis


class Code(StrEnum):
    """A code sets an event apart from others of its kind. An alarm's code is its Name, not one of these."""

    NO_SAMPLES = "no_samples"  # a gap that analysis found
    NOT_ENDED = "not_ended"  # an episode that was logged while it lasted
    # How the belt fell flat before a pause, or before it was found to have slipped.
    SUDDEN = "sudden"
    WANING = "waning"
    AFTER_MOVEMENT = "after_movement"
    UNWORN = "unworn"
    # Gaps that the recorder logs.
    NOT_RUNNING = "not_running"
    NOT_RUNNING_UNKNOWN_TIME = "not_running_unknown_time"  # after a reboot, with the clock not yet confirmed
    NOT_SAVED = "not_saved"  # the disk failed for longer than samples can wait in memory
    # A Notice from the source, such as the chip's account of missing samples. It keeps the notice's kind.
    SOURCE_NOTICE = "source_notice"
    # System events.
    ACKNOWLEDGED = "acknowledged"
    SOUND_PAUSED = "sound_paused"
    LISTENER_LOST = "listener_lost"  # a device in another room vanished without signing off
    LISTENER_BACK = "listener_back"
    GATEWAY_FAULT = "gateway_fault"
    ALARM_CONTINUED = "alarm_continued"  # the rest of an alarm that was raised in another file
    CLOCK_STEPPED = "clock_stepped"
    ANALYSIS_FAILED = "analysis_failed"
    SAMPLES_DROPPED = "samples_dropped"  # retention deleted this night's raw samples
    OLDER_SAMPLES_DROPPED = "older_samples_dropped"  # during this night, it deleted another's
    FILE_DAMAGED = "file_damaged"
    FILE_UNWRITABLE = "file_unwritable"


@dataclass(frozen=True)
class Event:
    """An event is one row of a night's log. Programs read `kind`, `code` and `priority`, never `detail`."""

    start_s: float
    duration_s: float
    kind: str  # a Kind
    detail: str = ""  # words for people, which may change
    cycle_s: float | None = None  # these two for an episode of periodic breathing
    depth: float | None = None
    code: str | None = None  # a Code, or the Name of an alarm
    priority: str | None = None  # the Priority of an alarm, or of the alarm that the event continues

    @property
    def end_s(self) -> float:
        """The event ends at this time."""
        return self.start_s + self.duration_s

    @property
    def identity(self) -> tuple[float, str, str]:
        """An event that is logged while it lasts is replaced by the next one with the same identity.

        The text only keeps simultaneous events apart, such as two notes. An episode's text changes as it
        grows, so it is left out.
        """
        return self.start_s, self.kind, "" if self.kind == Kind.PERIODIC else self.detail


@dataclass(frozen=True)
class Minute:
    """Holds one minute's findings. Its fields are the columns of the `minutes` table and of minutes.csv."""

    start_s: float
    recorded_s: float = 0.0  # how much of the minute has samples
    quality: str = Quality.MISSING.label  # the commonest state of the best sensor
    heart_rate_bpm: float | None = None
    breathing_rate_bpm: float | None = None
    breathing_source: str | None = None  # "belt" or "ecg"
    breathing_rate_ecg_bpm: float | None = None
    breathing_rate_belt_bpm: float | None = None
    lead: str | None = None  # a Lead
    periodic: bool | None = None
    oscillation_index: float | None = None
    cycle_s: float | None = None
    periodic_depth: float | None = None  # 0 for even breaths, 1 where they wane to nothing
    hrv_index: float | None = None  # the published index of each series
    rwa_index: float | None = None
    mca_index: float | None = None
    edr_depth: float | None = None  # four standard deviations of each waveform
    belt_depth: float | None = None
    type_i_quality: str | None = None
    type_iii_quality: str | None = None
    belt_quality: str | None = None
    heart_rate_beyond: str | None = None  # a Beyond, in place of `heart_rate_bpm`
    breathing_rate_beyond: str | None = None  # a Beyond, in place of `breathing_rate_bpm`
    irregular: bool | None = None  # the pulse is irregular throughout, and not just by ectopic beats
    periodic_with_pauses: bool | None = None  # for a periodic minute; None where no belt can tell


@dataclass
class Findings:
    """Holds what some samples add to a night. In the rows of plain numbers, NaN is unknown."""

    beats: list[tuple[float, float]] = field(default_factory=list)  # time_s, interval_s
    breathing: list[tuple[float, float, float]] = field(default_factory=list)  # time_s, edr, belt
    minutes: list[Minute] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)

    def extend(self, later: "Findings") -> None:
        """Appends later findings, whose events replace earlier ones with the same identity."""
        self.beats += later.beats
        self.breathing += later.breathing
        self.minutes += later.minutes
        if later.events:
            self.events = list({event.identity: event for event in self.events + later.events}.values())

    def shifted(self, by_s: float) -> "Findings":
        """Returns the same findings with `by_s` added to every time."""
        if not by_s:
            return self
        return Findings(
            [(time_s + by_s, interval_s) for time_s, interval_s in self.beats],
            [(time_s + by_s, edr, belt) for time_s, edr, belt in self.breathing],
            [replace(minute, start_s=minute.start_s + by_s) for minute in self.minutes],
            [replace(event, start_s=event.start_s + by_s) for event in self.events],
        )


@dataclass(frozen=True)
class Vitals:
    """Holds the current readings, for the alarms and the screen."""

    time_s: float = 0.0
    sensors: dict[Sensor, Quality] = field(default_factory=dict)  # those that the source has
    heart_quality: Quality = Quality.MISSING  # GOOD means that the ECG shows someone in bed
    heart_rate_bpm: float | None = None
    breathing_rate_bpm: float | None = None
    breathing_source: str | None = None  # "belt" or "ecg"
    lead: str | None = None
    still_s: float | None = None  # how long no breath has come; None where no sensor can tell
    waned: bool = False  # the breaths faded into this pause, as they do in periodic breathing
    periodic_for_s: float | None = None  # None outside an episode
    heart_rate_beyond: str | None = None  # a Beyond, in place of `heart_rate_bpm`
    breathing_rate_beyond: str | None = None  # a Beyond, in place of `breathing_rate_bpm`
    breathing_rate_overall_bpm: float | None = None  # the belt's breaths over elapsed time, pauses included
    breathing_rates_differ: bool = False  # the ECG has a good signal, and contradicts the belt's rate
    ecg_shows_breathing: bool = False  # plainly, and now
    heartbeat: str = Heartbeat.UNKNOWN  # a Heartbeat
    heartbeat_for_s: float = 0.0  # how long it has been disorganised, or since the last beat; otherwise 0
