"""A simulator's own word on which cases converged. One that did not often leaves its last numbers in the table."""

import re
from collections.abc import Collection, Sequence
from typing import Literal

import numpy as np

from app.reading import names
from app.reading.cases.sheet import Sheet
from app.reading.errors import ReadError, quote
from app.reading.series import Mask

Sense = Literal["solved", "failed", "neutral"]
"""What a yes or a 1 in the column would say."""
_PLAIN: dict[str, Sense] = {
    **dict.fromkeys(("converged", "solved", "success", "ok", "valid"), "solved"),
    **dict.fromkeys(("failed", "error", "errors"), "failed"),
    **dict.fromkeys(("status", "casestatus", "runstatus", "solverstatus", "convergence", "result"), "neutral"),
}
_OTHERS: dict[str, Sense] = {
    **dict.fromkeys(("converge", "successful", "succeeded", "feasible", "good", "completed", "passed"), "solved"),
    **dict.fromkeys(("fail", "failure", "failures", "err", "diverged", "invalid", "infeasible", "aborted"), "failed"),
    **dict.fromkeys(("unconverged", "nonconverged", "unsolved", "crashed", "bad", "exception"), "failed"),
    **dict.fromkeys(("state", "outcome", "exit", "return", "message", "termination"), "neutral"),
}
_FILLER = re.compile(
    r"has|is|was|did|had|any|n|num|not?|of|count|flag|code|case|run|solver?|solution|sim(?:ulation)?|model|flowsheet|"
    r"calc(?:ulation)?|occurred|condition"
)
_FAILED = re.compile(
    r"fail|(?<!no )error|\b(?:not|un|non)[ _-]?(?:conv|solv|ok|succ)|diverg|abort|timeout|bad|infeas|no res"
)
_SOLVED = re.compile(r"ok\b|converged|solved|success|complete|done|good|warning|results available|no error|optimal")
_SWITCHES = {"1": True, "1.0": True, "true": True, "yes": True, "y": True}
_SWITCHES |= {"0": False, "0.0": False, "false": False, "no": False, "n": False}


def marked_as_failed(sheet: Sheet, in_use: Collection[int], notes: list[str]) -> Mask:
    """`in_use` are the columns that hold variables. Each column that flags cases is used, or named in the `notes`."""
    failed = np.zeros(len(sheet.rows), dtype=bool)
    for column, heading in enumerate(sheet.headings):
        if column in in_use:
            continue
        sense, cells = _sense_of(heading), [names.key(cell) for cell in sheet.cells(column)]
        verdicts = {cell: _has_failed(sense or "neutral", cell) for cell in dict.fromkeys(cells)}
        unclear = next((cell for cell, verdict in verdicts.items() if verdict is None), None)
        if sense and unclear is None:
            marked = np.array([verdicts[cell] for cell in cells], dtype=bool)
            failed |= marked
            if marked.any():
                notes.append(f"{quote(heading)} marks {sheet.named(marked)} as failed.")
        elif unclear is not None and len(verdicts) > 1 and names.word(heading) in _PLAIN:
            place = f"{sheet.place} {sheet.rows[cells.index(unclear)][0]}"
            cause = f"{place}: {quote(unclear)} under {quote(heading)} does not say whether the case solved."
            raise ReadError(f"{cause} Write ok or failed, or remove that column and empty the failed cases' outputs.")
        elif len(verdicts) > 1 and (sense or _looks_like_flags(list(verdicts))):
            notes.append(
                f"{quote(heading)} was not used. If it says which cases solved, name it status and write ok or failed."
            )
    return failed


def _sense_of(heading: str) -> Sense | None:
    """As of `has_error`, `Solver Converged?` or `not_solved`."""
    if plain := _PLAIN.get(names.word(heading)):
        return plain
    parts = names.parts(names.split_unit(heading)[0])
    senses = [_PLAIN.get(part) or _OTHERS.get(part) for part in parts if not _FILLER.fullmatch(part)]
    decided = {sense for sense in senses if sense != "neutral"}
    if not senses or None in decided or len(decided) > 1:
        return None
    if not decided:
        return "neutral"
    is_negated = "not" in parts or ("no" in parts and "of" not in parts)
    return "solved" if (decided == {"solved"}) != is_negated else "failed"


def _has_failed(sense: Sense, cell: str) -> bool | None:
    if cell in _SWITCHES and sense != "neutral":
        return _SWITCHES[cell] == (sense == "failed")
    if _FAILED.search(cell) or (sense == "failed" and re.fullmatch(r"-?[1-9]\d*", cell)):  # a count, or a code
        return True
    return False if not cell or _SOLVED.match(cell) else None


def _looks_like_flags(cells: Sequence[str]) -> bool:
    return all(not cell or cell in _SWITCHES for cell in cells) or any(map(_FAILED.search, cells[:100]))
