"""Reads the night three times: for the scales, for the annotations, and for the records."""

import decimal
from datetime import datetime
from typing import BinaryIO

import numpy as np

from appliance import VERSION
from appliance.export.contents import Contents
from appliance.export.edf.annotations import Annotation, Stretches, Track, of_events
from appliance.export.edf.header import SignalHeader, header_bytes, number_field
from appliance.export.edf.scale import HIGH_PASS_HZ, Converter, Scale, Survey
from appliance.export.edf.signals import Signal, Signals
from drivers.recordings.export_names import ALL_MISSING, lead_off_text, missing_text

_MARGIN_S = 60  # contact begins and ends in the minutes beside the monitored ones
_FLICKER_S = 0.25  # hum on an open input sets and clears a flag many times a second


def write_edf(contents: Contents, file: BinaryIO) -> None:
    start_s = max(0.0, contents.spans_s[0][0] - _MARGIN_S)
    end_s = min(contents.night.end_s, contents.spans_s[-1][1] + _MARGIN_S)
    signals = Signals(contents, start_s, end_s)
    scales = _scales(signals)
    record_s = number_field(signals.record_s, decimal.ROUND_HALF_EVEN)
    annotations = [*of_events(contents.events, start_s, end_s), *_marks(signals, scales)]
    track = Track(annotations, signals.records, float(record_s))
    headers = [*map(_described, signals.signals, scales), SignalHeader("EDF Annotations", track.per_record)]
    start = contents.night.local_time(start_s)
    file.write(
        header_bytes(contents.sleeper, start, _remarks(contents, start), signals.records, record_s, headers)
    )

    converters, written = _converters(signals, scales), 0
    for pieces in signals.chunks():
        columns = [
            converter.counts(piece.values)[0].reshape(-1, signal.per_record)
            for signal, converter, piece in zip(signals.signals, converters, pieces, strict=True)
        ]
        for index, record in enumerate(np.hstack(columns), written):
            file.write(record.tobytes() + track.record(index))
        written += len(columns[0])


def _scales(signals: Signals) -> list[Scale]:
    surveys = [Survey(signal) for signal in signals.signals]
    for pieces in signals.chunks():
        for survey, piece in zip(surveys, pieces, strict=True):
            survey.add(piece)
    return [survey.scale() for survey in surveys]


def _converters(signals: Signals, scales: list[Scale]) -> list[Converter]:
    return [Converter(scale, signal.rate_hz) for signal, scale in zip(signals.signals, scales, strict=True)]


def _marks(signals: Signals, scales: list[Scale]) -> list[Annotation]:
    """Of the samples that are filling, flagged or clipped."""
    converters = _converters(signals, scales)
    found = [
        [Stretches(s.rate_hz, join_s) for join_s in (0, _FLICKER_S, _FLICKER_S)] for s in signals.signals
    ]
    for pieces in signals.chunks():
        for (missing, off, clipped), converter, piece in zip(found, converters, pieces, strict=True):
            missing.add(~np.isfinite(piece.values))
            off.add(piece.lead_off)
            clipped.add(converter.counts(piece.values)[1])
    everywhere = set.intersection(*(set(missing.spans_s()) for missing, *_ in found))
    marks = [Annotation(*span, ALL_MISSING) for span in everywhere]
    for signal, (missing, off, clipped) in zip(signals.signals, found, strict=True):
        marks += [
            Annotation(*span, missing_text(signal.label)) for span in set(missing.spans_s()) - everywhere
        ]
        marks += [Annotation(*span, lead_off_text(signal.label)) for span in off.spans_s()]
        marks += [Annotation(*span, f"Out of range: {signal.label}") for span in clipped.spans_s()]
    return marks


def _described(signal: Signal, scale: Scale) -> SignalHeader:
    prefiltering = f"HP:{HIGH_PASS_HZ}Hz" if scale.filtered else signal.prefiltering or "HP:DC"
    return SignalHeader(
        signal.label, signal.per_record, scale.low, scale.high, signal.unit, signal.transducer, prefiltering
    )


def _remarks(contents: Contents, start: datetime | None) -> list[str]:
    """EDF has no field for the zone of its start time."""
    zone = [f"UTC{start:%z}"] if start and start.tzinfo else []
    return [f"bedside {VERSION}", *["simulated"] * contents.summary.simulated, *zone]
