"""Assembles the bundle. It is a transaction that PUTs each resource, so a night sent twice is one night."""

import base64
import json
import uuid
from collections.abc import Callable
from datetime import datetime
from typing import BinaryIO

from appliance import VERSION
from appliance.export.contents import Contents
from appliance.export.fhir.figures import Json, hl7_coding, local_concept, observed
from appliance.export.fhir.identity import night_id
from appliance.export.report.findings import NightFindings
from appliance.export.report.night import clock_of

_TITLE = "Breathing report of a night"
_SIMULATED = "SIMULATED: these signals were made by a program, and come from no person."
_LIMITS = "These are patterns, not diagnoses, and bedside is not a medical device."
_LARGEST_PDF_BYTES = 3 * 2**20 // 4  # a MiB in base64, above which some servers refuse the whole bundle
_FEWER_STRIPS = (3, 1, 0)
_UNKNOWN = {
    "extension": [
        {"url": "http://hl7.org/fhir/StructureDefinition/data-absent-reason", "valueCode": "unknown"}
    ]
}


class _Transaction:
    """Collects one night's resources, and gives each its id."""

    def __init__(self, contents: Contents) -> None:
        self._night_id = night_id(contents)
        self._labels = (
            {"security": [hl7_coding("v3-ActReason", "HTEST")]} if contents.summary.simulated else {}
        )
        self._entries: list[Json] = []

    def put(self, kind: str, elements: Json, name: str = "") -> Json:
        """Adds a resource, and returns a reference to it. `name` sets it apart from others of its kind."""
        its_id = uuid.uuid5(self._night_id, f"{kind}/{name}")
        self._entries.append(
            {
                "fullUrl": its_id.urn,
                "resource": self._resource(kind, its_id, {"identifier": [_identifier(its_id)], **elements}),
                "request": {"method": "PUT", "url": f"{kind}/{its_id}"},
            }
        )
        return {"reference": its_id.urn}

    def bundle(self) -> Json:
        """Returns the bundle of all that was put."""
        elements = {"identifier": _identifier(self._night_id), "type": "transaction", "entry": self._entries}
        return self._resource("Bundle", self._night_id, elements)

    def _resource(self, kind: str, its_id: uuid.UUID, elements: Json) -> Json:
        meta = elements.get("meta", {}) | self._labels
        return {"resourceType": kind, "id": str(its_id), **elements, **({"meta": meta} if meta else {})}


def write_fhir(contents: Contents, patient_id: str, report_pdf: Callable[..., bytes], file: BinaryIO) -> None:
    """Writes the bundle as JSON. `patient_id` is the receiver's id for the sleeper, and may be empty."""
    transaction, runs = _Transaction(contents), contents.night.runs
    shared = {
        "status": "final" if runs and runs[-1].finished else "preliminary",
        "subject": _subject(contents, patient_id, transaction),
        "effectivePeriod": _period(contents),
    }
    software = {"deviceName": [{"name": "bedside", "type": "model-name"}], "version": [{"value": VERSION}]}
    device = transaction.put("Device", software | {"note": [{"text": _LIMITS}]})
    results = [
        transaction.put("Observation", {**figure, **shared, "device": device}, code)
        for code, figure in observed(contents.summary)
    ]
    findings = NightFindings.of(contents, clock_of(contents)).plain_text()
    report = {
        "code": local_concept("night_report", _TITLE),
        **shared,
        "result": results,
        "conclusion": " ".join([*[_SIMULATED] * contents.summary.simulated, findings, _LIMITS]),
        "presentedForm": [_attachment(report_pdf)],
    }
    transaction.put("DiagnosticReport", report)
    file.write(f"{json.dumps(transaction.bundle(), indent=1, allow_nan=False)}\n".encode())


def _subject(contents: Contents, patient_id: str, transaction: _Transaction) -> Json:
    """Refers to the receiver's Patient, which is never replaced, or else adds one for this night alone.

    A name is too weak to join nights by. A simulation never goes into a real patient's record.
    """
    name = contents.sleeper.strip()
    if patient_id and not (contents.anonymous or contents.summary.simulated):
        return {"reference": f"Patient/{patient_id}", **({"display": name} if name else {})}
    return transaction.put("Patient", {"name": [{"text": name}]} if name else {})


def _period(contents: Contents) -> Json:
    start, end = (contents.night.local_time(s) for s in (contents.summary.start_s, contents.summary.end_s))
    return {"start": _date_time(start), "end": _date_time(end)} if start and end else _UNKNOWN


def _date_time(moment: datetime) -> str:
    """FHIR allows no time of day without a zone, so such a moment keeps only its date."""
    return moment.isoformat(timespec="seconds") if moment.tzinfo else moment.date().isoformat()


def _attachment(report_pdf: Callable[..., bytes]) -> Json:
    """Gives up ECG strips if it must, so that no receiver refuses the very night that had emergencies."""
    pdf, title = report_pdf(), _TITLE
    for most_strips in _FEWER_STRIPS:
        if len(pdf) > _LARGEST_PDF_BYTES:
            pdf, title = (
                report_pdf(most_strips=most_strips),
                f"{_TITLE}, with fewer ECG strips than the PDF file",
            )
    data = base64.b64encode(pdf).decode()
    return {"contentType": "application/pdf", "language": "en", "title": title, "data": data}


def _identifier(its_id: uuid.UUID) -> Json:
    return {"system": "urn:ietf:rfc:3986", "value": its_id.urn}
