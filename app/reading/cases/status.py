"""A simulator's own word on which cases converged. One that did not often leaves its last numbers in the table."""

import re
from collections.abc import Collection

import numpy as np

from app.reading import names
from app.reading.cases.sheet import Sheet
from app.reading.errors import ReadError, quote
from app.reading.series import Mask

_SAYS_SOLVED = ("converged", "solved", "success", "ok", "valid")
_SAYS_FAILED = ("failed", "error", "errors")
_NEUTRAL = ("status", "casestatus", "runstatus", "solverstatus", "convergence", "result")
_FAILED = re.compile(
    r"fail|(?<!no )error|\b(?:not|un|non)[ _-]?(?:conv|solv|ok|succ)|diverg|abort|timeout|bad|infeas|no res"
)
_SOLVED = re.compile(r"ok\b|converged|solved|success|complete|done|good|warning|results available|no error")
_SWITCHES = {"1": True, "1.0": True, "true": True, "yes": True, "y": True}
_SWITCHES |= {"0": False, "0.0": False, "false": False, "no": False, "n": False}


def marked_as_failed(sheet: Sheet, in_use: Collection[int]) -> Mask:
    """`in_use` are the columns that hold variables."""
    failed = np.zeros(len(sheet.rows), dtype=bool)
    for column, heading in enumerate(sheet.headings):
        word, cells = names.word(heading), [names.key(cell) for cell in sheet.cells(column)]
        if column in in_use or word not in (*_SAYS_SOLVED, *_SAYS_FAILED, *_NEUTRAL):
            continue
        verdicts = {cell: _has_failed(word, cell) for cell in dict.fromkeys(cells)}
        unclear = next((cell for cell, verdict in verdicts.items() if verdict is None), None)
        if unclear is not None and len(verdicts) > 1:
            place = f"{sheet.place} {sheet.rows[cells.index(unclear)][0]}"
            cause = f"{place}: {quote(unclear)} under {quote(heading)} does not say whether the case solved."
            raise ReadError(f"{cause} Write ok or failed, or remove that column and empty the failed cases' outputs.")
        failed |= [bool(verdicts[cell]) for cell in cells]
    return failed


def _has_failed(word: str, cell: str) -> bool | None:
    if cell in _SWITCHES and word not in _NEUTRAL:
        return _SWITCHES[cell] == (word in _SAYS_FAILED)
    if _FAILED.search(cell):
        return True
    return False if not cell or _SOLVED.match(cell) else None
