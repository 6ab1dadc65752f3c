"""Gives a night ids that are the same at every export, and that no other night or sleeper has."""

import hashlib
import uuid
from collections import defaultdict

from appliance.export.contents import Contents
from appliance.export.fhir.figures import LOCAL_CODES
from appliance.store.night import Night
from appliance.store.samples import stored_blocks


def night_id(contents: Contents) -> uuid.UUID:
    """Returns the id from which those of a night's resources are made.

    It comes from nothing that analysis finds, so a night that is analysed again replaces itself. An anonymous
    export has another, so that it neither replaces the named one nor shares an id with it.
    """
    night = contents.night
    if contents.from_bed and not contents.is_recording:
        # Two beds can start in the same second, but not on the same boot.
        first = next(run.anchor for run in night.runs if run.anchor)
        origin = f"{night.header.source} {first.boot_id}"
    else:
        origin = _samples_digest(night)  # many recordings are called night.edf, and a name can be guessed
    start = night.header.started_at
    name = f"{origin} {start and start.isoformat()} {'anonymous' if contents.anonymous else 'named'}"
    return uuid.uuid5(uuid.UUID(LOCAL_CODES), name)


def _samples_digest(night: Night) -> str:
    """Hashes each signal by itself, so that it does not matter how the samples were cut into rows."""
    hashes = defaultdict[str, "hashlib._Hash"](hashlib.sha256)
    for block in stored_blocks(night, 0, night.end_s):
        hashes["beats"].update(block.beat_times_s.tobytes())
        for sensor, samples in block.samples.items():
            hashes[sensor].update(samples.tobytes())
    return " ".join(hashes[name].hexdigest() for name in sorted(hashes))
