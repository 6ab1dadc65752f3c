"""Defines the help page."""

from typing import ClassVar

from textual.binding import Binding, BindingType

from appliance.alarms.settings import AlarmSettings
from appliance.analysis.findings import BREATHING_RANGE_BPM, HEART_RANGE_BPM, Beyond
from ui.screen.drawing.ink import Ink
from ui.screen.drawing.lines import Line, flowed, gap, wrapped
from ui.screen.drawing.timeline import explained_marks
from ui.screen.widgets.panel import Panel
from ui.words import lasting

_TERM_CELLS = 14
_WARNING = (
    "This is not a medical device. It can miss an emergency, and it can raise a false alarm. "
    "Silence does not prove that all is well. "
    "If you are worried, trust the sleeper and not the screen, and call for help."
)


class HelpPage(Panel[AlarmSettings], can_focus=True):
    """Explains the keys and the banner, and warns that this is no medical device."""

    BINDINGS: ClassVar[list[BindingType]] = [
        Binding("up,k", "move(-1)"),
        Binding("down,j", "move(1)"),
        Binding("pageup", "move(-10)"),
        Binding("pagedown,space", "move(10)"),
    ]
    _top = 0

    def draw(self, shown: AlarmSettings, width: int, height: int) -> list[Line]:
        lines = wrapped(_WARNING, width, Ink.STRONG)
        for section in (_symbols(shown), _keys(shown)):
            lines.append([])
            for term, ink, meaning in section:
                first, *rest = wrapped(meaning, width - _TERM_CELLS)
                lines += [
                    [(term.ljust(_TERM_CELLS), ink), *first],
                    *([gap(_TERM_CELLS), *line] for line in rest),
                ]
        lines += [[], [("The strip of minutes", Ink.STRONG)]]
        lines += flowed(explained_marks(self.appearance.full_unicode), width)
        self._top = max(0, min(self._top, len(lines) - height + 1))
        more = "Down: more   " if self._top + height - 1 < len(lines) else ""
        return [*lines[self._top : self._top + height - 1], [(f"{more}Esc: back", Ink.MUTED)]]

    def action_move(self, rows: int) -> None:
        self._top += rows
        self.redraw()

    def on_mouse_scroll_up(self) -> None:
        self.action_move(-1)

    def on_mouse_scroll_down(self) -> None:
        self.action_move(1)


def _keys(limits: AlarmSettings) -> list[tuple[str, Ink, str]]:
    keys = {
        "A": "Acknowledge: you have seen the alarm",
        "P": f"Pause the sound for {lasting(limits.sound_pause_s)}",
        "N": "Add a note to the night's log",
        "E": "Export last night, or the night that is chosen",
        "D": "Dim for the night, or brighten",
        "1 2 3": "Now, Tonight, History",
        "F": "In Tonight: list every pause, or fewer",
        "Q": "Close the screen",
    }
    return [(key, Ink.STRONG, meaning) for key, meaning in keys.items()]


def _symbols(limits: AlarmSettings) -> list[tuple[str, Ink, str]]:
    return [
        (
            "!!! Red",
            Ink.HIGH,
            "Go at once, and try to wake them. If they do not respond and are not breathing normally, call "
            "the emergency number and start chest compressions as the dispatcher says, unless the care plan "
            "says otherwise. It stays until you press A.",
        ),
        ("NO PULSE", Ink.HIGH, _heart_alarm("heartbeat", limits.no_heartbeat, limits.no_heartbeat_delay_s)),
        (
            "HEART ALARM",
            Ink.HIGH,
            _heart_alarm(
                "organised heartbeat", limits.no_organised_heartbeat, limits.no_organised_heartbeat_delay_s
            ),
        ),
        (
            "NO BREATHING",
            Ink.HIGH,
            f"No breathing for {lasting(limits.no_breathing_delay_s)}, or "
            f"{lasting(limits.no_breathing_periodic_delay_s)} in periodic breathing.",
        ),
        ("PAST ALARM", Ink.HIGH, "A red alarm came earlier. Check on the sleeper, then press A."),
        ("CHECK NOW", Ink.MEDIUM, "In any colour: it may be an emergency or a loose sensor. Go and see."),
        ("!! Yellow", Ink.MEDIUM, "The pulse or the breathing has been too slow or too fast for a while."),
        ("! Cyan", Ink.TECHNICAL, "A sensor or the monitor needs attention."),
        ("CHECK BELT", Ink.TECHNICAL, "Silent while the ECG shows breathing, and sounds when it does not."),
        ("NOT RUNNING", Ink.TECHNICAL, "Nobody is being watched, and no alarm can come."),
        (
            "PERIODIC",
            Ink.ADVISORY,
            "Breaths wax and wane. It never sounds. Tell the doctor if it is new or grows.",
        ),
        (
            "Irregular",
            Ink.ADVISORY,
            "An irregular pulse, on Tonight and History. Tell the doctor if it is new.",
        ),
        ("Other purple", Ink.ADVISORY, "A pause, or a rate beyond its limit, that has not yet lasted long."),
        ("NOT SURE", Ink.TEXT, "The belt and the ECG give different breathing rates."),
        ("BREATHING", Ink.NORMAL, "Breaths are seen, and there is no alarm."),
        ("not guarded", Ink.TEXT, "No belt is working, so no alarm comes if breathing stops."),
        (
            "> <",
            Ink.MEDIUM,
            f"Too fast or slow to measure: breathing {_beyond(BREATHING_RANGE_BPM)}, "
            f"or a pulse {_beyond(HEART_RANGE_BPM)}.",
        ),
        ("--", Ink.TEXT, "Not known now. The reason stands beside it."),
        ("● ·", Ink.NORMAL, "Blinks beside the clock while data arrives."),
        ("*", Ink.TEXT, "The electrodes from which breathing is derived."),
    ]


def _heart_alarm(what: str, enabled: bool, delay_s: float) -> str:
    return f"No {what} for {lasting(delay_s)}." + ("" if enabled else " This alarm is turned off.")


def _beyond(range_bpm: tuple[int, int]) -> str:
    return f"{Beyond.OVER.words(range_bpm)} or {Beyond.UNDER.words(range_bpm)}"
