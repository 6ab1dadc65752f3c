"""`python -m tests.validation.bed_arrests`: stops the heart in the recordings of real bed electrodes.

Every 20 s while the sleeper lies still, the QRS complexes are taken out from that moment on. The artefact of
the pulse and of breathing goes on, and there is no belt. The recordings have no lead-off flags, so each
arrest is also tried with flags that show contact, as the ADS1298 would give them.
"""

from collections import Counter
from pathlib import Path

import click
import numpy as np

from appliance.alarms.state import Priority
from drivers.sensors import LEADS, Channel
from drivers.source import Block
from tests.validation.alarms import run_alarms
from tests.validation.bed_suites import bed_leads
from tests.validation.recordings import UNOVIS, MissingRecordingError

ONSETS_S = range(40, 270, 20)
STILL_BEFORE_S, STILL_AFTER_S = 15, 20
LEAD_IN_S, FOLLOWED_S = 100, 35
FADE_S = 0.1  # a step would pass for a movement


def outcome(leads, onset_s, flags):
    """Returns the highest priority that is raised after an arrest at this time, or None."""
    rate_hz, start_s = leads[0].rate_hz, max(0, onset_s - LEAD_IN_S)
    span = slice(int(start_s * rate_hz), int((onset_s + FOLLOWED_S) * rate_hz))
    stopped = np.interp(np.arange(len(leads[0].samples)) / rate_hz, (onset_s, onset_s + FADE_S), (0, 1))
    samples = [(lead.samples + stopped * (lead.artefact - lead.samples))[span] for lead in leads]
    lead_off = dict.fromkeys(LEADS, np.zeros(len(samples[0]), bool)) if flags else {}
    block = Block(0, onset_s + FOLLOWED_S - start_s, dict(zip(LEADS, samples, strict=True)), lead_off)
    alarms = run_alarms([Channel(sensor, "", rate_hz) for sensor in LEADS], [block]).physiological
    raised = {alarm.priority for alarm in alarms if alarm.since_s > onset_s - start_s}
    return next((priority for priority in (Priority.HIGH, Priority.MEDIUM) if priority in raised), None)


@click.command()
@click.option(
    "--data", type=Path, envvar="BEDSIDE_RECORDINGS", show_envvar=True, required=True, metavar="DIR"
)
def main(data):
    """Count the alarms that follow within 35 s."""
    try:
        beds = [bed_leads(data, name)[::2] for name in UNOVIS]
    except MissingRecordingError as error:
        raise click.UsageError(str(error)) from error
    arrests = [
        (leads, onset_s)
        for leads in beds
        for onset_s in ONSETS_S
        if all(lead.still[onset_s - STILL_BEFORE_S : onset_s + STILL_AFTER_S].all() for lead in leads)
    ]
    for flags, title in ((False, "Without flags"), (True, "With flags")):
        counts = Counter(outcome(*arrest, flags) or "none" for arrest in arrests)
        click.echo(f"{title}: " + ", ".join(f"{name} {count}" for name, count in counts.most_common()))


if __name__ == "__main__":
    main()
