"""Plants, their histories, and API keys."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

TIME = sa.DateTime(timezone=True)


def _required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def _optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def _create_plant_table(name: str, key: str, *items: Any) -> None:
    op.create_table(
        name,
        *_required(sa.String(64), "plant_id"),
        *items,
        sa.PrimaryKeyConstraint("plant_id", key, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name=f"fk_{name}_plant_id"),
    )


def upgrade() -> None:
    op.create_table(
        "plants",
        *_required(sa.String(64), "id"),
        *_required(TIME, "created_at", "defined_at"),
        *_optional(TIME, "archived_at", "measured_at"),
        *_required(sa.Integer, "version", "revision", "last_measurement_id", "last_setpoint_id", "last_event_id"),
        *_required(sa.Integer, "steps"),
        *_optional(sa.Integer, "open_setpoint_id"),
        *_required(sa.Text, "headline", "posted_disturbances", "rejected_ids"),
        *_optional(sa.Text, "outlook", "held", "steady_state"),
        *_required(sa.Text, "document", "optimizer_state"),
        sa.PrimaryKeyConstraint("id", name="pk_plants"),
    )
    _create_plant_table(
        "definitions",
        "version",
        *_required(sa.Integer, "version"),
        *_required(TIME, "created_at"),
        *_required(sa.Text, "actor", "document"),
    )
    _create_plant_table(
        "measurements",
        "id",
        *_required(sa.Integer, "id", "revision"),
        *_required(TIME, "time", "received_at"),
        *_required(sa.String(32), "source"),
        *_optional(sa.Integer, "setpoint_id"),
        *_required(sa.Boolean, "flagged"),
        *_optional(sa.Text, "exclusion_reason"),
        *_required(sa.Text, "content"),
    )
    op.create_index("ix_measurements_plant_id_time_id", "measurements", ["plant_id", "time", "id"])
    _create_plant_table(
        "setpoints",
        "id",
        *_required(sa.Integer, "id", "revision", "version"),
        *_required(TIME, "created_at", "expires_at"),
        *_required(sa.String(16), "mode", "origin"),
        *_optional(sa.Integer, "step_id"),
        *_required(sa.Boolean, "approved"),
        *_required(sa.Text, "inputs", "decision"),
        *_optional(sa.Text, "basis", "checkpoint"),
        sa.UniqueConstraint("plant_id", "revision", name="uq_setpoints_plant_id_revision"),
    )
    _create_plant_table(
        "events",
        "id",
        *_required(sa.Integer, "id", "revision"),
        *_required(TIME, "time"),
        *_required(sa.String(64), "kind"),
        *_required(sa.Text, "actor", "message", "details"),
    )
    _create_plant_table(
        "receipts",
        "idempotency_key",
        *_required(sa.String(255), "idempotency_key"),
        *_required(sa.String(64), "fingerprint"),
        *_required(sa.Integer, "first_id", "last_id", "revision"),
    )
    op.create_table(
        "api_keys",
        *_required(sa.String(64), "name", "digest"),
        *_required(sa.String(16), "role"),
        *_optional(sa.Text, "plants"),
        *_required(TIME, "created_at"),
        *_optional(TIME, "revoked_at"),
        sa.PrimaryKeyConstraint("name", name="pk_api_keys"),
        sa.UniqueConstraint("digest", name="uq_api_keys_digest"),
    )
    _make_events_append_only()


def _make_events_append_only() -> None:
    refusal = "'The event log is append-only.'"
    if op.get_bind().dialect.name == "sqlite":
        for action in ("update", "delete"):
            op.execute(
                f"CREATE TRIGGER events_no_{action} BEFORE {action} ON events BEGIN SELECT RAISE(ABORT, {refusal}); END"
            )
        return
    op.execute(
        "CREATE FUNCTION refuse_event_change() RETURNS trigger LANGUAGE plpgsql AS "
        f"$$ BEGIN RAISE EXCEPTION {refusal} USING ERRCODE = 'integrity_constraint_violation'; END $$"
    )
    op.execute(
        "CREATE TRIGGER events_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON events "
        "EXECUTE FUNCTION refuse_event_change()"
    )
