"""What engineers call a definition's keys, where the nearest spelling would lead the wrong way."""

import re
from collections.abc import Collection

from app.plant.errors import suggest

SYNONYMS = {
    "lower": "min minimum low lo lb from lowerbound lowerlimit lowlimit minvalue",
    "upper": "max maximum high hi ub to upperbound upperlimit highlimit maxvalue",
    "minimize": "min minimum cost",
    "maximize": "max maximum profit",
    "max_move": "step move maxstep maxchange maxdelta maxrate ratelimit movelimit",
    "resolution": "increment precision grid",
    "noise": "sd std stdev stddev sigma accuracy error uncertainty",
    "sd": "std stdev stddev sigma error uncertainty",
    "value": "mean nominal guess initial default",
    "rows": "cases data table",
    "file": "path csv xlsx filename",
    "variables": "columns names map mapping",
    "size": "length count dim dimension n",
    "nominal": "value default typical normal",
    "unit": "uom eu engunits",
    "description": "desc comment label note",
    "expression": "limit formula rule condition",
    "id": "name plant",
    "inputs": "variables mv mvs manipulated setpoints decisions",
    "outputs": "cv cvs measurements measured",
    "disturbances": "dv dvs",
    "parameters": "constants prices",
    "objective": "goal cost profit maximize minimize",
    "constraints": "limits specs",
    "start": "initial x0 initialpoint",
}
BOTH_BOUNDS = ("bounds", "range", "limits")


def suggest_key(key: str, valid: Collection[str]) -> str:
    word = re.sub(r"[\W_]", "", key[:100].lower())
    if word in BOTH_BOUNDS and "lower" in valid:
        return "Give the two ends as lower and upper."
    meant = next((name for name in valid if word in SYNONYMS.get(name, "").split()), None)
    return f"Did you mean '{meant}'?" if meant else suggest(key, valid)
