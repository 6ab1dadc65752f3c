"""Which look a terminal gets, and that look as a Textual theme, for the background and the note's line."""

import dataclasses
from collections.abc import Mapping

from rich.color import Color
from textual.theme import BUILTIN_THEMES, Theme

from ui.screen.drawing.ink import Ink, Look

_CONSOLES = ("linux", "vt", "ansi", "cons")  # how TERM begins where the font has a few hundred glyphs


def look_for(environment: Mapping[str, str]) -> Look:
    term = environment.get("TERM", "")
    fine = not term.startswith(_CONSOLES) or term.startswith("vte")
    colourful = environment.get("COLORTERM") in ("truecolor", "24bit") or term.endswith(("256color", "kitty"))
    return Look(fine=fine, full_colour=fine and colourful)


def theme_for(look: Look) -> Theme:
    base = BUILTIN_THEMES["textual-dark" if look.full_colour else "ansi-dark"]
    chosen = look.style(Ink.SELECTED)
    return dataclasses.replace(
        base,
        name="bedside-dim" if look.dim else "bedside",
        background=_named(look.style(Ink.TEXT).bgcolor),
        foreground=_named(chosen.color),
        variables=base.variables | {"note-background": _named(chosen.bgcolor)},
    )


def _named(colour: Color | None) -> str:
    name = colour.name if colour else "default"
    return name if name.startswith("#") else f"ansi_{name}"
