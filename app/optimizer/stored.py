"""What the stages' parts of the stored state have in common."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from app.plant.layout import Array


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


def realigned(table: Array, stored: Sequence[str], wanted: Sequence[str]) -> Array:
    """The columns with the `wanted` keys, NaN for a new one. A table that was stored with no keys is in that order."""
    stored = stored or (wanted if table.shape[-1] == len(wanted) else ())
    places = {key: place for place, key in enumerate(stored) if place < table.shape[-1]}
    padded = np.concatenate([table, np.full((*table.shape[:-1], 1), np.nan)], axis=-1)
    return padded[..., [places.get(key, -1) for key in wanted]]
