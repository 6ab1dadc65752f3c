"""Every state and page, cell by cell. After a change, run with BEDSIDE_UPDATE_SNAPSHOTS=1 and read the diff.

A snapshot holds each row's text, and then the columns at which its inks begin.
Of the second and later states it holds only the rows that differ from the first.
"""

import os
import re
from pathlib import Path

import pytest

from tests.ui.moments import MOMENTS
from tests.ui.screen.harness import LOOKS, synchronous, viewing
from ui.screen.drawing.ink import Ink

# In every one of Debian's Lat15, Lat2 and Uni2 console fonts. The é is in the tests' note.
CONSOLE_GLYPHS = {*map(chr, range(32, 127)), *"─│┌┐└┘├┤┬┴┼█░■●·é"}
PAGES = {
    "tonight": (["2"], "1 of 5"),
    "event": (["down", "down", "enter"], "^ ECG"),
    "history": (["3"], "1 of 8"),
    "help": (["question_mark"], "Esc: back"),
    "note": (["1", "n"], "What happened?"),
}
SIZES = pytest.mark.parametrize("size", [(53, 20), (80, 24), (160, 48)], ids="{0[0]}x{0[1]}".format)


@SIZES
@pytest.mark.parametrize("look", LOOKS)
@synchronous
async def test_each_banner_state_and_page(week, look, size):
    async with viewing(week, size, look) as viewer:
        await viewer.hear(MOMENTS["normal"]())
        await viewer.see("22:00")
        pictures = {}
        for name, moment in MOMENTS.items():
            await viewer.hear(moment())
            pictures[name] = await picture(viewer, look)
        await viewer.hear(MOMENTS["normal"]())
        for name, (keys, words) in PAGES.items():
            await viewer.press(*keys)
            await viewer.see(words)
            pictures[name] = await picture(viewer, look)
    text = "".join(
        f"===== {name}\n" + "".join(row for row in rows if name == "normal" or row not in pictures["normal"])
        for name, rows in pictures.items()
    )
    path = Path(__file__).with_name("snapshots") / f"{look}-{size[0]}x{size[1]}.txt"
    if os.environ.get("BEDSIDE_UPDATE_SNAPSHOTS"):
        path.write_text(text, encoding="utf-8")
    assert text.splitlines() == path.read_text(encoding="utf-8").splitlines()


async def picture(viewer, look):
    await viewer.settle()
    if look == "console":
        assert_fit_for_the_console(viewer.strips)
    rows = []
    for number, strip in enumerate(viewer.strips):
        text = re.sub(r"x \d\d:\d\d:\d\d", "x hh:mm:ss", strip.text)  # the machine's own clock
        rows.append(f"{number:2}|{text}| {' '.join(inks(strip, LOOKS[look]))}".rstrip() + "\n")
    return rows


def inks(strip, look):
    names = {colours(look.style(ink)): ink.name.lower() for ink in reversed(Ink)}
    column, last = 0, None
    for segment in strip:
        if segment.text.strip() and (name := names.get(colours(segment.style), "other")) != last:
            yield f"{column}:{name}"
            last = name
        column += segment.cell_length


def colours(style):
    return style.color.name, style.bgcolor.name


def assert_fit_for_the_console(strips):
    for segment in (segment for strip in strips for segment in strip):
        assert set(segment.text) <= CONSOLE_GLYPHS
        for colour, count in ((segment.style.color, 16), (segment.style.bgcolor, 8)):
            assert colour is None or colour.is_default or colour.number in range(count)


@pytest.mark.parametrize("look", LOOKS)
@synchronous
async def test_dimming_darkens_all_but_a_high_alarm(week, look):
    def brightness():
        cells = [segment for strip in viewer.strips for segment in strip if segment.text.strip()]
        return sum(sum(cell.style.color.get_truecolor()) * len(cell.text.strip()) for cell in cells)

    async with viewing(week, look=look) as viewer:
        await viewer.hear(MOMENTS["latched"]())
        alarm = [colours(segment.style) for segment in viewer.strips[3] if segment.text.strip()]
        await viewer.hear(MOMENTS["normal"]())
        await viewer.see("22:00")
        by_day = brightness()
        await viewer.press("d")
        assert brightness() < 0.7 * by_day
        if look == "console":
            assert_fit_for_the_console(viewer.strips)
        await viewer.hear(MOMENTS["latched"]())
        assert [colours(s.style)[0] for s in viewer.strips[3] if s.text.strip()] == [ink for ink, _ in alarm]


@synchronous
async def test_every_page_survives_any_size(week):
    async with viewing(week) as viewer:
        await viewer.hear(MOMENTS["no-breathing"]())
        for keys, words in [(["1"], "22:00"), *PAGES.values()]:
            await viewer.press(*keys)
            await viewer.see(words)
            for size in ((1, 1), (12, 30), (250, 5), (40, 12), (80, 24)):
                await viewer.pilot.resize_terminal(*size)
                while viewer.app.screen.outer_size != size:  # Textual lays out a moment later
                    await viewer.pilot.pause(0.02)
                await viewer.settle()
                assert size[0] < 40 or "No breathing for 35 s" in viewer.text
