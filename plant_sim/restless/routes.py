"""The plants with dynamics over HTTP. Plant time passes only when a spell is asked for."""

import uuid
from collections import OrderedDict
from typing import Annotated

import numpy as np
from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from plant_sim.dynamic.routes import Outlook, Setpoints
from plant_sim.plant import Document
from plant_sim.restless.simulation import SPELLS_TO_SETTLE, RestlessSimulation
from plant_sim.restless.weather import Weather
from plant_sim.space import InputSpace

MAX_RUNS = 100
_USUAL_SPELLS = 8 * SPELLS_TO_SETTLE
_LENGTH = 1000  # settling times, after which the weather starts again


class NewRun(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"plant": "column", "weather": "cycle"}]})

    plant: str = "williams-otto"
    weather: Weather = "wander"
    seed: Annotated[int, Field(strict=True, ge=0, le=2**53)] = 0


class RunView(BaseModel):
    id: str
    moves: int
    definition: Document
    start: Outlook


class SpellView(BaseModel):
    """An eighth of a settling time. The truth's gap is that at rest, and it is feasible if the moving plant was."""

    seconds: list[float]
    samples: dict[str, list[float]]
    truth: Outlook


def create_router() -> APIRouter:
    # The routes are coroutines so that they run one at a time, and a run needs no lock.
    router = APIRouter(prefix="/v1/restless")
    runs: OrderedDict[str, RestlessSimulation] = OrderedDict()

    @router.post("", status_code=201)
    async def start_run(body: NewRun) -> RunView:
        run_id = uuid.uuid4().hex
        runs[run_id] = run = RestlessSimulation(body.plant, body.weather, body.seed, _LENGTH)
        if len(runs) > MAX_RUNS:
            runs.popitem(last=False)
        start = _outlook(run, run.plant.start, run.disturbance, is_feasible=True)
        return RunView(id=run_id, moves=_USUAL_SPELLS, definition=run.plant.definition(), start=start)

    @router.post("/{run_id}/spells")
    async def run_a_spell(run_id: str, body: Setpoints) -> SpellView:
        if run_id not in runs:
            raise HTTPException(404, "There is no such run. Start one with POST /v1/restless.")
        runs.move_to_end(run_id)
        run = runs[run_id]
        InputSpace(run.plant.definition()["inputs"]).check(body.inputs)
        spell = run.run_at(np.array([body.inputs[name] for name in run.input_names]))
        return SpellView(
            seconds=spell.seconds.tolist(),
            samples={name: values.tolist() for name, values in spell.samples.items()},
            truth=_outlook(run, spell.inputs, run.disturbance, is_feasible=bool((spell.excess <= 0).all())),
        )

    return router


def _outlook(run: RestlessSimulation, inputs: np.ndarray, disturbance: float, *, is_feasible: bool) -> Outlook:
    plant = run.plant
    cost = float(plant.steady(inputs, disturbance)[0])
    least, first = plant.least_and_first_costs(disturbance)
    return Outlook(
        inputs=dict(zip(run.input_names, inputs.tolist(), strict=True)),
        objective=plant.objective_of(cost),
        optimal_objective=plant.objective_of(least),
        gap=max(cost - least, 0.0) / (first - least),
        feasible=is_feasible,
    )
