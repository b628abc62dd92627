"""What a plant takes from a file, and the account of it."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal

import numpy as np

from app.historian.steady.channels import Channel
from app.reading.beyond import are_beyond
from app.reading.errors import quote
from app.reading.series import Export, Merged, Series, merge
from app.reading.summary import Report, TagSummary, summarise

Reason = Literal[
    "unknown_tag", "bad_value", "out_of_range", "beyond_range", "duplicate", "conflict", "future", "incomplete_row"
]
_MESSAGES: dict[Reason, str] = {
    "unknown_tag": "The plant's definition does not name these tags",
    "bad_value": "Bad or uncertain quality, or no number; never used",
    "out_of_range": "Outside the variable's valid range; never used",
    "beyond_range": "A result such as >2 that does not show on which side of a limit the plant is; never used",
    "duplicate": "Already stored, or repeated in the file",
    "conflict": "Another value has the same time; the first good one is kept, unless you give replace",
    "future": "More than a day in the future; check the source's clock and the order of day and month",
    "incomplete_row": "The row lacks an input, a disturbance, or every output",
}


class Skipped(Report):
    reason: Reason
    count: int
    message: str
    examples: list[str]
    """The first few tags or lines."""


class Tally:
    """Counts what is skipped, and why."""

    def __init__(self) -> None:
        self._counts: dict[Reason, int] = {}
        self._examples: dict[Reason, dict[str, None]] = {}

    def add(self, reason: Reason, count: int, *examples: str) -> None:
        if count:
            self._counts[reason] = self._counts.get(reason, 0) + count
            self._examples.setdefault(reason, {}).update(dict.fromkeys(examples))

    def add_repeats(self, merged: Merged, tag: str) -> None:
        self.add("duplicate", merged.duplicates)
        self.add("conflict", len(merged.conflicts), quote(tag))

    def report(self) -> list[Skipped]:
        def message(reason: Reason) -> str:
            examples = list(self._examples[reason])
            listed = ", ".join(examples[:5]) + (f" and {len(examples) - 5} more" if len(examples) > 5 else "")
            return f"{_MESSAGES[reason]}: {listed}." if examples else f"{_MESSAGES[reason]}."

        return [
            Skipped(reason=reason, count=count, message=message(reason), examples=list(self._examples[reason])[:5])
            for reason, count in self._counts.items()
        ]


def account_for_tags(
    export: Export, plant: Sequence[Channel], matches: Mapping[str, Sequence[str]], tally: Tally
) -> dict[str, TagSummary]:
    """Each tag's summary with the variables that it feeds. Counts the samples that no variable can use."""
    tags = summarise(export)
    for channel in plant:
        for name in matches.get(channel.key, []):
            tags[name].variables = [*tags[name].variables, channel.name]
            raw = export.tags[name].series.values
            is_unusable = np.isnan(channel.convert(raw))
            tally.add("out_of_range", int(np.sum(is_unusable & ~np.isnan(raw))), channel.name)
            tally.add("beyond_range", int(np.sum(is_unusable & are_beyond(raw))), channel.name)
    for name, tag in tags.items():
        if tag.variables:
            tally.add("bad_value", tag.bad - tag.beyond, quote(name))
        else:
            tally.add("unknown_tag", tag.good + tag.bad, quote(name))
    return tags


def gather(export: Export, matches: Mapping[str, Sequence[str]], tally: Tally, into: dict[str, Series]) -> None:
    """Move the plant's tags out of the export, ordered and without repeats, into series by key."""
    for key, spellings in matches.items():
        for name in spellings:
            merged = merge(into.get(key, Series()), export.tags[name].series)
            tally.add_repeats(merged, name)
            into[key] = merged.series
    export.tags.clear()


def slices(samples: Mapping[str, Series], size: int) -> Iterator[tuple[int, int]]:
    """Spans of time, oldest first, that cover the samples with about `size` in each. The end is not included."""
    filled = [series.times for series in samples.values() if len(series)]
    if not filled:
        return
    stride = max(1, size // (10 * len(filled)))
    thinned = np.sort(np.concatenate([times[::stride] for times in filled]))
    cuts = [int(thinned[0])]
    if sum(map(len, filled)) > size:
        cuts = np.unique(thinned[:: max(1, size // stride)]).tolist()
    yield from zip(cuts, [*cuts[1:], max(int(times[-1]) for times in filled) + 1], strict=True)
