"""Counts the alarms of simulated nights and of real healthy ones: python -m tests.validation.alarms"""

import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import click
import numpy as np

from appliance.alarms.manager import AlarmManager
from appliance.alarms.settings import AlarmSettings
from appliance.alarms.state import Alarm, Name, Priority
from appliance.analysis.analyzer import Analyzer
from appliance.analysis.findings import Event, Findings, Kind
from drivers.ads1298.settings import ChipSettings
from drivers.blocks import joined, part
from drivers.recordings import open_recording
from drivers.sensors import LEADS, Channel, Sensor
from drivers.source import Block
from simulator.ads1298.source import EmulatedSource
from simulator.bed import SimulatedBed
from simulator.events import Pause, SlippedBelt, of_type
from tests.validation import recordings

QUIET_SCENARIOS = ("healthy", "restless", "periodic", "fibrillation")
HEALTHY_NIGHTS = ("c01", "c03")
LONG_PAUSE_S = 45
TOLERANCE_S = 5
LONG_STEP_S = 7  # a missing heartbeat shows from 3 s on, and alarms at 10
DELAY_S = AlarmSettings().no_breathing_delay_s


@dataclass(frozen=True)
class AlarmRun:
    """Holds the alarms and events that one recording gave."""

    alarms: list[Alarm]  # each as it was raised
    sounded: list[Alarm]
    events: list[Event]  # of analysis
    hours: float

    @property
    def physiological(self):
        return [alarm for alarm in self.alarms if alarm.priority in (Priority.HIGH, Priority.MEDIUM)]

    def of_kind(self, kind):
        return [event for event in self.events if event.kind == kind]


def run_alarms(channels, blocks):
    """Runs analysis and alarms as the recorder does.

    For speed it takes longer steps while no alarm is near its delay.
    """
    analyzer, manager, findings = Analyzer(channels), AlarmManager(AlarmSettings()), Findings()
    alarms, sounded, step_s = {}, {}, 1
    for block in blocks:
        while analyzer.time_s < block.end_s:
            piece = part(block, channels, analyzer.time_s, min(analyzer.time_s + step_s, block.end_s))
            findings.extend(Findings(events=analyzer.push(piece).events))
            vitals = analyzer.vitals()
            manager.update(vitals, {})
            state = manager.state
            for alarm in state.alarms:
                alarms.setdefault((alarm.name, alarm.since_s), alarm)
            if loudest := next((alarm for alarm in state.alarms if alarm.priority == state.sounding), None):
                sounded.setdefault((loudest.name, loudest.since_s), loudest)
            if any(not alarm.present for alarm in state.alarms):
                manager.acknowledge()
            near = vitals.heartbeat_for_s or (vitals.still_s or 0) > DELAY_S - 10 - LONG_STEP_S
            step_s = 1 if near else LONG_STEP_S
    findings.extend(analyzer.finish())
    return AlarmRun(list(alarms.values()), list(sounded.values()), findings.events, analyzer.time_s / 3600)


def lateness_s(run, pause):
    """Returns how long after its delay the alarm for a true pause came, or inf if none did."""
    raised_s = (alarm.since_s for alarm in run.alarms if alarm.name == Name.NO_BREATHING)
    during_s = (time_s for time_s in raised_s if pause.start_s < time_s < pause.end_s + TOLERANCE_S)
    return min(during_s, default=np.inf) - pause.start_s - DELAY_S


def _overlap(one, two):
    return one.start_s < two.end_s and two.start_s < one.end_s


def simulated_night(scenario, hours, emulated, seed):
    """Returns the counts of a simulated night, and how late each long pause alarmed."""
    bed = SimulatedBed(scenario, seed, hours * 3600)
    source = EmulatedSource(ChipSettings(), bed, speed=None) if emulated else bed
    run, truth = run_alarms(source.channels, source.blocks()), bed.truth()
    pauses = of_type(Pause, truth.events)
    long_pauses = [pause for pause in pauses if pause.duration_s == LONG_PAUSE_S]
    # The end of the night can cut a long pause short, after its alarm.
    due = [(pause.start_s, pause.end_s + TOLERANCE_S) for pause in pauses if pause.duration_s > DELAY_S]
    false = [alarm for alarm in run.physiological if not any(a < alarm.since_s < b for a, b in due)]
    counts = Counter(
        {
            "false high": sum(alarm.priority == Priority.HIGH for alarm in false),
            "false medium": sum(alarm.priority == Priority.MEDIUM for alarm in false),
            "false heart pauses": len(run.of_kind(Kind.HEART_PAUSE)),
            "technical": sum(alarm.priority == Priority.TECHNICAL for alarm in run.alarms),
            "technical that sounded": sum(alarm.priority == Priority.TECHNICAL for alarm in run.sounded),
        }
    )
    for name, true, found in (
        ("pauses", truth.pauses, run.of_kind(Kind.PAUSE)),
        ("slips", of_type(SlippedBelt, truth.events), run.of_kind(Kind.BELT_SLIPPED)),
    ):
        counts[name] = len(true)
        counts[f"{name} found"] = sum(any(_overlap(one, two) for two in found) for one in true)
        counts[f"false {name}"] = sum(not any(_overlap(one, two) for two in true) for one in found)
    for alarm in false:
        click.echo(f"{scenario}, seed {seed}, {alarm.since_s:.0f} s: {alarm.message}", err=True)
    return counts, [lateness_s(run, pause) for pause in long_pauses]


def real_nights(data):
    for name in HEALTHY_NIGHTS:
        yield f"{name}, belt alone", 1, {Sensor.BELT: recordings.apnea_belt(data, name)}
    record = recordings.one_lead_record(data, "f1o01")
    signals = {
        Sensor.TYPE_I: recordings.channel(record, "ECG"),
        Sensor.BELT: recordings.channel(record, "RESP"),
    }
    yield "f1o01, ECG and belt", record.fs, signals
    yield "f1o01, ECG alone", record.fs, {Sensor.TYPE_I: signals[Sensor.TYPE_I]}
    for path in sorted((data / "textile").glob("*.csv")):
        textile = open_recording(path)
        yield f"textile {path.stem}", textile.channels[0].rate_hz, joined(textile.blocks()).samples


def flattened_belt(record, *leads):
    """Returns what is made of a real belt that lies flat for two minutes, with no movement to explain it."""
    belt = recordings.channel(record, "RESP")[: round(360 * record.fs)]
    start, end = (round(time_s * record.fs) for time_s in (180, 300))
    belt[start:end] = np.random.default_rng(0).normal(np.median(belt), belt.std() / 50, end - start)
    signals = {
        lead: recordings.channel(record, *names)[: len(belt)]
        for lead, names in zip(LEADS, leads, strict=False)
    }
    run = _run_on_signals(record.fs, signals | {Sensor.BELT: belt})
    if any(alarm.priority == Priority.HIGH for alarm in run.alarms):
        return "high"
    return "slipped" if run.of_kind(Kind.BELT_SLIPPED) else "neither"


def _run_on_signals(rate_hz, signals):
    duration_s = min(map(len, signals.values())) / rate_hz
    return run_alarms(
        [Channel(sensor, sensor, rate_hz) for sensor in signals], [Block(0, duration_s, signals)]
    )


def _row(*cells):
    click.echo("| " + " | ".join(map(str, cells)) + " |")


def _head(*cells):
    click.echo()
    _row(*cells)
    click.echo("|---" * len(cells) + "|")


def _report_real(data):
    _head("Recording", "Hours", "High", "Medium", "Technical", "Pauses", f"Of {DELAY_S:g} s or more")
    for name, rate_hz, signals in real_nights(data):
        run = _run_on_signals(rate_hz, signals)
        alarms = Counter(alarm.priority for alarm in run.alarms)
        pauses_s = [event.duration_s for event in run.of_kind(Kind.PAUSE)]
        by_priority = (alarms[priority] for priority in (Priority.HIGH, Priority.MEDIUM, Priority.TECHNICAL))
        _row(
            name,
            f"{run.hours:.1f}",
            *by_priority,
            len(pauses_s),
            sum(one_s >= DELAY_S for one_s in pauses_s),
        )


def _report_flattened(data):
    outcomes = defaultdict(Counter)
    for name in recordings.BIDMC:
        record = recordings.read_record(data / "bidmc", name)
        outcomes["Two leads"][flattened_belt(record, ["II"], ["I", "III", "V", "MCL", "MCL1", "AVR"])] += 1
    for name in recordings.ONE_LEAD:
        kind = "One lead, atrial fibrillation" if name.startswith("mimic_perform_af") else "One lead"
        outcomes[kind][flattened_belt(recordings.one_lead_record(data, name), ["ECG"])] += 1
    _head("Real belt made flat", "Called slipped", "False high alarm", "Neither")
    for kind, counts in outcomes.items():
        _row(kind, counts["slipped"], counts["high"], counts["neither"])


def _report_simulated(nights, hours, emulated, scenarios):
    """Prints the table of simulated nights, and returns whether the bars are met."""
    late_s, false_alarms = [], 0
    for index, scenario in enumerate(scenarios):
        total = Counter()
        with ProcessPoolExecutor() as pool:
            results = list(pool.map(partial(simulated_night, scenario, hours, emulated), range(nights)))
        for counts, night_late_s in results:
            total.update(counts)
            late_s += night_late_s
        if index == 0:
            _head(f"{nights} nights of {hours:g} h", *(name.capitalize() for name in total))
        _row(f"`{scenario}`", *total.values())
        false_alarms += total["false high"] + total["false medium"]
    on_time = sum(abs(one_s) <= TOLERANCE_S for one_s in late_s)
    if late_s:
        click.echo(
            f"\n{on_time} of {len(late_s)} pauses of {LONG_PAUSE_S} s alarmed within {TOLERANCE_S} s of the "
            f"delay: from {min(late_s):+.1f} to {max(late_s):+.1f} s."
        )
    return on_time == len(late_s) and not false_alarms


@click.command()
@click.option("--data", type=Path, envvar="BEDSIDE_RECORDINGS", show_envvar=True, metavar="DIR")
@click.option("--nights", type=click.IntRange(0), default=20, show_default=True, help="Of each scenario.")
@click.option("--hours", type=click.FloatRange(0.25), default=8.0, show_default=True)
@click.option("--emulator", is_flag=True, help="Read the nights through the driver and the emulated chip.")
@click.option(
    "--scenario", "scenarios", multiple=True, default=("apnea", *QUIET_SCENARIOS), show_default=True
)
def main(data, nights, hours, emulator, scenarios):
    """Count alarms and pauses. Exits with 1 if a simulated night has a late, missed or false alarm."""
    if data:
        try:
            _report_real(data)
            _report_flattened(data)
        except recordings.MissingRecordingError as error:
            raise click.UsageError(str(error)) from error
    if nights and not _report_simulated(nights, hours, emulator, scenarios):
        sys.exit(1)


if __name__ == "__main__":
    main()
