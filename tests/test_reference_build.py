"""The schematic agrees with the parts list and the default configuration."""

import re
from pathlib import Path
from xml.etree import ElementTree

from drivers.ads1298.settings import ChipSettings

DOCS = Path(__file__).parents[1] / "docs"
LABELS = [
    " ".join(" ".join(label.itertext()).split())
    for label in ElementTree.parse(DOCS / "images/schematic.svg").iterfind(".//{*}text")
]
PARTS = r"\b(R|C|D|U|Q|BZ|SW)(\d+)(?: to \1(\d+))?\b"


def parts_in(text):
    found = re.findall(PARTS, text)
    return [f"{kind}{n}" for kind, first, last in found for n in range(int(first), int(last or first) + 1)]


def test_each_part_is_listed_once_with_the_value_that_is_drawn():
    rows = re.findall(r"^\| (.+?) \| (.+?) \|", (DOCS / "build.md").read_text(), re.MULTILINE)
    listed = [(part, value) for names, value in rows for part in parts_in(names)]
    drawn = {part: label for label in LABELS if re.match(PARTS, label) for part in parts_in(label)}
    del drawn["U1"]  # which is also the name of a terminal
    assert sorted(part for part, _ in listed) == sorted([*drawn, "U1"])
    assert all(f" {value}" in drawn[part] for part, value in listed if part[0] in "RC")


def test_the_safety_resistors_hold_a_fault_below_50_microamperes():
    [ohms] = {int(label.split()[-2]) * 1000 for label in LABELS if label.startswith(("R1 to R7", "R8"))}
    assert 5.25 / (0.95 * ohms) < 50e-6


def test_the_chip_is_wired_as_the_default_settings_say():
    def leads_to(pin):
        return LABELS[LABELS.index(pin) + 2]

    assert leads_to("DRDY").startswith(f"GPIO {ChipSettings().drdy_pin},")
    assert leads_to("RESET").startswith(f"GPIO {ChipSettings().reset_pin},")
