"""What a solver process can be asked to do. Documents travel as JSON text, to spare the API the decoding."""

import json
from collections.abc import Sequence

from app.optimizer import queries
from app.optimizer import step as stepping
from app.optimizer.records import Diagnostics, NoStartError, Point, Prediction
from app.plant.checking import check_definition
from app.plant.errors import DefinitionError
from app.service.arguments import Arguments, parsed
from app.store.columns import to_json

REFUSALS = (DefinitionError, NoStartError)


def check(document: str) -> None:
    check_definition(parsed(document))


def step(arguments: Arguments) -> tuple[str, str]:
    """The decision and the next state."""
    definition = arguments.definition
    decision, state = stepping.step(
        definition, json.loads(arguments.state), arguments.unpacked(), definition.tuning.seed, arguments.situation
    )
    return decision.model_dump_json(), to_json(state)


def predict(arguments: Arguments, points: Sequence[Point]) -> list[Prediction | None]:
    state = json.loads(arguments.state)
    return queries.predict(arguments.definition, state, arguments.unpacked(), points, arguments.situation)


def diagnose(arguments: Arguments) -> Diagnostics:
    state = json.loads(arguments.state)
    return queries.diagnose(arguments.definition, state, arguments.unpacked(), arguments.situation)
