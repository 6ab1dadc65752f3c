"""One event and its waveforms, along which one can move."""

from functools import partial
from typing import ClassVar

from textual.app import ComposeResult
from textual.binding import Binding, BindingType
from textual.containers import Vertical

from appliance.analysis.findings import Event
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.plots import Curve
from ui.screen.errands import Errand
from ui.screen.excerpt import ECG_S, Excerpt, read_excerpt
from ui.screen.logbook import Logbook
from ui.screen.widgets.caption import Caption
from ui.screen.widgets.keys import Key, Keys
from ui.screen.widgets.notices import Said
from ui.screen.widgets.ruler import Ruler
from ui.screen.widgets.wave import Stretch, Wave

_SPANS_S = (30, 60, 120, 240, 480, 960)
_FIRST_SPANS_S = (60, 120, 240)  # any longer, and single breaths can no longer be told apart
_MARGIN_S = 20  # of breathing before and after the event
_KEYS = (
    Key("Left", "move(-1)", ("earlier",) * 3),
    Key("Right", "move(1)", ("later",) * 3),
    Key("+", "zoom(-1)", ("zoom in", "zoom in", "in")),
    Key("-", "zoom(1)", ("zoom out", "zoom out", "out")),
    Key("Esc", "app.back", ("back",) * 3),
)


class Happening(Vertical, can_focus=True):
    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("left,h", "move(-1)"),
        Binding("right,l", "move(1)"),
        Binding("plus,equals_sign", "zoom(-1)"),
        Binding("minus", "zoom(1)"),
    ]

    def compose(self) -> ComposeResult:
        self._caption, self._ruler = Caption(), Ruler()
        self._belt, self._derived = Wave(("belt",), Ink.BREATH), Wave(("from", "ECG"), Ink.BREATH)
        self._ecg = Wave(("ECG",), Ink.HEART)
        self._reading = Errand(self)
        yield from (self._caption, self._belt, self._derived, self._ruler, self._ecg, Keys(_KEYS))

    def open(self, log: Logbook, event: Event) -> None:
        self._log, self._event = log, event
        needed_s = event.duration_s + 2 * _MARGIN_S
        self._span_s = next((span_s for span_s in _FIRST_SPANS_S if span_s >= needed_s), _FIRST_SPANS_S[-1])
        self._middle_s = event.start_s + min(event.duration_s / 2, self._span_s / 2 - _MARGIN_S)
        self._caption.show((log, event))
        self._show_none("reading")
        self._read()

    def action_move(self, steps: int) -> None:
        self._middle_s = max(0.0, self._middle_s + steps * self._span_s / 8)
        self._read()

    def action_zoom(self, steps: int) -> None:
        self._span_s = _SPANS_S[max(0, min(len(_SPANS_S) - 1, _SPANS_S.index(self._span_s) + steps))]
        self._read()

    def _read(self) -> None:
        work = partial(read_excerpt, self._log.path, self._event, self._middle_s, self._span_s)
        self._reading.run(work, self._show, self._failed)

    def _show(self, excerpt: Excerpt) -> None:
        def around(curve: Curve | str, span_s: float) -> Stretch | str:
            return curve if isinstance(curve, str) else Stretch(curve, excerpt.middle_s + span_s / 2, span_s)

        self._belt.show(around(excerpt.belt, excerpt.span_s))
        self._derived.show(around(excerpt.derived, excerpt.span_s))
        self._ecg.show(around(excerpt.ecg, ECG_S))
        self._ruler.show((self._log, self._event, excerpt))

    def _failed(self, why: str) -> None:
        self._show_none("cannot be read")
        self.post_message(Said(why))

    def _show_none(self, why: str) -> None:
        for wave in (self._belt, self._derived, self._ecg):
            wave.show(why)
        self._ruler.show(None)
