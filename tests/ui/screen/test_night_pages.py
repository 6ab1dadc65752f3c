"""Tonight and History show an irregular pulse, and periodic breathing with pauses and without."""

from datetime import timedelta

import pytest

from tests.appliance.export.nights import EVENING, write_night
from tests.ui.examples import EXAMPLES
from tests.ui.screen.harness import open_screen, synchronous
from tests.ui.screen.test_snapshots import assert_fit_for_the_console
from ui.screen.drawing.timeline import NightTimeline
from ui.screen.night_data import read_night_data


def text_of(line):
    return "".join(text for text, _ in line)


def test_a_cell_is_periodic_if_most_of_its_minutes_are_whatever_their_kinds(tmp_path):
    letters = "WWOO..." + "OOOW..." + "PPPP..." + "WWO...." + "......."
    pulse = "iiiirrr" + "irrrrrr" + "       " + "i      " + "rrrrrrr"
    timeline = NightTimeline(read_night_data(write_night(tmp_path, letters, pulse=pulse)), 5)
    assert text_of(timeline.pattern(full_unicode=True)) == "▇▄~▂▂"
    assert text_of(timeline.irregular(full_unicode=True)) == "▆─ ▆─"


@pytest.mark.parametrize(("size", "appearance"), [((80, 24), "rich"), ((53, 20), "console")])
@synchronous
async def test_a_new_irregular_pulse_shows_on_both_pages(tmp_path, size, appearance):
    for days in range(9):
        letters = "B" * 120 if days == 8 else "." * 80 + "W" * 20 + "O" * 20
        pulse = "" if days == 8 else "ir"[days > 2] * 120
        write_night(tmp_path, letters, pulse=pulse, start=EVENING - timedelta(days=days))
    async with open_screen(tmp_path, size, appearance) as screen:
        await screen.receive(EXAMPLES["normal"]())
        await screen.press("2")
        await screen.see("Irregular pulse 100% of 2 h 00 min")
        await screen.see("Irregular     " + {"rich": "▆", "console": "■"}[appearance] * 39)
        await screen.see("└22:")
        if appearance == "console":
            assert_fit_for_the_console(screen.strips)
        else:
            assert "Periodic with pauses 20 min, without 20 min" in screen.text
            assert "periodic: ▇ pauses ▄ no pauses" in screen.text
        await screen.press("3")
        await screen.see("More irregular pulse than usual on 3 nights in a row.")
        await screen.press("end")
        await screen.see(">42/min")
        [chosen] = [line.split() for line in screen.text.splitlines() if line.lstrip().startswith(">")]
        assert ">42" in chosen
        assert "--" in chosen or appearance == "console"  # an unknown share; a narrow list lacks the column
