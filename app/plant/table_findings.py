"""How far a table of cases can be relied on, in sentences."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition, TableModel
from app.plant.errors import Findings
from app.plant.layout import Array
from app.plant.models.table.cases import read_cases
from app.plant.models.table.smooth import SmoothTable
from app.plant.models.table.wild import usual_range
from app.plant.statement import Statement
from app.plant.switching.units import NO_UNIT

POOR_FIT = 0.05
"""Of an output's range over the cases."""
POOR_COVER = 0.7
"""Of an input's range between its bounds."""
NEAR_SHARE, FEWEST_NEAR = 0.2, 5
"""Of the cases, that count as near a limit."""
SHARE_OF_MARGIN, NEGLIGIBLE = 0.5, 0.005
"""An error there is poor if it is more than both: of the start's margin, and of the range."""


@dataclass(frozen=True)
class _Fit:
    table: SmoothTable
    statement: Statement
    arguments: Array  # (cases, arguments)
    outputs: Array  # (cases, outputs), NaN for those that were not fitted

    def results(self, index: int) -> Array:
        return self.outputs[~np.isnan(self.outputs[:, index]), index]

    def share(self, index: int) -> float:
        return self.table.curves[index].error / (usual_range(self.results(index)) or 1.0)


def table_findings(definition: PlantDefinition) -> Findings:
    """Empty for a plant with another kind of model."""
    plant = compile_plant(definition)
    table, statement = plant.model, plant.statement
    if not isinstance(table, SmoothTable) or not isinstance(definition.model, TableModel):
        return Findings([], [])
    cases = read_cases(definition.model, statement)
    arguments = np.tile(statement.arguments_at(plant.reference), (len(cases.points), 1))
    arguments[:, cases.varied] = cases.points
    fit = _Fit(table, statement, arguments, cases.outputs.copy())
    for index, wild in table.wild.items():
        fit.outputs[wild, index] = np.nan
    at_the_start = statement.values(plant.reference[None], plant.outputs_at_reference()[None])[0]
    margins = np.abs(at_the_start) if definition.start else np.full(len(at_the_start), np.inf)
    warnings = [
        *_near_the_limits(fit, definition, margins),
        *_of_wild_cases(fit, cases.outputs),
        *_of_the_outputs(fit),
        *_of_the_inputs(table, statement),
    ]
    return Findings(list(_notes(fit)), warnings)


def _notes(fit: _Fit) -> Iterator[str]:
    table, statement = fit.table, fit.statement
    failed = f", of which {table.failed:,} failed" if table.failed else ""
    if table.failures.mark_a_region:
        failed += ". Those lie together, and the model has no answer there"
    elif table.failed:
        failed += ". Those lie apart, so their neighbours bridge them"
    yield f"The table has {table.cases:,} cases{failed}."
    yield "Each output's error, on cases that were left out of the fit:"
    for index, label in enumerate(statement.outputs.labels):
        if (curve := table.curves.get(index)) is None:
            yield f"  {label}: not in the table, so it is learned from data alone"
        elif curve.is_logarithmic:
            yield f"  {label}: {_percent(curve.error)} of its value ({curve.form.name}, of the logarithm)"
        else:
            yield f"  {label}: {curve.error:.2g}, or {_percent(fit.share(index))} of its range ({curve.form.name})"


def _near_the_limits(fit: _Fit, definition: PlantDefinition, margins: Array) -> Iterator[str]:
    """`margins` are each row's distance from the start."""
    statement, conditions = fit.statement, fit.arguments[:, : fit.statement.conditions.size]
    true, predicted = (statement.values(conditions, each) for each in (fit.outputs, _as_if_left_out(fit)))
    for name in definition.constraints:
        for row in (row for row in statement.rows_of(name) if not statement.known[row]):
            is_known = np.isfinite(true[:, row] + predicted[:, row])
            if is_known.sum() < FEWEST_NEAR:
                continue
            values, errors = true[is_known, row], (predicted - true)[is_known, row]
            near = np.argsort(np.abs(values))[: max(round(NEAR_SHARE * len(values)), FEWEST_NEAR)]
            error, extent = float(np.sqrt(np.mean(np.square(errors[near])))), usual_range(values)
            is_reached = values.max() > -2 * error
            allowed = np.clip(SHARE_OF_MARGIN * margins[row], NEGLIGIBLE * extent, POOR_FIT * extent)
            if is_reached and error > allowed > 0:
                start = f", and the start is {margins[row]:.2g} from it" if np.isfinite(margins[row]) else ""
                yield f"the table is off by about {error:.2g} near the limit {name}{start}. Add cases near that limit."
                break


def _as_if_left_out(fit: _Fit) -> Array:
    """The predictions, with their errors scaled up to those on cases that a fit has not seen."""
    predicted = fit.table.values(fit.arguments)
    for index, curve in fit.table.curves.items():
        true = np.log(fit.outputs[:, index]) if curve.is_logarithmic else fit.outputs[:, index]
        errors = (np.log(predicted[:, index]) if curve.is_logarithmic else predicted[:, index]) - true
        seen = np.sqrt(np.nansum(np.square(errors)) / max(np.isfinite(errors).sum(), 1))
        unseen = true + errors * max(curve.error / (seen or np.inf), 1)
        predicted[:, index] = np.exp(unseen) if curve.is_logarithmic else unseen
    return predicted


def _of_wild_cases(fit: _Fit, outputs: Array) -> Iterator[str]:
    for index, cases in fit.table.wild.items():
        named = [f"case {case + 1} ({outputs[case, index]:.6g})" for case in cases[:5].tolist()]
        more = f" and {len(cases) - 5} more" if len(cases) > 5 else ""
        yield (
            f"{fit.statement.outputs.labels[index]} is far from its neighbours in {', '.join(named)}{more}. "
            "That is left out of the fit and of its error. If it is true, add cases near it."
        )


def _of_the_outputs(fit: _Fit) -> Iterator[str]:
    for index, curve in fit.table.curves.items():
        label, results = fit.statement.outputs.labels[index], fit.results(index)
        if np.ptp(results) <= 1e-12 * np.abs(results).max():
            yield f"{label} is {results[0]:g} in every case. Check that the simulator works it out, and ran each case."
        elif (curve.error / 4 if curve.is_logarithmic else fit.share(index)) > POOR_FIT:
            yield f"the table predicts {label} poorly. Add cases, and look for some that did not converge."


def _of_the_inputs(table: SmoothTable, statement: Statement) -> Iterator[str]:
    ends = dict(zip(table.varied.tolist(), zip(table.lowest, table.highest, strict=True), strict=True))
    for index in np.flatnonzero(statement.upper > statement.lower).tolist():
        label, lower, upper = statement.inputs.labels[index], statement.lower[index], statement.upper[index]
        has_shared_outputs = (statement.is_output_named & table.modelled & (statement.units.owner == NO_UNIT)).any()
        if statement.units.has_a_gap[index] and has_shared_outputs and index in ends and ends[index][0] > 0:
            yield f"no case has {label} stopped, so the model can only guess at that. Add cases with it at 0."
        if index not in ends:
            yield f"{label} is the same in every case, so the model knows nothing of its effect. Vary it."
        elif min(ends[index][1], upper) - max(ends[index][0], lower) < POOR_COVER * (upper - lower):
            extent = f"from {ends[index][0]:.4g} to {ends[index][1]:.4g}, and its bounds from {lower:g} to {upper:g}"
            yield f"the cases have {label} {extent}. The model is trusted less outside them. Check its unit too."


def _percent(share: float) -> str:
    return "under 0.01%" if share < 1e-4 else f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"
