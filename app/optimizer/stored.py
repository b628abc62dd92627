"""What the stages' parts of the stored state have in common."""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict


class Stored(BaseModel):
    """One stage's part of the state, which only that stage replaces.

    All parts share one flat JSON object, so no two may use the same name. Every field needs a default, and must keep
    its meaning from release to release.
    """

    model_config = ConfigDict(frozen=True)

    @classmethod
    def read(cls, state: dict[str, Any]) -> Self:
        return cls.model_validate(state)

    def but(self, **changes: Any) -> Self:
        return self.model_copy(update=changes)
