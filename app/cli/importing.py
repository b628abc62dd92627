"""The work of `rto import`. Files are read here and sent a slice of time at once, so no request is large or slow."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import numpy as np
from pydantic_core import to_json

from app.cli import exports
from app.cli.client import fail
from app.client import ApiClient, ApiError
from app.historian.steady.channels import channels, check_distinct, match_tags, wanted_keys
from app.historian.steady.grid import Grid
from app.historian.steady.intake import Tally, account_for_tags, gather, slices
from app.historian.steady.rows import holds_rows, read_rows
from app.plant.definition import PlantDefinition
from app.plant.errors import DefinitionError
from app.plant.parsing import parse_definition
from app.reading import beyond
from app.reading.errors import ReadError, quote
from app.reading.options import Kind, ReadOptions
from app.reading.series import Series, Values
from app.reading.summary import how_read

SAMPLES_IN_REQUEST = 200_000
_COUNTED_ON_READING = ("unknown_tag", "bad_value", "out_of_range", "beyond_range")


def fetch_definition(api: ApiClient, plant_id: str) -> PlantDefinition:
    try:
        return parse_definition(api.plant(plant_id)["definition"])
    except DefinitionError as error:
        fail(f"This rto is older than the service and cannot read the plant's definition ({error}). Upgrade it.")


class Import:
    def __init__(
        self, definition: PlantDefinition, options: ReadOptions, kind: Kind, *, quiet: bool, replace: bool = False
    ) -> None:
        self.replacing = {"replace": True} if replace else {}
        self.definition, self.kind, self.quiet = definition, kind, quiet
        self.plant = channels(self.definition)
        zone = options.time_zone or self.definition.steady_state.time_zone
        self.options = options.model_copy(update={"time_zone": zone})
        self.samples: dict[str, Series] = {}
        self.row_files: list[bytes] = []
        self.files: list[dict[str, Any]] = []
        self.found: set[str] = set()
        self.tally = Tally()
        self.stored = self.measurements = self.superseded = 0
        self.notes: dict[str, str] = {}
        self.steady_state: dict[str, Any] | None = None

    def read(self, path: Path) -> None:
        with exports.explained(path), exports.opened(path) as source:
            check_distinct(self.plant)
            export = exports.read_with_progress(source, path, self.options, wanted_keys(self.plant))
            matches = match_tags(self.plant, export.tags)
            if not matches:
                has = ", ".join(map(quote, list(export.tags)[:10])) or "none"
                needs = ", ".join(quote(channel.tag) for channel in self.plant[:10])
                mend = "Set tag in the definition, or say where the file names them: --header-row or --tag-column."
                raise export.merged_series or ReadError(
                    f"The file has none of the plant's tags, {needs}; it has {has}. {mend}"
                )
            is_rows = holds_rows(export, self.plant, matches, Grid.of(self.definition.steady_state).window, self.kind)
            if is_rows:
                read_rows(export, self.plant, matches)  # so that a fault stops the import before anything is sent
                source.seek(0)
                self.row_files.append(source.read())
        tags = account_for_tags(export, self.plant, matches, self.tally)
        self.found.update(matches)
        self.files.append(
            {
                "file": str(path),
                "kind": "rows" if is_rows else "samples",
                "read": how_read(export).model_dump(),
                "tags": {name: tag.model_dump() for name, tag in tags.items()},
            }
        )
        if not self.quiet:
            exports.show_reading(path, export, tags)
        if not is_rows:
            gather(export, matches, self.tally, self.samples)

    def send(self, api: ApiClient) -> None:
        spans = list(slices(self.samples, SAMPLES_IN_REQUEST))
        as_rows = {"kind": "rows"} | self.options.model_dump(exclude_none=True)
        with exports.progress_bar() as progress:
            task = progress.add_task("Finding steady states", total=len(spans) + len(self.row_files))
            for content in self.row_files:
                self._post(api, content, as_rows)
                progress.advance(task)
            for start, end in spans:
                parts = {key: series.between(start, end) for key, series in self.samples.items()}
                reply = self._post(api, _as_json(parts), {"kind": "samples"})
                self.steady_state = reply["steady_state"]
                for note in reply["read"]["notes"]:
                    self.notes.setdefault(note.split()[0], note)  # one for each variable
                progress.update(task, advance=1, description=f"Finding steady states: {self.measurements:,}")

    def _post(self, api: ApiClient, content: bytes, query: Mapping[str, Any]) -> dict[str, Any]:
        path = api.plant_path(self.definition.id, "samples")
        try:
            reply: dict[str, Any] = api.post(path, content=content, params={**query, **self.replacing}).json()
        except ApiError as error:
            if not self.stored and not self.measurements:
                raise
            fail(f"{error}\nPart of the data is stored. Run the import again: nothing is stored twice.")
        self.stored += reply["stored"]
        self.measurements += reply["measurements"]
        self.superseded += len(reply.get("superseded_ids", ()))
        for skipped in reply["skipped"]:
            if skipped["reason"] not in _COUNTED_ON_READING:
                self.tally.add(skipped["reason"], skipped["count"], *skipped["examples"])
        return reply

    def result(self, *, dry_run: bool) -> dict[str, Any]:
        return {
            "dry_run": dry_run,
            "files": self.files,
            "missing_tags": list(dict.fromkeys(c.tag for c in self.plant if c.key not in self.found)),
            "stored": self.stored,
            "skipped": [skipped.model_dump() for skipped in self.tally.report()],
            "measurements": self.measurements,
            "superseded": self.superseded,
            "notes": list(self.notes.values()),
            "steady_state": self.steady_state,
        }

    def show(self, *, dry_run: bool) -> None:
        result = self.result(dry_run=dry_run)
        if result["missing_tags"]:
            exports.say(f"Not in the data: {', '.join(result['missing_tags'])}.")
        for skipped in result["skipped"]:
            exports.say(f"Skipped {skipped['count']:,}. {skipped['message']}")
        if dry_run:
            return
        made = f"{self.measurements:,} new measurement{'' if self.measurements == 1 else 's'}"
        exports.say(f"Stored {self.stored:,} new samples and made {made}." if self.samples else f"Made {made}.")
        if self.superseded:
            exports.say(f"Superseded {self.superseded:,} that rested on other values.")
        for note in self.notes.values():
            exports.say(note)
        if self.steady_state:
            exports.say(f"At the end of the data: {_without_countdown(self.steady_state)}.")
        if self.stored and not self.measurements:
            exports.say("Add --dry-run to see the trends, what keeps them from being steady, and settings that suit.")
            exports.say("If each row is a steady state already, import it with --kind rows.")


def _without_countdown(state: Mapping[str, Any]) -> str:
    """Nothing is due after a file that ended long ago."""
    is_old = state.get("current_until") and datetime.fromisoformat(state["current_until"]) < datetime.now(UTC)
    sentence: str = state["waiting_for"]
    return re.sub(r"; [^;]*(is due in|another) [^;]*", "", sentence) if is_old else sentence


def _as_json(samples: Mapping[str, Series]) -> bytes:
    series = {key: {"times_us": s.times.tolist(), "values": _listed(s.values)} for key, s in samples.items() if len(s)}
    return to_json({"series": series}, inf_nan_mode="null")  # several times as quick as the json module


def _listed(values: Values) -> list[float | str]:
    listed: list[float | str] = values.tolist()
    for place in np.flatnonzero(beyond.are_beyond(values)).tolist():
        listed[place] = beyond.written(values[place])
    return listed
