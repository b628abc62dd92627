"""By how much the plant was truly past each limit, at each measurement of a stretch.

Beside a limit, one reading says little: its noise is as large as the margin. So each is replaced by what the GPs make
of it and of its neighbours, before and after.
"""

from collections.abc import Mapping

import numpy as np

from app.optimizer.problem.constants import EQUALITY_DEADBAND
from app.optimizer.valuing import constants
from app.optimizer.valuing.hindsight import Hindsight
from app.optimizer.valuing.runs import Runs
from app.optimizer.valuing.stretch import Stretch, readings_of
from app.optimizer.valuing.sums import Excess
from app.plant.layout import Array


@np.errstate(all="ignore")
def excesses(stretch: Stretch, noise: Mapping[str, float]) -> list[Excess]:
    """For each limit under each definition. `noise` is that of one reading, for those that must stand alone."""
    is_flagged = np.isin([m.id for m in stretch.measurements], stretch.flagged)
    readings = np.where(is_flagged[:, None], np.nan, readings_of(stretch.statements[-1], stretch.measurements))
    smoothed, found = _smoothed(stretch), []
    for number, (definition, statement) in enumerate(zip(stretch.definitions, stretch.statements, strict=True)):
        own = np.flatnonzero(stretch.definition_of == number)
        values = statement.values(stretch.ran[own], readings[own])
        values[is_flagged[own] & ~stretch.ran_as_usual[own]] = np.nan
        sd = np.zeros_like(values) + [noise.get(row.constraint or "", 0.0) * (not row.known) for row in statement.rows]
        if smoothed is not None:
            likely, *raised = (statement.values(stretch.ran[own], outputs[own]) for outputs in smoothed)
            is_smoothed = ~np.isnan(likely) & ~statement.known
            values = np.where(is_smoothed, likely, values)
            sd = np.where(is_smoothed, np.sqrt(np.nansum(np.square(raised - likely), axis=0)), sd)
        if statement.is_equality.any():
            values -= EQUALITY_DEADBAND * statement.sizes * statement.is_equality
        for name, limit in definition.constraints.items():
            rows = statement.rows_of(name)
            found.append(Excess(name, limit.averaged_over or 0.0, own, values[:, rows], sd[:, rows]))
    return found


def _smoothed(stretch: Stretch) -> Array | None:
    """(1 + m, measurements, outputs): the likely outputs, and the same with each target one deviation higher.

    NaN where the plant was not running as usual.
    """
    last = stretch.definitions[-1]
    if stretch.statements[-1].known[1:].all():
        return None
    no_objective = last.objective.model_copy(update={"minimize": "0", "maximize": None})
    by_id = {m.id: m for m in (*stretch.evidence, *stretch.measurements) if m.id not in stretch.flagged}
    usual = np.flatnonzero(stretch.ran_as_usual)
    definition, measurements = last.model_copy(update={"objective": no_objective}), [by_id[i] for i in sorted(by_id)]
    hindsight = Hindsight.of(stretch, definition, measurements, stretch.ran[usual]) if len(usual) and by_id else None
    if hindsight is None:
        return None

    runs, trusted = Runs.of(stretch.measurements, hindsight.problem), hindsight.trusted
    hint, count = hindsight.first_fit.hyperparameters, len(hindsight.problem.targets)
    outputs = np.full((1 + count, len(runs), hindsight.problem.statement.outputs.size), np.nan)
    for number, part in enumerate(np.array_split(usual, -(-len(usual) // constants.SMOOTHED_AT_ONCE))):
        first, end = np.searchsorted(trusted.ids, runs.ids[part[[0, -1]]])
        near = trusted[max(first - constants.NEIGHBOURS, 0) : end + constants.NEIGHBOURS]
        is_due = number % constants.REFIT_EVERY == 0
        correction = hindsight.learner.train(near, hint, refit=is_due, rethink=True).correction
        hint, question = correction.hyperparameters, hindsight.question(runs[part])
        mean, sd = correction.predict(question.features, question.model, question.when)
        outputs[:, part] = hindsight.outputs(mean + sd * np.eye(1 + count, count, -1)[:, None])
    return outputs
