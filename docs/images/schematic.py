"""Draws the reference build: pip install schemdraw, then python docs/images/schematic.py"""

import itertools
from pathlib import Path

import schemdraw
from schemdraw import elements as parts

# The ADS1298's pins in the TQFP-64 package: the name, the numbers, and where each leads.
TO_THE_BODY = [
    ("IN1P", "16", "left shoulder"),
    ("IN1N", "15", "right shoulder"),
    ("IN2P", "14", "legs"),
    ("IN2N", "13", "pillow"),
    ("IN3P", "12", "belt, first wire"),
    ("IN3N", "11", "belt, second wire"),
    ("RLDOUT", "63", "heel strip and belt pad"),
]
TO_THE_PI = [
    ("DIN", "34", "GPIO 10, header pin 19"),
    ("DOUT", "43", "GPIO 9, header pin 21"),
    ("SCLK", "40", "GPIO 11, header pin 23"),
    ("CS", "39", "GPIO 8, header pin 24"),
    ("DRDY", "47", "GPIO 24, header pin 18"),
    ("RESET", "36", "GPIO 25, header pin 22"),
]
TIED = [
    ("DVDD", "48, 50", "3.3 V, header pin 17"),
    ("PWDN, CLKSEL", "35, 52", "3.3 V"),
    ("AVDD, AVDD1", "19, 21, 22, 54, 56, 59", "AVDD"),
    ("IN4 to IN8, RLDIN", "1 to 10, 62", "AVDD"),
    ("AVSS, AVSS1, VREFN", "20, 23, 25, 32, 53, 57, 58", "ground"),
    ("DGND, RESV1", "31, 33, 49, 51", "ground, header pins 20, 25"),
    ("START, DAISY_IN", "38, 41", "ground"),
    ("GPIO1 to GPIO4", "42, 44, 45, 46", "ground"),
]
LEFT_OPEN = "Left open: TESTP 17, TESTN 18, NC 27 and 29, CLK 37, RLDREF 60, WCT 64"
BYPASSED = [
    ("VREFP 24", "C11\n10 µF"),
    ("VREFP 24", "C12\n100 nF"),
    ("VCAP1 28", "C13\n22 µF"),
    ("VCAP2 30", "C14\n1 µF"),
    ("VCAP3 55", "C15\n1 µF"),
    ("VCAP3 55", "C16\n100 nF"),
    ("VCAP4 26", "C17\n1 µF"),
    ("AVDD1 54", "C18\n1 µF"),
    ("DVDD 48", "C19\n1 µF"),
    ("each supply\npin", "C20 to C27\n100 nF"),
]

schemdraw.svgconfig.useBatik = True  # places text without dominant-baseline, which some viewers ignore
sheet = schemdraw.Drawing(
    canvas="svg", show=False, fontsize=12, lw=1.3, bgcolor="white", inches_per_unit=0.42
)


def text(at, words, align="left", size=12):
    sheet.add(parts.Label().right().at(at).label(words, halign=align, valign="center", fontsize=size, ofst=0))


def heading(at, words):
    text(at, words, size=16)


def wire(*points):
    for start, end in itertools.pairwise(points):
        sheet.add(parts.Line().endpoints(start, end))


def part(kind, start, end, label):
    """The label stands above a part that lies, and to the right of one that stands."""
    sheet.add(kind().endpoints(start, end))
    x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
    if start[1] == end[1]:
        text((x, y + 0.65), label, "center")
    else:
        text((x + 0.5, y), label)


def box(left, bottom, right, top):
    wire((left, bottom), (right, bottom), (right, top), (left, top), (left, bottom))


def dots(*points):
    for point in points:
        sheet.add(parts.Dot().at(point))


def ground(*points):
    for point in points:
        sheet.add(parts.Ground().right().at(point))


def rail(at, name):
    sheet.add(parts.Vdd().right().at(at).label(name))


def terminal(at, name, side="left"):
    sheet.add(parts.Dot(open=True).at(at))
    text((at[0] + (0.3 if side == "right" else -0.3), at[1]), name, "left" if side == "right" else "right")


def chip():
    heading((0, 1.6), "bedside reference build. Unbuilt and untested. Battery power only.")
    box(12, -14.6, 20, 0.6)
    text((16, 0), "U1  ADS1298IPAG", "center", 14)
    for row, (name, number, place) in enumerate(TO_THE_BODY, 1):
        y = -1.2 * row
        wire((4.6, y), (6, y))
        box(6, y - 0.4, 9.2, y + 0.4)
        text((7.6, y), f"protection {row}", "center")
        wire((9.2, y), (12, y))
        terminal((4.6, y), place)
        text((12.2, y), name)
        text((11.8, y + 0.25), number, "right")
    wire((10, -8.4), (10, -10), (7, -10))
    part(parts.Resistor, (7, -10), (7, -12.4), "R9\n1 MΩ")
    part(parts.Capacitor, (10, -10), (10, -12.4), "C8\n1.5 nF")
    wire((7, -12.4), (12, -12.4))
    dots((10, -8.4), (10, -10), (10, -12.4))
    text((12.2, -12.4), "RLDINV")
    text((11.8, -12.15), "61", "right")
    wire((3.4, -10), (4, -10))
    part(parts.Resistor, (4, -10), (4, -12.4), "R8\n150 kΩ")
    ground((4, -12.4))
    terminal((3.4, -10), "all cable shields")
    for row, (name, numbers, place) in enumerate(TO_THE_PI + TIED, 1):
        wire((20, -row), (25.4, -row))
        text((19.8, -row), name, "right")
        text((20.2, 0.25 - row), numbers)
        terminal((25.4, -row), place, "right")
    text((16, -15.2), LEFT_OPEN, "center")


def protection(y):
    heading((0, y + 4), "Protection 1 to 7, on the board")
    part(parts.Resistor, (2, y), (5.6, y), "R1 to R7  150 kΩ")
    wire((5.6, y), (9.6, y))
    part(parts.Diode, (6, y), (6, y + 2.2), "D1 to D7  BAV199,\nboth diodes")
    part(parts.Diode, (6, y - 2.2), (6, y), "")
    rail((6, y + 2.2), "AVDD")
    part(parts.Capacitor, (8.4, y), (8.4, y - 2.2), "C1 to C7\n47 pF")
    part(parts.Resistor, (9.6, y), (13.4, y), "R11 to R17  10 kΩ")
    ground((6, y - 2.2), (8.4, y - 2.2))
    dots((6, y), (8.4, y))
    terminal((2, y), "wire")
    terminal((13.4, y), "U1", "right")


def supply(y):
    heading((16, y + 4), "Analogue supply, 3.0 V")
    y += 1
    part(parts.Resistor, (18.4, y), (21, y), "R10  10 Ω")
    wire((21, y), (24, y))
    wire((23.4, y), (23.4, y - 0.9), (24, y - 0.9))
    box(24, y - 2, 27.4, y + 0.6)
    text((25.7, y + 1), "U2  TPS7A2030PDBV", "center")
    text((24.2, y), "IN 1")
    text((24.2, y - 0.9), "EN 3")
    text((27.2, y), "OUT 5", "right")
    text((25.7, y - 1.6), "GND 2", "center")
    wire((27.4, y), (28.8, y))
    rail((28.8, y), "AVDD")
    part(parts.Capacitor, (21.2, y), (21.2, y - 2), "C9\n10 µF")
    part(parts.Capacitor, (28.8, y), (28.8, y - 2), "C10\n10 µF")
    ground((21.2, y - 2), (25.7, y - 2), (28.8, y - 2))
    dots((21.2, y), (23.4, y), (28.8, y))
    terminal((18.4, y), "5 V, header\npin 2")


def bypassing(y):
    heading((0, y + 1.8), "Capacitors at the pins of U1")
    for column, (pin, label) in enumerate(BYPASSED):
        x = 1 + 3 * column
        part(parts.Capacitor, (x, y), (x, y - 1.6), label)
        sheet.add(parts.Dot(open=True).at((x, y)))
        text((x, y + 0.7), pin, "center")
        ground((x, y - 1.6))


def belts(y):
    heading((0, y + 2), "Either a piezoelectric belt")
    wire((1.6, y), (5.6, y))
    wire((1.6, y - 4.4), (5.6, y - 4.4))
    part(parts.Capacitor, (2.6, y), (2.6, y - 4.4), "C28\n1 µF film")
    part(parts.Resistor, (5.6, y), (5.6, y - 2.2), "R18\n10 MΩ")
    part(parts.Resistor, (5.6, y - 2.2), (5.6, y - 4.4), "R19\n10 MΩ")
    wire((5.6, y - 2.2), (11.4, y - 2.2))
    part(parts.Resistor, (8.6, y), (8.6, y - 2.2), "R20\n100 kΩ")
    part(parts.Resistor, (8.6, y - 2.2), (8.6, y - 4.4), "R21\n100 kΩ")
    part(parts.Capacitor, (11.4, y - 2.2), (11.4, y - 4.4), "C29\n1 µF")
    rail((8.6, y), "AVDD")
    ground((8.6, y - 4.4), (11.4, y - 4.4))
    dots((2.6, y), (2.6, y - 4.4), (5.6, y - 2.2), (8.6, y - 2.2))
    terminal((1.6, y), "IN3P")
    terminal((1.6, y - 4.4), "IN3N")
    heading((14, y + 2), "or a resistive one")
    part(parts.Resistor, (16.4, y), (16.4, y - 1.8), "R22\n2.2 MΩ")
    part(parts.Resistor, (16.4, y - 2.6), (16.4, y - 4.4), "R23\n2.2 MΩ")
    rail((16.4, y), "AVDD")
    ground((16.4, y - 4.4))
    for name, level in (("IN3P", y - 1.8), ("IN3N", y - 2.6)):
        wire((15.4, level), (16.4, level))
        terminal((15.4, level), name)


def annunciator(y):
    heading((20, y + 2), "Buzzer, LED and button")
    transistor = sheet.add(parts.BjtNpn(circle=True).right().anchor("collector").at((27, y - 2.6)))
    base = (25.6, transistor.base[1])
    text((27.5, base[1]), "Q1  BC337")
    wire(base, transistor.base)
    part(parts.Resistor, (22.8, base[1]), base, "R24  1 kΩ")
    part(parts.Resistor, base, (25.6, base[1] - 2), "")
    text((25.1, base[1] - 1.1), "R25\n10 kΩ", "right")
    box(26.4, y - 1.6, 27.6, y - 0.6)
    text((27, y - 1.1), "+\n−", "center", 10)
    text((26.2, y - 1.1), "BZ1  active, 5 V", "right")
    wire((27, y - 0.6), (27, y), (28.6, y))
    wire((27, y - 1.6), (27, y - 2.6))
    wire((27, y - 2.2), (28.6, y - 2.2))
    part(parts.Diode, (28.6, y - 2.2), (28.6, y), "D8\n1N4148")
    rail((27, y), "5 V, header pin 4")
    ground(transistor.emitter, (25.6, base[1] - 2))
    dots(base, (27, y), (27, y - 2.2))
    terminal((22.8, base[1]), "GPIO 17,\nheader pin 11")
    part(parts.Resistor, (22.8, y - 7.6), (25.6, y - 7.6), "R26  330 Ω")
    part(parts.LED, (25.6, y - 7.6), (28.6, y - 7.6), "")
    text((28.4, y - 6.9), "D9", "center")
    part(parts.Button, (22.8, y - 9.6), (28.6, y - 9.6), "")
    text((26.8, y - 9.1), "SW1", "center")
    ground((28.6, y - 7.6), (28.6, y - 9.6))
    terminal((22.8, y - 7.6), "GPIO 27, header pin 13")
    terminal((22.8, y - 9.6), "GPIO 22, header pin 15")


box(-1.6, -44.6, 32, 2.8)
chip()
protection(-21)
supply(-21)
bypassing(-27.4)
belts(-33.4)
annunciator(-33.4)
sheet.save(str(Path(__file__).with_suffix(".svg")))
