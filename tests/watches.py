"""Holds the stories that the page's watch.js and the receiver's watch.py must both get right.

Each step has a time in seconds, and is an answer, "silence", "refuse", or the large word and the sound that
are then expected.
"""

from dataclasses import replace

from tests.remote import state_of
from tests.ui.examples import FAST_PULSE, NO_BREATHING, NO_HEARTBEAT, SLIPPED, snapshot


def answer(*alarms, age_s=0.0, quiet=False):
    sounding = alarms[0].priority if alarms and not quiet else None
    state = state_of(
        "gone" if age_s is None else replace(snapshot(*alarms, sounding=sounding), monotonic_s=1e12)
    )
    return vars(state) | {"age_s": age_s, "bed": "Ada", "silence_s": 120}


CALM, SILENT, HIGH, MEDIUM = answer(), answer(age_s=None), answer(NO_BREATHING), answer(FAST_PULSE)
WELL, CUT_OFF, RINGING = ("BREATHING", None), ("NO CONNECTION", None), ("NO CONNECTION", "lost")

STORIES = {
    "a lost link loses its figures after 5 s, rings after 8 s, and recovers": [
        *[(0, CALM), (5, WELL), (5.1, CUT_OFF), (7.9, CUT_OFF), (8, RINGING), (900, RINGING)],
        *[(901, CALM), (901, WELL)],
    ],
    "a blip does not ring": [(0, CALM), (7.5, CUT_OFF), (7.5, CALM), (12, WELL)],
    "old data counts from when it was sampled": [(0, answer(age_s=3.5)), (1.6, CUT_OFF), (4.5, RINGING)],
    "answers from a frozen recorder do not put the ringing off": [
        *[(0, CALM), (4.2, SILENT), (4.2, ("NOT RUNNING", None)), (7.9, SILENT)],
        *[(8, ("NOT RUNNING", "lost")), (13, RINGING)],
    ],
    "a gateway that never answers rings": [(1, ("CONNECTING", None)), (8, RINGING)],
    "a revoked device rings": [(0, CALM), (1, "refuse"), (8, ("NOT PAIRED", "lost")), (9, CALM), (9, WELL)],
    "it sounds as the bedside does": [
        *[(0, HIGH), (0, ("NO BREATHING", "high")), (1, answer(NO_BREATHING, quiet=True))],
        *[(1, ("NO BREATHING", None)), (2, answer(SLIPPED)), (2, ("CHECK BELT", "technical"))],
    ],
    "an alarm outlasts its link": [
        (0, HIGH),
        (6, ("NO CONNECTION", "high")),
        (60, ("NO CONNECTION", "high")),
    ],
    "a lost link outranks a technical alarm": [(0, answer(SLIPPED)), (8, RINGING)],
    "a silence ends": [
        *[(0, HIGH), (0, "silence"), (119, HIGH), (119, ("NO BREATHING", None))],
        (120, ("NO BREATHING", "high")),
    ],
    "a graver alarm ends a silence": [(0, MEDIUM), (0, "silence"), (1, HIGH), (1, ("NO BREATHING", "high"))],
    "another alarm of the same priority ends a silence": [
        *[(0, HIGH), (0, "silence"), (1, answer(NO_HEARTBEAT, NO_BREATHING)), (1, ("NO PULSE", "high"))],
    ],
    "an alarm that comes back ends a silence": [
        *[(0, MEDIUM), (0, "silence"), (1, CALM), (2, MEDIUM), (2, ("FAST PULSE", "medium"))],
    ],
    "a lost link ends a silence": [(0, HIGH), (0, "silence"), (7, CUT_OFF), (8, ("NO CONNECTION", "high"))],
    "a silenced link rings again, and for each new loss": [
        *[(0, CALM), (10, "silence"), (129, CUT_OFF), (130, RINGING), (131, "silence"), (132, CALM)],
        (140, RINGING),
    ],
    "silencing nothing holds nothing back": [
        (0, CALM),
        (0, "silence"),
        (1, HIGH),
        (1, ("NO BREATHING", "high")),
    ],
}


def expected(story):
    return [list(step) for _, step in story if isinstance(step, tuple)]
