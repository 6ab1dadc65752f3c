"""The FHIR bundle. Validators pass a wrong unit or status, so those are checked here."""

import base64
import json
import shutil
import statistics
import subprocess
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner

from appliance.analysis.findings import Event, Findings, Kind
from appliance.config import SleeperSettings
from appliance.export.period import write_period
from appliance.store.header import Anchor, Run
from appliance.store.writer import NightWriter
from drivers.sensors import Sensor
from drivers.source import Block
from tests.appliance.export.nights import CONFIG, EVENING, NAME, bundle, minute_of, pages_of, write_night
from ui.cli import cli

VALIDATOR = Path(__file__).with_name("fhir_validator")
SIMULATOR = "simulator (night, seed 0)"
KNOWN_TO_THE_CLINIC = replace(CONFIG, sleeper=SleeperSettings(NAME, "patient-7"))
FULL_NIGHT = {
    "letters": "." * 80 + "W" * 20 + "O" * 10 + "P" * 10 + "mm" + "BBH" + "." * 37,
    "pulse": "i" * 30 + "r" * 90,
    "events": [
        Event(4900, 21, Kind.PAUSE),
        Event(70, 3.24, Kind.HEART_PAUSE),
        Event(4930, 5, Kind.ALARM, code="no_breathing", priority="high"),
    ],
}


def fhir(folder, letters="...", config=CONFIG, anonymous=False, **options):
    night = write_night(folder, letters, **options)
    return read(*bundle(night, folder, "fhir", config=config, anonymous=anonymous))


def read(path):
    return json.loads(path.read_text())


def resources(fhir_bundle, kind=None):
    return [e["resource"] for e in fhir_bundle["entry"] if kind in (None, e["resource"]["resourceType"])]


def by_code(fhir_bundle):
    return {each["code"]["coding"][-1]["code"]: each for each in resources(fhir_bundle, "Observation")}


def ids(fhir_bundle):
    return {fhir_bundle["id"], *(each["id"] for each in resources(fhir_bundle))}


def recording(value):
    block = Block(0, 60, dict.fromkeys((Sensor.TYPE_I, Sensor.BELT), np.full(15000, value)))
    return {"recorded": False, "start": None, "name": "night", "source": "night.edf", "blocks": [block]}


def test_every_figure_has_its_value_and_its_unit(tmp_path):
    observations = by_code(fhir(tmp_path, **FULL_NIGHT))
    minutes = [minute_of(index, letter, 15) for index, letter in enumerate(FULL_NIGHT["letters"])]
    pulses_bpm = [minute.heart_rate_bpm for minute in minutes if minute.heart_rate_bpm]
    quantities = {code: each["valueQuantity"] for code, each in observations.items()}
    assert {code: (each["value"], each["code"]) for code, each in quantities.items()} == {
        "breathing_rate_median_bpm": (15, "/min"),
        "breathing_rate_p5_bpm": (14, "/min"),
        "breathing_rate_p95_bpm": (16, "/min"),
        "breathing_rate_under_min": (0, "min"),
        "breathing_rate_over_min": (2, "min"),
        "heart_rate_median_bpm": (round(statistics.median(pulses_bpm), 1), "/min"),
        "heart_rate_p5_bpm": (66, "/min"),
        "heart_rate_p95_bpm": (74, "/min"),
        "heart_rate_under_min": (0, "min"),
        "heart_rate_over_min": (1, "min"),
        "monitored_min": (162, "min"),
        "analysable_min": (160, "min"),
        "periodic_min": (40, "min"),
        "periodic_percent": (25, "%"),
        "periodic_with_pauses_min": (20, "min"),
        "periodic_without_pauses_min": (10, "min"),
        "periodic_beltless_min": (10, "min"),
        "episodes": (1, "{count}"),
        "cycle_s": (62, "s"),
        "pauses": (1, "{count}"),
        "longest_pause_s": (21, "s"),
        "pauses_visible_min": (160, "min"),
        "irregular_min": (30, "min"),
        "irregular_percent": (25, "%"),
        "irregular_visible_min": (120, "min"),
        "heart_pauses": (1, "{count}"),
        "longest_heart_pause_s": (3.2, "s"),
        "heart_pauses_visible_min": (160, "min"),
        "alarms": (1, "{count}"),
    }
    assert {each["system"] for each in quantities.values()} == {"http://unitsofmeasure.org"}
    standard = {
        code: coding["code"]
        for code, each in observations.items()
        for coding in each["code"]["coding"]
        if not coding["system"].startswith("urn:uuid:")
    }
    assert standard == {"breathing_rate_median_bpm": "9279-1", "heart_rate_median_bpm": "8867-4"}


def test_the_report_carries_the_pdf_the_findings_and_every_observation(tmp_path):
    pdf, path = bundle(write_night(tmp_path, **FULL_NIGHT), tmp_path, "pdf", "fhir")
    assert path.name == "bedside-2026-03-14.fhir.json"
    whole = read(path)
    [report], [patient] = resources(whole, "DiagnosticReport"), resources(whole, "Patient")
    [form] = report["presentedForm"]
    assert (form["contentType"], base64.b64decode(form["data"])) == ("application/pdf", pdf.read_bytes())
    assert report["conclusion"].startswith("1 high alarm: no breathing at 23:22. The ECG showed 1 pause")
    assert report["conclusion"].endswith("not a medical device.")
    assert report["result"] == [{"reference": f"urn:uuid:{o['id']}"} for o in resources(whole, "Observation")]
    assert patient["name"] == [{"text": NAME}]
    for each in (report, *resources(whole, "Observation")):
        assert (each["status"], each["subject"]) == ("final", {"reference": f"urn:uuid:{patient['id']}"})
        assert each["effectivePeriod"] == {"start": EVENING.isoformat(), "end": "2026-03-15T00:42:00+01:00"}
    for entry in whole["entry"]:
        kind, its_id = entry["resource"]["resourceType"], entry["resource"]["id"]
        assert entry["request"] == {"method": "PUT", "url": f"{kind}/{its_id}"}
        assert entry["fullUrl"] == f"urn:uuid:{its_id}"
    assert len(ids(whole)) == len(whole["entry"]) + 1
    assert "HTEST" not in path.read_text()


@pytest.mark.parametrize(
    ("letters", "version", "code", "reason", "words"),
    [
        ("eee", "0.3.0", "pauses", "unknown", "working belt"),
        ("eee", "0.3.0", "longest_pause_s", "unknown", "working belt"),
        ("...", "0.3.0", "longest_pause_s", "not-applicable", "None was found"),
        ("PPP", "0.3.0", "periodic_with_pauses_min", "unknown", "No working belt"),
        ("...", "0.2.0", "irregular_percent", "unknown", "before bedside 0.3"),
        ("mmm", "0.3.0", "heart_rate_median_bpm", "unknown", "No minute"),
    ],
)
def test_an_unknown_figure_is_absent_with_its_reason(tmp_path, letters, version, code, reason, words):
    observations = by_code(fhir(tmp_path, letters, version=version))
    absent = observations[code]["dataAbsentReason"]
    assert (absent["coding"][0]["code"], words in absent["text"]) == (reason, True)
    assert all(("valueQuantity" in each) != ("dataAbsentReason" in each) for each in observations.values())


@pytest.mark.parametrize(
    ("letters", "code", "expected"),
    [("BB.", "breathing_rate_median_bpm", (">", 42)), ("hhh", "heart_rate_median_bpm", ("<", 10))],
)
def test_a_median_beyond_the_range_is_a_comparison(tmp_path, letters, code, expected):
    quantity = by_code(fhir(tmp_path, letters))[code]["valueQuantity"]
    assert (quantity["comparator"], quantity["value"]) == expected


def test_a_night_keeps_its_ids_as_it_grows_and_when_the_name_changes(tmp_path):
    early = fhir(tmp_path, finished=False)
    night = tmp_path / "2026-03-14.sqlite"
    with NightWriter(night) as writer:
        run = Run(180, 240, "0.3.0", anchor=Anchor(0, 0, "next boot", confirmed=True), finished=True)
        writer.write(run, [], Findings(minutes=[minute_of(3, "W", 15)]))
    late = read(*bundle(night, tmp_path, "fhir", config=replace(CONFIG, sleeper=SleeperSettings("Zoë"))))
    assert ids(early) == ids(late)
    assert [by_code(each)["episodes"]["status"] for each in (early, late)] == ["preliminary", "final"]


def test_no_two_nights_share_an_id(tmp_path):
    nights = [
        {},
        {"anonymous": True},
        {"start": EVENING + timedelta(days=1)},
        {"source": SIMULATOR},
        recording(1.0),
        recording(2.0),
    ]
    bundles = [fhir(tmp_path / str(index), **options) for index, options in enumerate(nights)]
    other_bed = write_night(tmp_path, "...")
    with NightWriter(other_bed) as writer:
        writer.put_run(Run(0, 180, "0.3.0", anchor=Anchor(0, 0, "another boot", confirmed=True)))
    each = [*map(ids, bundles), ids(read(*bundle(other_bed, tmp_path, "fhir")))]
    assert len(set().union(*each)) == sum(map(len, each))


def test_a_recording_keeps_its_ids_under_another_name_and_method_and_anonymous_holds(tmp_path):
    def analysed(name, *flags):
        (tmp_path / name).write_text("beat_time_s\n" + "\n".join(map(str, range(1, 200))))
        out = tmp_path / f"out-{name}"
        arguments = ["analyze", str(tmp_path / name), f"--out={out}", "--format=fhir", *flags]
        assert CliRunner().invoke(cli, arguments).exit_code == 0
        [path] = out.iterdir()
        return path

    assert ids(read(analysed("a.csv"))) == ids(read(analysed("b.csv", "--periodic=hrv")))
    path = analysed("Nowak.csv", "--anonymous")
    assert "Nowak" not in path.name + path.read_text()


def test_anonymous_leaves_no_name_note_or_patient_id(tmp_path):
    note = Event(5, 0, Kind.NOTE, "Nowak slept")
    whole = fhir(tmp_path, config=KNOWN_TO_THE_CLINIC, anonymous=True, source="Nowak.edf", events=[note])
    pdf = tmp_path / "carried.pdf"
    pdf.write_bytes(base64.b64decode(resources(whole, "DiagnosticReport")[0]["presentedForm"][0].pop("data")))
    words = json.dumps(whole, ensure_ascii=False) + " ".join(pages_of(pdf))
    assert "Breathing report" in words
    assert not [name for name in ("Zoë", "Nowak", "patient-7") if name in words]


def test_the_clinics_own_patient_is_referred_to_and_not_replaced(tmp_path):
    whole = fhir(tmp_path, config=KNOWN_TO_THE_CLINIC)
    assert resources(whole, "Patient") == []
    assert by_code(whole)["pauses"]["subject"] == {"reference": "Patient/patient-7", "display": NAME}
    with pytest.raises(ValueError, match="fhir_patient_id must be the id alone"):
        SleeperSettings(NAME, "Patient/7")


def test_a_simulated_night_is_test_data_and_stays_out_of_the_patients_record(tmp_path):
    whole = fhir(tmp_path, config=KNOWN_TO_THE_CLINIC, source=SIMULATOR)
    assert {each["meta"]["security"][0]["code"] for each in (whole, *resources(whole))} == {"HTEST"}
    assert resources(whole, "DiagnosticReport")[0]["conclusion"].startswith("SIMULATED")
    assert "patient-7" not in json.dumps(whole)


def test_a_night_of_many_emergencies_stays_within_what_servers_take(tmp_path):
    noise = np.random.default_rng(0).normal(size=360 * 250)
    block = Block(0, 360, dict.fromkeys((Sensor.TYPE_I, Sensor.BELT), noise))
    alarms = [Event(60 + 12 * i, 5, Kind.ALARM, code="no_heartbeat", priority="high") for i in range(20)]
    pdf, path = bundle(write_night(tmp_path, "." * 6, events=alarms, blocks=[block]), tmp_path, "pdf", "fhir")
    [form] = resources(read(path), "DiagnosticReport")[0]["presentedForm"]
    assert len(form["data"]) <= 2**20 < len(base64.b64encode(pdf.read_bytes()))
    assert "fewer ECG strips" in form["title"]
    pdf.write_bytes(base64.b64decode(form["data"]))
    assert "These are the first 3 of 20 such alarms." in " ".join(pages_of(pdf))


def test_a_period_has_a_bundle_in_each_nights_folder(tmp_path):
    paths = [write_night(tmp_path, "...", start=EVENING + timedelta(days=day)) for day in range(2)]
    folders = write_period(paths, tmp_path / "out", ["fhir"], CONFIG, pytest.fail)
    assert [[path.name for path in folder.iterdir()] for folder in folders] == [
        ["bedside-2026-03-14.fhir.json"],
        ["bedside-2026-03-15.fhir.json"],
    ]


@pytest.mark.skipif(
    not (shutil.which("node") and (VALIDATOR / "node_modules").is_dir()),
    reason=f"needs `npm install` in {VALIDATOR}",
)
def test_an_independent_validator_accepts_each_kind_of_night_and_refuses_broken_ones(tmp_path):
    nights = [
        FULL_NIGHT,
        {"letters": ""},
        {"letters": "BBh", "source": SIMULATOR, "finished": False},
        {"version": "0.1.1", "config": KNOWN_TO_THE_CLINIC},
        {"anonymous": True, **recording(1.0)},
        recording(1.0) | {"start": datetime.fromisoformat("2026-03-14T22:00")},
    ]
    good = [fhir(tmp_path / str(index), **options) for index, options in enumerate(nights)]
    faults = [{"category": None}, {"subject": None}, {"effectivePeriod": None}, {"valueQuantity": None}]
    faults += [{"effectivePeriod": None, "effectiveDateTime": "2026"}]
    broken = [json.loads(json.dumps(good[0])) for _ in faults]
    for whole, fault in zip(broken, faults, strict=True):
        observation = by_code(whole)["heart_rate_median_bpm"]
        observation |= fault
        del observation[next(iter(fault))]
    paths = [tmp_path / f"{index}.json" for index in range(len(good + broken))]
    for path, whole in zip(paths, good + broken, strict=True):
        path.write_text(json.dumps(whole))
    done = subprocess.run(["node", VALIDATOR / "validate.mjs", *paths], capture_output=True, check=True)
    errors = json.loads(done.stdout)
    assert errors[: len(good)] == [[]] * len(good)
    assert all(errors[len(good) :]), errors
