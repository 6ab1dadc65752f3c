"""Runs the recorder's loop, in which each block is analysed, checked for alarms, stored and published."""

import dataclasses
import time
from collections.abc import Iterable
from datetime import datetime

from appliance.alarms.manager import AlarmManager
from appliance.alarms.state import MonitorFault
from appliance.analysis.findings import Event, Kind, Vitals
from appliance.config import Config
from appliance.live.listeners import ListenerTracker
from appliance.live.messages import Action, Request, Snapshot
from appliance.recorder.background_writer import BackgroundWriter
from appliance.recorder.clock import RecorderClock, WallClock
from appliance.recorder.recorder_io import RecorderIO
from appliance.recorder.restart import alarms_before_restart
from appliance.recorder.runs import RunSplitter
from appliance.recorder.traces import traces
from appliance.store.header import Header
from drivers.blocks import cut_every
from drivers.source import Block

_LONGEST_STEP_S = 2.0  # so that alarms are timed alike when a night runs faster than the clock
_PUBLISH_EVERY_S = 0.25  # under the half second between live blocks, so it limits only a faster source
_STORED_SETTINGS = ("analysis", "alarms", "chip")


class Recorder:
    """Passes a source's blocks to analysis, the alarms, the disk and the live socket."""

    def __init__(
        self,
        config: Config,
        header: Header,
        clock: RecorderClock,
        writer: BackgroundWriter,
        io: RecorderIO,
        *,
        from_bed: bool,
    ) -> None:
        self._config, self._header, self._clock = config, header, clock
        self._writer, self._io = writer, io
        self._from_bed = from_bed
        self._zone = config.zone
        self._alarms = AlarmManager(config.alarms)
        self._published_s = -_PUBLISH_EVERY_S
        self._listeners = ListenerTracker()

    def run(self, blocks: Iterable[Block]) -> None:
        """Records until the blocks end or a signal comes. Whatever ends it, all that arrived is stored."""
        runs = None
        try:
            for whole in blocks:
                runs = runs or self._start_runs(whole)
                for block in cut_every(whole, self._header.channels, _LONGEST_STEP_S):
                    self._step(runs, block)
                if self._io.asked_to_stop:
                    return
        finally:
            if runs:
                runs.current.log(self._alarms.close())
                runs.finish()

    def _start_runs(self, block: Block) -> RunSplitter:
        config = self._config
        settings = {table: dataclasses.asdict(getattr(config, table)) for table in _STORED_SETTINGS}
        origin = self._clock.origin(block)
        self._alarms.restore(*alarms_before_restart(config, self._header.source, origin.utc_s))
        return RunSplitter(self._header.channels, config.analysis, settings, self._zone, self._writer, origin)

    def _step(self, runs: RunSplitter, block: Block) -> None:
        runs.push(block, self._clock.origin(block))
        vitals = runs.vitals(block.end_s)
        faults = {
            MonitorFault.CHIP: block.fault,
            MonitorFault.DISK: self._writer.fault,
            MonitorFault.ANALYSIS: "Analysis failed, and is restarting" if runs.failing else None,
            MonitorFault.DRIVEN_LEG: "No contact at the heel strip" if block.driven_leg_off else None,
            **self._io.faults(),
        }
        events = self._alarms.update(vitals, {fault: message for fault, message in faults.items() if message})
        for request in self._io.requests():
            events += self._handle_request(request, block.end_s)
            self._listeners.take(request)
        events += self._listeners.update(block.end_s)
        self._io.announce(self._alarms.state)
        runs.store(events)
        if time.monotonic() - self._published_s >= _PUBLISH_EVERY_S:
            self._published_s = time.monotonic()
            self._io.publish(self._snapshot(runs, block, vitals))
        self._io.report_progress()

    def _handle_request(self, request: Request, now_s: float) -> list[Event]:
        match request.action:
            case Action.ACKNOWLEDGE:
                return self._alarms.acknowledge()
            case Action.PAUSE_SOUND:
                return self._alarms.pause_sound()
            case Action.NOTE:
                return [Event(now_s, 0.0, Kind.NOTE, request.text)]
            case Action.LISTENERS:
                return []

    def _snapshot(self, runs: RunSplitter, block: Block, vitals: Vitals) -> Snapshot:
        position = self._writer.position(runs.current.run)
        sampled_s = block.monotonic_s if isinstance(self._clock, WallClock) else None
        return Snapshot(
            monotonic_s=time.monotonic() if sampled_s is None else sampled_s,
            local_time=datetime.fromtimestamp(round(runs.origin.utc_s + block.end_s), self._zone).isoformat(),
            source=self._header.source,
            from_bed=self._from_bed,
            vitals=vitals,
            alarms=self._alarms.state,
            night=position.path.name if position else None,
            night_s=position.offset_s + runs.current.run.end_s if position else None,
            stored_s=position.stored_s if position else None,
            traces=runs.read(lambda analyzer: traces(analyzer, vitals)) or {},
            listeners=self._listeners.state,
        )
