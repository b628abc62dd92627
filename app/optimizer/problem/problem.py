"""Everything that one step knows before it learns: the plant, the space of moves and the measurements."""

import copy
import hashlib
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from app.optimizer.problem.nominal import Nominal
from app.optimizer.problem.observations import Observations, known_variance, stated_noise
from app.optimizer.problem.space import Space
from app.optimizer.records import Measurement, Point, Situation
from app.plant.compiled import compile_plant
from app.plant.definition import PlantDefinition
from app.plant.layout import Array


def fingerprint(*parts: object) -> str:
    return hashlib.blake2b(repr(parts).encode(), digest_size=8).hexdigest()


class Problem:
    """`origin` and `center` are where the plant started and where the last step's trust region stood."""

    def __init__(
        self,
        definition: PlantDefinition,
        measurements: Sequence[Measurement],
        situation: Situation,
        *,
        origin: Point | None = None,
        center: Point | None = None,
    ) -> None:
        self.definition, self.tuning, self.measurements = definition, definition.tuning, measurements
        self.plant = plant = compile_plant(definition)
        self.statement = statement = plant.statement
        self.space = space = Space(definition, statement, measurements, situation)
        self.learned = np.flatnonzero(~statement.known)
        self.is_learned_limit = 1.0 * (~statement.known & (np.arange(len(statement.rows)) > 0))
        self._outputs = statement.outputs.table(m.outputs for m in measurements)
        self.values = statement.values(space.measured, self._outputs)
        self.first_point = space.scale(space.first_point(self.values))
        # Without a start in the definition, the first point is remembered, or it would follow the plant about.
        started_at = space.locate(origin) if definition.start is None else None
        self.origin = self.first_point if started_at is None else started_at
        last_center = space.locate(center)
        self.last_center = self.first_point if last_center is None else last_center
        self.position = self.first_point if space.position is None else space.scale(space.position)
        rejected = [x for x in map(space.locate, situation.rejected) if x is not None]
        self.rejected = np.reshape(rejected, (len(rejected), space.size))
        self.keep_out = np.clip(0.5 * np.linalg.norm(self.rejected - self.position, axis=1), 0.01, 0.25)
        """A move counts as the same as a rejected one if it ends this near."""

        self.identity = fingerprint(
            plant.fingerprint, self.tuning.model_dump_json(exclude_defaults=True), space.columns.tolist()
        )

        self._noise = stated_noise(definition, plant)
        self.noise_is_stated = ~(plant.uses_output & np.isnan(self._noise)).any(axis=1)[self.learned]
        self._observe(use_model=self.tuning.use_model)

    @property
    def has_model(self) -> bool:
        return self.nominal.model is not None

    @property
    def runs_where_the_model_fails(self) -> bool:
        located = self.space.is_located
        return bool(self.has_model and located.any() and not self._solved[located][-1])

    def without_model(self) -> "Problem":
        problem = copy.copy(self)
        problem._observe(use_model=False)
        return problem

    def _observe(self, *, use_model: bool) -> None:
        space, learned = self.space, self.learned
        ids = np.array([m.id for m in self.measurements], dtype=np.int64)
        self.nominal = Nominal(self.plant, space, _medians(self._outputs), use_model=use_model)
        model = np.full_like(self.values, np.nan)
        model[space.is_located] = self.nominal.values(space.measured[space.is_located])
        self._solved = ~np.isnan(model[:, 0])
        values = self.values[:, learned]
        variance = known_variance(self.plant, space, self.measurements, self._outputs, self._noise)
        self.observations = Observations(
            ids=ids,
            features=space.features(space.measured),
            values=values,
            model=model[:, learned],
            known_variance=variance[:, learned],
            count=np.ones_like(values),
            # Sorted ids make a clock that keeps running across the gaps in a thinned history.
            age=ids.max(initial=0) + 1.0 - np.sort(ids),
            changes_since=np.zeros(len(ids)),
        )[self._solved & (~np.isnan(values).all(axis=1) | (len(learned) == 0))]

    def is_rejected(self, x: Array) -> bool:
        return bool(len(self.rejected) and (np.linalg.norm(self.rejected - x, axis=1) < self.keep_out).any())

    def row_name(self, row: int) -> str:
        """What to call a row in a sentence."""
        objective = self.definition.objective.expression.strip()
        return self.statement.rows[row].constraint or (objective if len(objective) <= 24 else "the objective")

    def causes(self) -> NDArray[np.bool_]:
        """Which features each learned row can depend on."""
        plant, model = self.plant, self.nominal.model
        if model is None:
            return np.ones((len(self.learned), len(self.space.columns)), dtype=bool)
        return ((plant.uses_output @ model.causes) | plant.uses_condition)[np.ix_(self.learned, self.space.columns)]


def _medians(table: Array) -> Array:
    """Of each column's values; 1 for an empty column, which is harmless in a quotient or a logarithm."""
    if not len(table):
        return np.ones(table.shape[1])
    counts = (~np.isnan(table)).sum(axis=0)
    return np.nan_to_num(np.sort(table, axis=0)[counts // 2, np.arange(table.shape[1])], nan=1.0)
