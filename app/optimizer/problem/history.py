"""Which stored measurements a step is given, so that its cost does not grow with a plant's age."""

from app.optimizer.records import State

RECENT = 200
"""A step is given this many of the latest measurements."""
SURVEYED = 600
"""Of older measurements that no step has seen, as after an import, it is given at most this many, evenly spread."""


def older_ids_wanted(state: State, count: int) -> list[int]:
    """Ids to read besides the latest; `count` is the plant's highest measurement id."""
    first_unseen = state.get("last_seen", 0) + 1
    stride = max(1.0, (count - first_unseen + 1) / SURVEYED)
    unseen = {first_unseen + int(index * stride) for index in range(min(SURVEYED, count - first_unseen + 1))}
    return sorted(unseen.union(state.get("landmarks", ()), state.get("averaged", ())))
