"""An operator chooses one of the grades that the engineer has defined."""

from app.plant.errors import DefinitionError
from app.plant.grades import require_grade
from app.service.change import changing
from app.service.context import Service
from app.service.errors import InvalidError
from app.service.solving.arguments import parsed
from app.store.plants import Plant


def choose(service: Service, plant_id: str, grade: str | None, actor: str, reason: str | None) -> Plant:
    """None is the definition with no patch. Choosing the present one changes nothing."""
    with changing(service, plant_id, actor) as change:
        plant = change.plant
        if grade == plant.grade:
            return plant
        try:
            require_grade(parsed(plant.document).grades, grade)
        except DefinitionError as error:
            raise InvalidError.of(error.problems) from None
        old, plant.grade = plant.grade, grade
        plant.headline = plant.headline | {"objective_unit": change.definition.objective_unit}
        change.raise_revision()
        message = f"Changed the grade from {old or 'none'} to {grade or 'none'}." + (
            f" Reason: {reason}" if reason else ""
        )
        change.log("grade_changed", message, version=plant.version, old=old, new=grade, reason=reason)
        return plant
