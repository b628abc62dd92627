"""A plant's definition with its model replaced by a table of that model's cases."""

import numpy as np

from app.plant.compiled import compile_plant
from app.plant.parsing import parse_definition
from plant_sim.plant import Document

FAILED_SHARE = 0.1


def with_a_table(document: Document, cases: int, seed: int) -> Document:
    """The cases fill the bounds, and a tenth of them, drawn at random, have failed."""
    from scipy.stats.qmc import LatinHypercube  # slow to import, and most runs have no table

    plant, rng = compile_plant(parse_definition(document)), np.random.default_rng(seed)
    statement = plant.statement
    assert plant.model is not None
    inputs = statement.lower + LatinHypercube(statement.inputs.size, rng=rng).random(cases) * (
        statement.upper - statement.lower
    )
    outputs = plant.model.values(np.hstack([inputs, np.tile(statement.nominal, (cases, 1))]))
    outputs[rng.permutation(cases)[: round(FAILED_SHARE * cases)]] = np.nan
    failed = dict.fromkeys(statement.outputs.sizes)
    rows = [
        statement.inputs.record(point) | (statement.outputs.record(values) if np.isfinite(values).all() else failed)
        for point, values in zip(inputs, outputs, strict=True)
    ]
    return document | {"model": {"kind": "table", "rows": rows}}
