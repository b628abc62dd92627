"""The dynamic reactor over HTTP: a historian to read and two setpoints to write."""

import uuid
from collections import OrderedDict
from datetime import datetime
from typing import Annotated

from fastapi import APIRouter, HTTPException
from pydantic import BaseModel, ConfigDict, Field

from plant_sim.dynamic import documents
from plant_sim.dynamic.clock import DEFAULT_SPEED, MAX_SPEED, RunningReactor
from plant_sim.plant import Document
from plant_sim.space import Point

MAX_REACTORS = 100


class NewReactor(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"seed": 0, "speed": DEFAULT_SPEED}]})

    seed: Annotated[int, Field(strict=True, ge=0, le=2**53)] = 0
    speed: Annotated[float, Field(strict=True, ge=1, le=MAX_SPEED)] = DEFAULT_SPEED


class Setpoints(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"inputs": {"F_B": 5, "T_r": 82}}]})

    inputs: dict[str, Annotated[float, Field(strict=True, allow_inf_nan=False)]]


class Outlook(BaseModel):
    """Where the reactor truly settles at some inputs. For scoring, never for the optimiser."""

    inputs: Point
    objective: float
    optimal_objective: float
    gap: float
    feasible: bool

    @classmethod
    def at(cls, running: RunningReactor, inputs: Point) -> "Outlook":
        plant = running.reactor.plant
        truth, start, optimum = plant.evaluate(inputs), plant.evaluate(plant.start), plant.optimum
        return cls(
            inputs=inputs,
            objective=truth.objective,
            optimal_objective=optimum.objective,
            gap=max((truth.cost - optimum.cost) / (start.cost - optimum.cost), 0.0),
            feasible=plant.excess(truth) == 0,
        )


class ReactorView(BaseModel):
    id: str
    speed: float
    moves: int
    definition: Document
    start: Outlook


class Sample(BaseModel):
    tag: str
    time: datetime
    value: float | None
    good: bool


class Samples(BaseModel):
    samples: list[Sample]
    next: int


def create_router() -> APIRouter:
    # The routes are coroutines so that they run one at a time, and a reactor needs no lock.
    router = APIRouter(prefix="/v1/dynamic")
    reactors: OrderedDict[str, RunningReactor] = OrderedDict()

    def up_to_date(reactor_id: str) -> RunningReactor:
        if reactor_id not in reactors:
            raise HTTPException(404, "There is no such reactor. Start one with POST /v1/dynamic.")
        reactors.move_to_end(reactor_id)
        reactors[reactor_id].catch_up()
        return reactors[reactor_id]

    @router.post("", status_code=201)
    async def start_reactor(body: NewReactor) -> ReactorView:
        reactor_id = uuid.uuid4().hex
        reactors[reactor_id] = running = RunningReactor(body.seed, body.speed)
        if len(reactors) > MAX_REACTORS:
            reactors.popitem(last=False)
        plant = running.reactor.plant
        return ReactorView(
            id=reactor_id,
            speed=body.speed,
            moves=plant.moves,
            definition=documents.definition(body.speed),
            start=Outlook.at(running, plant.start),
        )

    @router.get("/{reactor_id}/samples")
    async def read_samples(reactor_id: str, cursor: int = 0) -> Samples:
        """The samples since the last reply, whose `next` is the cursor."""
        scans = up_to_date(reactor_id).scans
        samples = [
            Sample(tag=tag, time=scan.time, value=value, good=value is not None)
            for scan in scans
            if scan.number >= cursor
            for tag, value in scan.readings.items()
        ]
        return Samples(samples=samples, next=scans[-1].number + 1)

    @router.put("/{reactor_id}/setpoints")
    async def write_setpoints(reactor_id: str, body: Setpoints) -> Outlook:
        running = up_to_date(reactor_id)
        running.reactor.plant.space.check(body.inputs)
        running.reactor.setpoints = dict(body.inputs)
        return Outlook.at(running, body.inputs)

    @router.delete("/{reactor_id}", status_code=204)
    async def stop_reactor(reactor_id: str) -> None:
        reactors.pop(reactor_id, None)

    return router
