"""The simulator as an HTTP service. Instances live in memory."""

import io
import threading
import uuid
from collections import OrderedDict
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from fastapi_offline import FastAPIOffline
from pydantic import BaseModel, ConfigDict, Field
from ruamel.yaml import YAML
from starlette.exceptions import HTTPException as StarletteHTTPException

from plant_sim.catalog import NAMED_PLANTS, PLANT_NAMES, ChoiceError, get_plant
from plant_sim.dynamic.routes import create_router as dynamic_router
from plant_sim.plant import Document, Truth, definition_text
from plant_sim.restless.routes import create_router as restless_router
from plant_sim.scenarios import SCENARIOS
from plant_sim.simulation import MoveResult, Simulation
from plant_sim.space import InputError, Point
from plant_sim.units.daily import HOURS, DailySimulation

MAX_INSTANCES = 10_000
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]


class NewInstance(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"plant": "williams-otto", "seed": 0}]})

    plant: str | None = None
    seed: Annotated[int, Field(strict=True, ge=0, le=2**53)] = 0
    scenario: str | None = None


class NewMove(BaseModel):
    model_config = ConfigDict(extra="forbid", json_schema_extra={"examples": [{"inputs": {"F_B": 5, "T_r": 82}}]})

    inputs: dict[str, Number | list[Number]]


class OperatingPoint(BaseModel):
    inputs: Point
    objective: float

    @classmethod
    def of(cls, truth: Truth) -> "OperatingPoint":
        return cls(inputs=truth.inputs, objective=truth.objective)


class InstanceView(BaseModel):
    id: str
    plant: str
    scenario: str | None
    seed: int
    moves: int
    moves_made: int
    definition: Document
    history: list[Document]
    disturbances: dict[str, float]
    """For the next move."""
    start: OperatingPoint
    optimum: OperatingPoint


@dataclass
class _Instance:
    simulation: Simulation
    scenario: str | None
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def view(self) -> InstanceView:
        with self.lock:
            simulation = self.simulation
            return InstanceView(
                id=self.id,
                plant=simulation.plant.name,
                scenario=self.scenario,
                seed=simulation.seed,
                moves=simulation.moves,
                moves_made=simulation.moves_made,
                definition=simulation.definition(),
                history=simulation.history,
                disturbances=simulation.plant.disturbances(),
                start=OperatingPoint.of(simulation.start),
                optimum=OperatingPoint.of(simulation.plant.optimum),
            )


class _Instances:
    """When it is full, a new instance replaces the one unused for longest."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._by_id: OrderedDict[str, _Instance] = OrderedDict()
        self._lock = threading.Lock()

    def add(self, instance: _Instance) -> None:
        with self._lock:
            self._by_id[instance.id] = instance
            if len(self._by_id) > self._capacity:
                self._by_id.popitem(last=False)

    def get(self, instance_id: str) -> _Instance:
        with self._lock:
            if instance_id not in self._by_id:
                raise HTTPException(404, "There is no such instance. Create one with POST /v1/instances.")
            self._by_id.move_to_end(instance_id)
            return self._by_id[instance_id]

    def remove(self, instance_id: str) -> None:
        with self._lock:
            self._by_id.pop(instance_id, None)


def _find_instance(request: Request, instance_id: str) -> _Instance:
    return request.app.state.instances.get(instance_id)


Instance = Annotated[_Instance, Depends(_find_instance)]
router = APIRouter()


@router.get("/healthz")
def health() -> dict[str, str]:
    return {"status": "ok"}


@router.get("/v1/plants")
def list_plants() -> dict[str, list[str]]:
    return {"items": PLANT_NAMES}


@router.get("/v1/plants/{name}/definition")
def read_definition(name: str, format: Literal["json", "yaml"] = "json") -> Response:
    """A definition that the service takes as it stands."""
    try:
        definition = get_plant(name).definition()
    except ChoiceError as error:
        raise HTTPException(404, str(error)) from None
    if format == "json":
        return JSONResponse(definition)
    if name in NAMED_PLANTS:
        return Response(definition_text(name), media_type="application/yaml")
    text = io.StringIO()
    YAML().dump(definition, text)
    return Response(text.getvalue(), media_type="application/yaml")


@router.get("/v1/scenarios")
def list_scenarios() -> dict[str, list[dict[str, Any]]]:
    return {
        "items": [
            {"name": name, "description": scenario.description, "plant": scenario.plant, "moves": scenario.moves}
            for name, scenario in SCENARIOS.items()
        ]
    }


@router.post("/v1/instances", status_code=201)
def create_instance(request: Request, body: NewInstance) -> InstanceView:
    if body.plant in HOURS and body.scenario is None:
        instance = _Instance(DailySimulation(body.plant, body.seed), None)
    else:
        instance = _Instance(Simulation(body.plant, body.seed, body.scenario), body.scenario)
    request.app.state.instances.add(instance)
    return instance.view()


@router.get("/v1/instances/{instance_id}")
def read_instance(instance: Instance) -> InstanceView:
    return instance.view()


@router.delete("/v1/instances/{instance_id}", status_code=204)
def delete_instance(request: Request, instance: Instance) -> None:
    request.app.state.instances.remove(instance.id)


@router.post("/v1/instances/{instance_id}/moves")
def make_move(instance: Instance, body: NewMove) -> MoveResult:
    """Set the inputs, let the plant settle and measure it."""
    with instance.lock:
        return instance.simulation.move(body.inputs)


@router.get("/v1/instances/{instance_id}/measurement")
def read_measurement(instance: Instance) -> Document:
    """The latest measurement, again."""
    if instance.simulation.latest is None:
        raise HTTPException(409, "This plant has no history and has not run yet. Post a move first.")
    return instance.simulation.latest


def _problem(_: Request, error: Exception) -> JSONResponse:
    status, detail, headers = 422, str(error), None
    if isinstance(error, StarletteHTTPException):
        status, detail, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        detail = "; ".join(f"{'.'.join(map(str, e['loc'][1:3])) or 'body'}: {e['msg']}" for e in error.errors()[:10])
    content = {"title": HTTPStatus(status).phrase, "status": status, "detail": detail.encode(errors="replace").decode()}
    return JSONResponse(content, status, headers, media_type="application/problem+json")


def create_app(max_instances: int = MAX_INSTANCES) -> FastAPI:
    app = FastAPIOffline(title="rto-sim", summary="Noisy simulated plants to try the optimiser on.")
    app.state.instances = _Instances(max_instances)
    app.include_router(router)
    app.include_router(dynamic_router())
    app.include_router(restless_router())
    for kind in (StarletteHTTPException, RequestValidationError, ChoiceError, InputError):
        app.add_exception_handler(kind, _problem)
    return app
