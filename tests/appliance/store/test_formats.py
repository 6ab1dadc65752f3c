"""A night of each released format, as that release wrote it from the simulator. These files never change."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from appliance.analysis.findings import Event, Findings
from appliance.store.connection import FORMAT_VERSION
from appliance.store.night import Night
from appliance.store.samples import stored_blocks
from appliance.store.writer import NightWriter
from appliance.summary import VERSIONS_ALIKE, Summary, summarize
from drivers.blocks import joined
from tests.recording import EVENING
from ui.cli import cli

FORMATS = Path(__file__).parent / "formats"


def copy_of(version, folder):
    return shutil.copy(FORMATS / f"{version}.sqlite", folder / "2026-03-14.sqlite")


def test_format_1_opens_whole(tmp_path):
    with Night(copy_of(1, tmp_path)) as night:
        assert night.header.started_at == EVENING
        assert [(run.start_s, run.end_s) for run in night.runs] == [(0, 130), (130, 150)]
        assert night.events()[0] == Event(20, 0, "note", '[red]=1+1 "é"')
        assert [event.kind for event in night.events()] == ["note", "pause", "alarm", "gap"]
        assert [round(minute.heart_rate_bpm, 1) for minute in night.minutes()] == [64.9, 61.0, 65.1]
        assert (len(list(night.beats())), len(list(night.breathing()))) == (153, 600)
        block, step = joined(stored_blocks(night, 0, 150)), night.header.channels[0].step
    counts = {sensor: np.rint(samples / step).sum() for sensor, samples in block.samples.items()}
    assert counts == {"type_i": 6476083410, "type_iii": -50005125698, "belt": 3992599348}
    assert block.lead_off["type_iii"].sum() == 3376


def test_a_release_whose_stored_summaries_are_trusted_gave_the_same_figures(tmp_path):
    stored = Summary.from_json((FORMATS / "1.summary.json").read_text())
    with Night(copy_of(1, tmp_path)) as night:
        alike = replace(summarize(night), version=stored.version) == stored
    assert alike == (stored.version in VERSIONS_ALIKE)


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
def test_every_format_can_be_exported_analysed_again_and_written_to(version, tmp_path):
    path = copy_of(version, tmp_path)
    for arguments in (["export", "last"], ["analyze", str(path)]):
        result = CliRunner().invoke(cli, [*arguments, f"--out={tmp_path / 'out'}", f"--data-dir={tmp_path}"])
        assert result.exit_code == 0, result.output
    with NightWriter(path) as writer:
        writer.add(Findings(events=[Event(149, 0, "note", "later")]))
    with Night(path) as night:
        assert night.events()[-1].detail == "later"
        assert night.query("PRAGMA user_version") == [(FORMAT_VERSION,)]
