import shutil
import sqlite3
import threading
import time
from contextlib import closing, contextmanager
from dataclasses import replace

import pytest

from appliance.alarms.state import Alarm, Name, Priority
from appliance.analysis.findings import Event, Findings, Kind, Quality
from appliance.config import AnnunciatorSettings
from appliance.live.messages import Action, Request
from appliance.store.writer import NightWriter
from drivers.errors import BedsideError
from drivers.sensors import Sensor
from tests.ui import moments
from tests.ui.moments import MOMENTS, UNMEASURED, snapshot
from tests.ui.screen.harness import synchronous, viewing
from tests.ui.screen.nights import BED_MIN, TRICKY, write_night
from tests.ui.standin import recorder
from ui.screen import app
from ui.screen.link import Link


@contextmanager
def linked(data_dir):
    with closing(Link(data_dir)) as link:
        link.open()
        yield link


def add_events(path, *events):
    with NightWriter(path, durable=False) as writer:
        writer.add(Findings(events=list(events)))


@synchronous
async def test_the_screen_follows_a_recorder_that_comes_and_goes(tmp_path):
    with linked(tmp_path) as link:
        async with viewing(tmp_path, link=link) as viewer:
            for _ in range(2):
                await viewer.see("Monitor not running")
                with recorder(tmp_path, snapshot):
                    await viewer.see("Breathing normally")
            await viewer.see("Last heard at 03:12:45")


@synchronous
async def test_nothing_of_a_stale_snapshot_is_shown(week):
    async with viewing(week) as viewer:
        await viewer.hear(snapshot())
        await viewer.hear(replace(snapshot(), monotonic_s=time.monotonic() - 4.1), lasting=False)
        await viewer.settle()
        assert "Monitor not running" in viewer.text
        assert viewer.text.count("no data") == 6  # two rates, three waveforms and the sensors
        assert not any(word in viewer.text for word in ("normally", "good", "●", "/min"))


@synchronous
async def test_now_keeps_nothing_from_before_it_was_left(week):
    async with viewing(week) as viewer:
        await viewer.hear(snapshot())
        await viewer.press("3")
        await viewer.hear(MOMENTS["no-contact"]())
        await viewer.press("1")
        await viewer.see("Shoulders no contact")
        assert "/min" not in viewer.text


@synchronous
async def test_an_old_night_is_not_shown_as_the_night_so_far(week):
    async with viewing(week) as viewer:
        await viewer.hear(replace(snapshot(), night=None))
        await viewer.see("nothing stored yet")
        await viewer.press("2")
        await viewer.see("Night of Sat 14 Mar")


@synchronous
async def test_keys_and_a_note_reach_the_recorder_as_typed(tmp_path):
    with recorder(tmp_path, MOMENTS["no-breathing"]) as server, linked(tmp_path) as link:
        async with viewing(tmp_path, link=link) as viewer:
            await viewer.see("No breathing")
            await viewer.press("p", "A")
            await viewer.see("Acknowledged.")
            await viewer.press("n", *TRICKY, *" q")
            assert f"{TRICKY} q" in viewer.text
            await viewer.press("enter")
            await viewer.see(f"Noted: {TRICKY} q")
        assert set(server.requests()) == {
            Request(Action.ACKNOWLEDGE),
            Request(Action.PAUSE_SOUND),
            Request(Action.NOTE, f"{TRICKY} q"),
        }


@synchronous
async def test_a_note_that_cannot_be_saved_is_kept(tmp_path):
    async with viewing(tmp_path) as viewer:
        await viewer.press("n", *"cough", "enter")
        await viewer.see("Not saved. No recorder")
        with recorder(tmp_path, snapshot) as server:
            await viewer.press("enter")
            await viewer.see("Noted: cough")
            assert list(server.requests()) == [Request(Action.NOTE, "cough")]


@synchronous
async def test_a_stored_note_is_shown_in_full_and_cannot_command_the_terminal(tmp_path):
    words = " ".join([TRICKY, "眠れない", "\x1b[2J", *(f"word{number}" for number in range(50))])
    add_events(write_night(tmp_path), Event(60.0 * (BED_MIN + 300), 0.0, Kind.NOTE, words))
    async with viewing(tmp_path) as viewer:
        await viewer.press("2")
        await viewer.see(f"{TRICKY} 眠れない ?[2J")
        assert {strip.cell_length for strip in viewer.strips} == {80}
        await viewer.press("enter")
        await viewer.see("nothing stored here")
        assert words.replace("\x1b", "?") in " ".join(viewer.text.split())


@synchronous
async def test_an_alarm_brings_back_now_but_does_not_hold_it(week):
    async with viewing(week) as viewer:
        await viewer.hear(snapshot())
        await viewer.press("3")
        await viewer.hear(MOMENTS["no-breathing"]())
        await viewer.see("[1 Now]")
        await viewer.press("2")
        await viewer.hear(MOMENTS["no-breathing"]())
        assert "[2 Tonight]" in viewer.text
        assert "!!! No breathing for 35 s" in viewer.text


@pytest.mark.parametrize(
    ("standing", "new"),
    [
        (moments.LATCHED, moments.NO_BREATHING),
        (replace(moments.FAST_PULSE, name=Name.BREATHING_RATE_LOW), moments.FAST_PULSE),
    ],
)
@synchronous
async def test_so_does_a_new_alarm_of_the_colour_that_stands(week, standing, new):
    async with viewing(week) as viewer:
        await viewer.hear(snapshot(standing))
        await viewer.press("3")
        await viewer.hear(snapshot(new))
        await viewer.settle()
        assert "[1 Now]" in viewer.text


@synchronous
async def test_left_alone_it_returns_to_now_and_keeps_the_draft(week, monkeypatch):
    async with viewing(week) as viewer:
        await viewer.press("3", "n", *"draft")
        with monkeypatch.context() as patch:
            patch.setattr(app, "IDLE_S", 0)
            await viewer.see("[1 Now]")
        assert "A acknowledge" in viewer.text
        await viewer.press("n")
        await viewer.see("draft")


@synchronous
async def test_no_alarm_is_hidden_by_another_or_by_a_narrow_banner(week):
    long = Alarm(
        Name.CHIP_FAULT, Priority.TECHNICAL, "The chip has sent nothing for 20 s, and is being reset", 0
    )
    async with viewing(week, (53, 20)) as viewer:
        await viewer.hear(snapshot(long, moments.DISK, moments.PERIODIC, periodic_for_s=730.0))
        await viewer.settle()
        for alarm in (long, moments.DISK, moments.PERIODIC):
            assert alarm.message in " ".join(viewer.text.split())


@pytest.mark.parametrize(("buzzer_pin", "rings"), [(None, True), (17, False)])
@synchronous
async def test_the_bell_stands_in_for_a_buzzer(tmp_path, buzzer_pin, rings):
    rung = []
    async with viewing(tmp_path, annunciator=AnnunciatorSettings(buzzer_pin)) as viewer:
        viewer.app.bell = lambda: rung.append(True)
        await viewer.hear(MOMENTS["no-breathing"]())
        assert bool(rung) == rings
        await viewer.hear(MOMENTS["not-running"]())
        await viewer.press("p")
        await viewer.see("Sound paused")


@pytest.mark.parametrize("look", ["rich", "console"])
@pytest.mark.parametrize("size", [(53, 20), (160, 48)])
@synchronous
async def test_a_still_chest_is_a_flat_line_however_long_it_lasts(tmp_path, look, size):
    async with viewing(tmp_path, size, look) as viewer:
        await viewer.hear(snapshot(moments.NO_BREATHING, still_s=120.0, **UNMEASURED))
        await viewer.settle()
        belt = viewer.app.query("Wave").first().region
        rows = [row[belt.x + 5 :] for row in viewer.text.splitlines()[belt.y : belt.bottom]]
        assert len(set("".join(rows)) - set(" ")) <= 2  # the line, and perhaps half a cell at its end
        assert sum(bool(row.strip()) for row in rows) == 1
        await viewer.hear(snapshot(moments.NO_BREATHING, still_s=400.0, **UNMEASURED))
        assert "-- no breaths --" in viewer.text


@pytest.mark.parametrize("size", [(53, 20), (60, 20), (53, 23), (80, 20), (53, 24), (80, 24)])
@synchronous
async def test_on_the_console_both_rates_are_solid_and_five_rows_high(tmp_path, size):
    async with viewing(tmp_path, size, "console") as viewer:
        await viewer.hear(MOMENTS["fast-pulse"]())
        await viewer.settle()
        assert "(belt)" in viewer.text
        for rate in viewer.app.query("Rate"):
            left, top, right, bottom = rate.region.corners
            assert sum("█" in row[left:right] for row in viewer.text.splitlines()[top:bottom]) == 5


@synchronous
async def test_a_sensor_that_the_source_lacks_takes_no_room(tmp_path):
    async with viewing(tmp_path) as viewer:
        await viewer.hear(snapshot(sensors={Sensor.TYPE_I: Quality.GOOD}, breathing_source="ecg"))
        await viewer.see("belt ", present=False)
        await viewer.hear(snapshot(sensors={Sensor.BELT: Quality.GOOD}, heart_rate_bpm=None))
        await viewer.see("-- no ECG --")
        assert "from" not in viewer.text


@synchronous
async def test_a_past_night_opens_from_the_history_and_escape_retraces_the_way(week):
    async with viewing(week) as viewer:
        await viewer.press("3")
        await viewer.see("Usual, 6 nights")
        await viewer.press("down", "enter")
        await viewer.see("Night of Fri 13 Mar")
        await viewer.press("end", "enter")
        await viewer.see("Periodic at 23:30:00, 1 h 17 min")
        for words in ("5 of 5", "2 of 8", "[1 Now]"):
            await viewer.press("escape")
            await viewer.see(words)
        await viewer.press("2")
        await viewer.see("Night of Sat 14 Mar")


@synchronous
async def test_one_can_move_along_an_event_and_touch_works_as_the_keys_do(week):
    async with viewing(week) as viewer:
        await viewer.pilot.click("Header", offset=(10, 0))
        await viewer.see("1 of 5")
        await viewer.pilot.click("Events", offset=(10, 3))
        await viewer.see("^ ECG 02:10:22")
        await viewer.press("right")
        await viewer.see("^ ECG 02:10:37")
        await viewer.pilot.click("Happening Keys", offset=(32, 0))
        await viewer.see("60s")


@synchronous
async def test_the_history_tells_of_a_lasting_rise_beside_the_nights_that_are_part_of_it(tmp_path):
    for days_ago in range(9):
        write_night(tmp_path, days_ago, episode_min=100 if days_ago < 3 else 10, waveforms=False)
    async with viewing(tmp_path) as viewer:
        await viewer.press("3")
        await viewer.see("More periodic breathing than usual on 3 nights in a row")
        await viewer.press("down", "down", "down")
        await viewer.see("than usual", present=False)


@synchronous
async def test_pauses_within_an_episode_are_folded(tmp_path):
    pauses = [Event(60.0 * (BED_MIN + 91 + minute), 20.0, Kind.PAUSE) for minute in range(30)]
    add_events(write_night(tmp_path, waveforms=False), *pauses)
    async with viewing(tmp_path) as viewer:
        await viewer.press("2")
        await viewer.see("1 of 5")
        assert "Pauses 31" in viewer.text
        await viewer.press("f")
        await viewer.see("1 of 35")


@synchronous
async def test_files_that_are_damaged_or_vanish_are_named_and_the_banner_goes_on(week, tmp_path):
    folder = shutil.copytree(week, tmp_path / "nights")
    (folder / "2026-03-13.sqlite").write_bytes(b"rubbish" * 1000)
    async with viewing(folder, (160, 48)) as viewer:
        await viewer.hear(snapshot())
        await viewer.press("3")
        await viewer.see("2026-03-13.sqlite is damaged")
        await viewer.see("1 of 7")
        await viewer.press("2")
        await viewer.see("1 of 5")
        await viewer.press("enter")
        await viewer.see("^ ECG")
        shutil.rmtree(folder)
        await viewer.press("left")
        await viewer.see("cannot be read")
        await viewer.press("escape")
        await viewer.see("1 of 5", present=False)
        assert "Breathing normally" in viewer.text


@synchronous
async def test_a_nonsensical_row_costs_one_panel(tmp_path, monkeypatch):
    with closing(sqlite3.connect(write_night(tmp_path, waveforms=False))) as night, night:
        night.execute("UPDATE events SET start_s = 1e300 WHERE kind = 'note'")
    async with viewing(tmp_path) as viewer:
        with monkeypatch.context() as patch:
            patch.delenv("BEDSIDE_DEBUG")
            await viewer.hear(snapshot())
            await viewer.press("2")
            await viewer.see("cannot be shown")
            assert "Breathing normally" in viewer.text
            await viewer.press("1")


@synchronous
async def test_the_screen_goes_on_during_an_export_and_tells_how_it_ended(week, monkeypatch):
    finish, exported = threading.Event(), []

    def export(night, *_):
        exported.append(night)
        finish.wait(60)
        if len(exported) > 1:
            raise BedsideError("The stick is [full].")
        return f"/media/{night}"

    monkeypatch.setattr(app, "export", export)
    async with viewing(week) as viewer:
        await viewer.hear(snapshot())
        await viewer.press("e", "e")
        await viewer.hear(MOMENTS["periodic"]())
        assert "Periodic breathing" in viewer.text
        await viewer.press("3")
        await viewer.see("1 of 8")
        await viewer.press("down", "e")
        assert "Exporting last night" in viewer.text
        finish.set()
        await viewer.see("Exported to /media/2026-03-14")
        await viewer.press("e")
        await viewer.see("Not exported. The stick is [full].")
    assert exported == ["2026-03-14", "2026-03-13"]
