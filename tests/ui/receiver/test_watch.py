import json

import pytest

from tests.watches import CALM, HIGH, STORIES, expected
from ui.receiver.watch import Answer, Watch


def heard(fields, at_s):
    return Answer.decode(json.dumps(fields), at_s)


@pytest.mark.parametrize("name", STORIES)
def test_the_stories(name):
    watch, seen = Watch("Ada", 0), []
    for at_s, step in STORIES[name]:
        if step == "silence":
            watch.silence(at_s)
        elif step == "refuse":
            watch.refused = True
        elif isinstance(step, dict):
            watch.hear(heard(step, at_s))
        else:
            view = watch.view(at_s)
            seen.append([view.label, watch.sound(at_s)])
            assert view.level != "silent" or view.heart.figure == view.breathing.figure == "--"
    assert seen == expected(STORIES[name])


def test_a_bed_that_is_set_aside_is_watched_again_once_it_runs():
    watch = Watch("Ada", 0)
    watch.set_aside = True
    assert watch.sound(1e5) is None
    watch.hear(heard(CALM, 1e5))
    assert watch.sound(1e5 + 8) == "lost"


def test_the_alarm_during_which_a_bed_was_lost_is_named():
    watch = Watch("Ada", 0)
    watch.hear(heard(HIGH, 0))
    assert watch.view(9).notices[0].text == "Last heard at 03:12:45, during an alarm: No breathing for 35 s"


@pytest.mark.parametrize(
    "fields",
    [
        [],
        {},
        CALM | {"age_s": "0"},
        CALM | {"age_s": float("nan")},
        CALM | {"heart": []},
        CALM | {"level": 1},
    ],
)
def test_nonsense_is_no_answer(fields):
    with pytest.raises(ValueError):  # noqa: PT011
        heard(fields, 0)
