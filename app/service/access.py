"""API keys, and what their holders may do."""

import hashlib
import re
import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass

from sqlalchemy.exc import IntegrityError

from app.plant.definition import PLANT_ID_PATTERN
from app.service.change import now
from app.service.context import Service
from app.service.errors import ConflictError, ForbiddenError, InvalidError, NotFoundError, UnauthenticatedError
from app.service.roles import Role
from app.store import keys
from app.store.keys import ApiKey

RESERVED_NAMES = ("anonymous", "optimizer")
TRUST_SECONDS = 0.5
"""A replica may go this long on what it last read of a key. Whoever changes the keys waits it out."""


@dataclass(frozen=True)
class Caller:
    name: str
    role: Role
    plants: Sequence[str] | None = None  # None for all

    def require(self, role: Role, plant_id: str | None = None) -> None:
        if plant_id is not None and self.plants is not None and plant_id not in self.plants:
            raise ForbiddenError(f"Key '{self.name}' is limited to other plants. Use a key that covers '{plant_id}'.")
        if not self.role.includes(role):
            raise ForbiddenError(f"Key '{self.name}' has the role {self.role}. Use a key with the role {role}.")


ANONYMOUS = Caller("anonymous", Role.ENGINEER)
"""Whoever reaches a service that has no keys."""


def _digest(secret: str) -> str:
    # A key is 256 random bits, which no dictionary holds, so a slow hash would add nothing.
    return hashlib.sha256(secret.encode()).hexdigest()


def identify(service: Service, secret: str | None) -> Caller:
    with service.database.read() as connection:
        key = keys.find(connection, _digest(secret)) if secret else None
        if key and not key.revoked_at:
            return Caller(key.name, Role(key.role), key.plants)
        if not keys.any_exists(connection):
            return ANONYMOUS
    if secret:
        raise UnauthenticatedError("This key is unknown or revoked. Ask for a new one (`rto keys create`).")
    raise UnauthenticatedError("This service needs an API key. Send the header `Authorization: Bearer KEY`.")


def has_keys(service: Service) -> bool:
    with service.database.read() as connection:
        return keys.any_exists(connection)


def create_key(service: Service, name: str, role: Role, plants: Sequence[str] | None = None) -> str:
    """The secret, which cannot be read again."""
    if not re.fullmatch(r"\w[\w .@-]{0,63}", name) or name.lower() in RESERVED_NAMES:
        reserved = " or ".join(RESERVED_NAMES)
        raise InvalidError(f"Name the key with up to 64 letters, digits, spaces and . @ - _, but not {reserved}.")
    for plant_id in plants or ():
        if not re.fullmatch(PLANT_ID_PATTERN, plant_id):
            raise InvalidError(f"'{plant_id}' is not a plant's id. Give --plant once for each plant.")
    secret = f"rto_{secrets.token_hex(32)}"
    try:
        with service.database.write() as connection:
            is_first = not keys.any_exists(connection)
            keys.insert(connection, ApiKey(name, _digest(secret), role.value, list(plants) if plants else None, now()))
    except IntegrityError:
        raise ConflictError(
            f"The name '{name}' is taken. Choose another: the event log must tell keys apart, revoked ones too."
        ) from None
    if is_first:
        time.sleep(TRUST_SECONDS)
    return secret


def list_keys(service: Service) -> list[ApiKey]:
    with service.database.read() as connection:
        return keys.every(connection)


def revoke_key(service: Service, name: str) -> None:
    with service.database.write() as connection:
        if name not in {key.name for key in keys.every(connection)}:
            raise NotFoundError(f"There is no key named '{name}'. `rto keys list` shows the names.")
        keys.revoke(connection, name, now())
    time.sleep(TRUST_SECONDS)
