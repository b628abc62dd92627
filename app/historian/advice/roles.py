"""A first guess at which of a file's tags are moved, which are measured, and which are of no use."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np

from app.historian.advice.stepping import look_like_inputs
from app.historian.steady.channels import Role
from app.plant import limits
from app.reading import names
from app.reading.errors import ReadError, quote
from app.reading.series import Export, Series, Values

_OF_SETPOINTS = frozenset(("sp", "sv", "setpoint", "setpt", "set", "mv", "op", "target", "soll", "sollwert"))
_OF_THINGS_MOVED = frozenset(("feed", "flow", "rate", "speed", "valve", "dose", "dosage", "added", "reflux", "steam"))
_LONGEST_NAME = 60
_LONGEST_TAG = 200
_MOST = {"inputs": limits.MAX_INPUTS, "outputs": limits.MAX_OUTPUTS, "disturbances": limits.MAX_DISTURBANCES}
_MOST_GUESSED_BY_NAME = 6


@dataclass
class Candidate:
    tag: str
    name: str
    unit: str | None
    good: Series  # in order of time
    role: Role | Literal["unused"] = "outputs"
    why: str = ""

    @property
    def values(self) -> Values:
        return self.good.values


def assign_roles(export: Export, given: Mapping[Role, Collection[str]]) -> list[Candidate]:
    """`given` has the tags whose role the user has named."""
    candidates = _candidates(export)
    named = [_find(candidates, tag, role) for role, tags in given.items() for tag in tags]
    free = [candidate for candidate in candidates if not any(candidate is other for other in named)]
    for candidate in free:
        if why := _why_useless(candidate):
            candidate.role, candidate.why = "unused", why
    if not given.get("inputs"):
        _guess_inputs([candidate for candidate in free if candidate.role == "outputs"])
    for role, most in _MOST.items():
        for candidate in [candidate for candidate in candidates if candidate.role == role][most:]:
            candidate.role, candidate.why = "unused", f"a plant has at most {most} {role}"
    if not {"inputs", "outputs"} <= {candidate.role for candidate in candidates}:
        varying = [quote(candidate.tag) for candidate in candidates if candidate.role != "unused"]
        has = f"only {', '.join(varying[:10])}" if varying else "none"
        raise ReadError(f"A plant needs an input and an output that vary, and the file has {has}. Export more tags.")
    return candidates


def _candidates(export: Export) -> list[Candidate]:
    found: dict[str, Candidate] = {}
    taken: set[str] = set()
    for tag, data in export.tags.items():
        if names.key(tag) in found:  # another spelling of the same tag
            continue
        series = data.series.take(np.argsort(data.series.times, kind="stable"))
        good = series.take(~np.isnan(series.values))
        found[names.key(tag)] = Candidate(tag, _free_name(tag, taken), data.unit or None, good)
    return list(found.values())


def _free_name(tag: str, taken: set[str]) -> str:
    """One that an expression can hold, and that differs from the others in more than its case."""
    text = unicodedata.normalize("NFKC", names.split_unit(tag)[0])
    base = re.sub(r"\W+", "_", text).strip("_")[-_LONGEST_NAME + 4 :] or "tag"
    base = f"tag_{base}" if not base[0].isalpha() else base
    name, count = base, 1
    while names.key(name) in taken:
        count += 1
        name = f"{base}_{count}"
    taken.add(names.key(name))
    return name


def _find(candidates: list[Candidate], tag: str, role: Role) -> Candidate:
    for candidate in candidates:
        if names.key(tag) in map(names.key, (candidate.tag, candidate.name, names.split_unit(candidate.tag)[0])):
            if not len(candidate.values):
                raise ReadError(f"{quote(tag)} has no good value, so its range is not known. Export another time.")
            candidate.role = role
            return candidate
    raise ReadError(f"The file has no tag {quote(tag)}.", role.removesuffix("s"), [c.tag for c in candidates[:20]])


def _why_useless(candidate: Candidate) -> str | None:
    values = candidate.values
    if len(candidate.tag) > _LONGEST_TAG:
        return "its name is too long"
    if not len(values):
        return "it has no good value"
    if values.min() == values.max():
        return f"it is always {values[0]:g}"
    is_counter = np.all(np.diff(values) == 1) and (len(values) > 10 or values[0] in (0, 1))
    if is_counter:
        return "it counts the rows"
    return "it is only on or off" if np.isin(values, (0, 1)).all() else None


def _guess_inputs(candidates: list[Candidate]) -> None:
    def has_word(candidate: Candidate, words: Collection[str]) -> bool:
        return any(part in words for part in names.parts(names.split_unit(candidate.tag)[0]))

    stepping = list(compress(candidates, look_like_inputs([c.good for c in candidates])))
    guesses = [
        ([c for c in candidates if has_word(c, _OF_SETPOINTS)], "its name is a setpoint's"),
        (stepping, "it moves in steps, and other tags follow"),
        ([c for c in candidates if has_word(c, _OF_THINGS_MOVED)][:_MOST_GUESSED_BY_NAME], "its name suggests so"),
        (candidates[:1], "it comes first"),
    ]
    for chosen, why in guesses:
        if 0 < len(chosen) < len(candidates):
            for candidate in chosen:
                candidate.role, candidate.why = "inputs", why
            return
