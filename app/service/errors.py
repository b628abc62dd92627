"""Why a use case refuses. Each message says what is wrong and how to mend it."""

from collections.abc import Sequence
from typing import Any, Self

from app.plant.errors import DefinitionError, Problem

MAX_PROBLEMS = 20


class ServiceError(Exception):
    def __init__(self, message: str, problems: Sequence[Problem] = (), **extra: Any) -> None:
        super().__init__(message)
        self.problems = problems
        self.extra = extra  # further members of the problem document

    @classmethod
    def at(cls, field: str, message: str, **extra: Any) -> Self:
        return cls.of([Problem(field, message)], **extra)

    @classmethod
    def of(cls, problems: list[Problem], **extra: Any) -> Self:
        first = problems[:MAX_PROBLEMS]
        return cls(str(DefinitionError(first)), first, **extra)


class MalformedError(ServiceError):
    """The request cannot be read at all."""


class InvalidError(ServiceError):
    pass


class TooLargeError(ServiceError):
    pass


class UnauthenticatedError(ServiceError):
    pass


class ForbiddenError(ServiceError):
    pass


class NotFoundError(ServiceError):
    pass


class ArchivedError(ServiceError):
    pass


class ConflictError(ServiceError):
    pass


class VersionMismatchError(ServiceError):
    pass


class BusyError(ServiceError):
    """The same request may succeed later."""
