"""JSON as historians and gateways send it. Each shape becomes a table, which is read like any other."""

import json
import re
from collections import Counter
from collections.abc import Collection, Iterator
from typing import IO, Any

import numpy as np

from app.plant.limits import MAX_MAGNITUDE
from app.reading import beyond, names
from app.reading.cells.numbers import typed
from app.reading.errors import PastLimitError, ReadError, quote
from app.reading.formats.replies import ERROR_KEYS, signs_of_missing_data
from app.reading.limits import MAX_TAGS, MAX_WHOLE_BYTES, MEGABYTE
from app.reading.options import ReadOptions
from app.reading.series import EARLIEST, LATEST, Export, Series, TagData, Values
from app.reading.tables.header import Header
from app.reading.tables.table import read_table

Record = dict[str, Any]
Table = tuple[list[str], Iterator[list[Any]]]

_PI_PAGE = 1000
_WRAPPING = re.compile(r"^(?:```|//).*", re.MULTILINE)  # code fences and comment lines
_START = re.compile(r'\s*(\{\s*("|\}|$)|\[\s*[\[{\]])')
_STRING_OR_BARE_NAN = re.compile(r'("[^"\\]*+(?:\\.[^"\\]*+)*+"?)|-?\b(?:nan|inf)\b(?:\(ind\))?')
_SHAPES = 'Send {"samples": [{"tag": ..., "time": ..., "value": ...}]}, or a historian\'s reply as it came.'


def is_json(start: str) -> bool:
    return _START.match(_WRAPPING.sub("", start)) is not None


def read_json(text: IO[str], options: ReadOptions, wanted: Collection[str]) -> Export:
    documents = _parse(text.read(MAX_WHOLE_BYTES + 1))
    export = Export("JSON", place="Record")
    first = documents[0] if documents and isinstance(documents[0], dict) else {}
    if isinstance(first.get("series"), dict) and len(documents) == 1:
        return _read_series(first["series"], export)
    if "Items" in first or ("Timestamp" in first and "Good" in first):
        source, (labels, rows) = "PI Web API JSON", _pi_table(documents, options.tag, export)
    elif any("samples" in stream for stream in _records(first.get("data"))):
        source, (labels, rows) = "Aspen IP.21 JSON", _ip21_table(documents, export)
    elif isinstance(first.get("columns"), list) and len(documents) == 1:
        source, (labels, rows) = "JSON table", _dataset_table(first)
    else:
        source, (labels, rows) = "JSON records", _record_table(documents, export)
    export.notes += signs_of_missing_data(documents)
    if labels:
        header = Header(0, [names.tidy(label) for label in labels], [], [])
        numbered = ((number, [_text(cell) for cell in row]) for number, row in enumerate(rows, 1) if row)
        read_table(numbered, export, options, wanted, header)
    export.format = source
    return export


def _parse(text: str) -> list[Any]:
    """The documents in the text: one, or several in a row, as in JSON Lines."""
    if len(text) > MAX_WHOLE_BYTES:
        raise PastLimitError(f"JSON is limited to {MAX_WHOLE_BYTES // MEGABYTE} MB. Send it in parts, or as CSV.")
    if "\n" in text:
        text = _WRAPPING.sub("", text)
    if "nan" in text or "inf" in text:
        text = _STRING_OR_BARE_NAN.sub(lambda match: match[1] or "NaN", text)
    decoder, space = json.JSONDecoder(), re.compile(r"\s*")
    documents, position = [], len(text) - len(text.lstrip())
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.extend(document if isinstance(document, list) else [document])
            position = gap.end() if (gap := space.match(text, position)) else position
    except json.JSONDecodeError as error:
        near = quote(text[error.pos : error.pos + 20])
        raise ReadError(f"Line {error.lineno}, column {error.colno}: broken JSON at {near}: {error.msg}.") from None
    except (RecursionError, ValueError):
        raise ReadError(f"The JSON is nested too deeply or has an endless number. {_SHAPES}") from None
    if not all(isinstance(document, dict) for document in documents):
        raise ReadError(f"This JSON holds no samples. {_SHAPES}")
    return documents


def _records(value: Any) -> list[Record]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def _text(cell: Any) -> str:
    if cell is None:
        return ""
    if isinstance(cell, dict | list):
        return "not a number"
    return typed(cell) if isinstance(cell, float) else str(cell).encode(errors="replace").decode()


def _pi_table(documents: list[Record], given_tag: str | None, export: Export) -> Table:
    streams = []
    for document in documents:
        items = _records(document.get("Items"))
        is_set = any("Name" in item or "WebId" in item or "Items" in item for item in items)
        streams.extend(items if is_set else [document])
    # Attributes of two elements can share a name; their paths tell them apart.
    paths = Counter(name for name, _ in {(_text(s.get("Name")), _text(s.get("Path"))) for s in streams})

    def rows() -> Iterator[list[Any]]:
        for stream in streams:
            name = _text(stream.get("Name"))
            name = name if name and paths[name] == 1 else _text(stream.get("Path"))
            events = _records(stream["Items"]) if "Items" in stream else [stream]
            if len(events) == _PI_PAGE:
                export.notes.append(
                    f"{quote(name)} has exactly 1,000 values, where PI stops. Ask with a higher maxCount."
                )
            if stream.get("Errors") and not events:
                export.notes.append(f"PI reported an error in place of {quote(name)}.")
            summaries = {_text(event.get("Type")) for event in events if "Timestamp" not in event} - {""}
            if len(summaries) == 1 and summaries != {"Average"}:
                export.notes.append(f"The values of {quote(name)} are PI's summary {quote(min(summaries))}.")
            for event in events:
                tag = name
                if "Timestamp" not in event and isinstance(event.get("Value"), dict):
                    if len(summaries) > 1:
                        tag = ".".join(filter(None, (name or given_tag, _text(event.get("Type")))))
                    event = event["Value"]
                value = event.get("Value")
                if isinstance(value, dict):
                    usable = value.get("IsSystem") is False
                    value = value.get("Value") if usable else f"state {_text(value.get('Name'))}"
                yield [tag, event.get("Timestamp"), value, event.get("Good"), event.get("Questionable")]

    return ["Name", "Timestamp", "Value", "Good", "Questionable"], rows()


def _ip21_table(documents: list[Record], export: Export) -> Table:
    streams = [stream for document in documents for stream in _records(document.get("data"))]

    def name_of(stream: Record) -> str:
        return next((stream[k] for k in ("name", "tag", "n", "t") if isinstance(stream.get(k), str)), "")

    if len(streams) > 1 and not all(map(name_of, streams)):
        raise ReadError("The reply holds several tags but does not name them. Send one at a time.", "tag")
    for stream in streams:
        if any("er" in sample and "t" not in sample for sample in _records(stream.get("samples"))):
            export.notes.append(f"IP.21 reported an error in place of {quote(name_of(stream))}.")
    rows = (
        [name_of(stream), sample.get("t"), sample.get("v"), sample.get("l")]
        for stream in streams
        for sample in _records(stream.get("samples"))
        if "t" in sample
    )
    return ["tag", "IP_TREND_TIME", "IP_TREND_VALUE", "IP_TREND_QSTATUS"], rows


def _dataset_table(document: Record) -> Table:
    labels = [_text(column.get("name") if isinstance(column, dict) else column) for column in document["columns"]]
    rows = document.get("rows", document.get("data"))
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise ReadError("A document with columns needs rows: a list of lists.")
    return labels, iter(rows)


def _record_table(documents: list[Record], export: Export) -> Table:
    records: list[Record] = []
    others: set[str] = set()
    for document in documents:
        lists = [key for key, value in document.items() if isinstance(value, list) and (not value or _records(value))]
        if not lists:
            records.append(_flattened(document))
            continue
        lists = [key for key in lists if key.lower() not in ERROR_KEYS] or lists
        taken = max(lists, key=lambda key: len(document[key]))
        items = document[taken]
        others.update(key for key in lists if key != taken and document[key])
        if len(_records(items)) < len(items):
            raise ReadError(f"Each sample has to be an object. {_SHAPES}")
        records.extend(map(_flattened, items))
    if others:
        export.notes.append(f"Only the longest list was read, and not {', '.join(map(quote, sorted(others)[:10]))}.")
    labels = list({label: None for record in records for label in record})
    if records and not any(not isinstance(cell, dict | list) for record in records for cell in record.values()):
        raise ReadError(f"This JSON holds no samples. {_SHAPES}")
    return labels, ([record.get(label) for label in labels] for record in records)


def _flattened(record: Record) -> Record:
    """A measurement's inputs, outputs and disturbances as columns."""
    groups = [group for key in ("inputs", "outputs", "disturbances") if isinstance(group := record.get(key), dict)]
    if not groups:
        return record
    flat = {"time": record["time"]} if record.get("time") else {}
    for name, value in (item for group in groups for item in group.items()):
        flat |= {f"{name}[{i}]": v for i, v in enumerate(value)} if isinstance(value, list) else {name: value}
    return flat


def _numbers(values: Any) -> Values:
    try:
        return np.array(values, dtype=float)
    except ValueError:
        return np.array([beyond.parsed(value) if isinstance(value, str) else value for value in values], dtype=float)


def _read_series(series: Record, export: Export) -> Export:
    """The compact shape for bulk loads: for each tag, Unix times in microseconds and values, null where bad."""
    if len(series) > MAX_TAGS:
        raise PastLimitError(f"The document has more than the limit of {MAX_TAGS} tags. Send fewer.")
    for name, columns in series.items():
        try:
            times = np.array(columns["times_us"], dtype=np.int64)
            values = _numbers(columns["values"])
            fits = times.ndim == 1 and times.shape == values.shape and np.all((times >= EARLIEST) & (times < LATEST))
        except (KeyError, TypeError, ValueError, OverflowError):
            fits = False
        if not fits:
            raise ReadError(f"Series {quote(name)} needs times_us and values: two lists of numbers, equally long.")
        values[np.abs(values) > MAX_MAGNITUDE] = np.nan
        bad = +Counter(null=int(np.isnan(values).sum()))
        export.tags[names.tidy(name)] = TagData(Series(times, values), np.arange(1, len(times) + 1), None, bad)
    export.format = "JSON series"
    return export
