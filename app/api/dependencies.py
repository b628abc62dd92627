"""What routes take as arguments. These are async only to spare each a trip to a thread."""

import asyncio
import re
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from typing import Annotated, TypeVar

from fastapi import Depends, Header, Path, Request

from app.api.examples import PLANT_ID
from app.plant.definition import PLANT_ID_PATTERN
from app.service.access import Caller
from app.service.change import no_such_plant
from app.service.context import Service
from app.service.roles import Role

T = TypeVar("T")
MAX_ID = 2**31 - 1


async def _service(request: Request) -> Service:
    return request.app.state.service


def _caller_with(role: Role) -> Callable[[Request], Awaitable[Caller]]:
    async def authorize(request: Request) -> Caller:
        caller: Caller = request.state.caller
        plant_id = request.path_params.get("plant_id")
        caller.require(role, plant_id)
        if plant_id is not None and not re.fullmatch(PLANT_ID_PATTERN, plant_id):
            raise no_such_plant(plant_id[:64])
        return caller

    return authorize


CurrentService = Annotated[Service, Depends(_service)]
# List the caller before the body in a route's arguments, so that a refused body is never read.
Viewer = Annotated[Caller, Depends(_caller_with(Role.VIEWER))]
Operator = Annotated[Caller, Depends(_caller_with(Role.OPERATOR))]
Engineer = Annotated[Caller, Depends(_caller_with(Role.ENGINEER))]

PlantId = Annotated[str, Path(openapi_examples={"example": {"value": PLANT_ID}})]
RowId = Annotated[int, Path(ge=0, le=MAX_ID, openapi_examples={"first": {"value": 1}})]
IdempotencyKey = Annotated[
    str | None,
    Header(alias="Idempotency-Key", max_length=255, description="Makes a retry safe: one key stores once."),
]


def watch(future: Future[T]) -> asyncio.Future[T]:
    """For a task that may outlive the request: its error is not reported as unread."""
    watched = asyncio.wrap_future(future)
    watched.add_done_callback(lambda done: done.cancelled() or done.exception())
    return watched


async def in_solver_pool(service: Service, task: Callable[[], T]) -> T:
    """Wait with no thread held, so that solves which queue never hold up a read."""
    return await watch(service.solvers.submit(task))
