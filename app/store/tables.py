"""The schema. The records in the neighbouring modules say what each column means."""

from sqlalchemy import Boolean, Column, ForeignKey, Index, Integer, MetaData, String, Table, Text, UniqueConstraint

from app.store.columns import JsonText, UtcTime

metadata = MetaData(
    naming_convention={
        "pk": "pk_%(table_name)s",
        "fk": "fk_%(table_name)s_%(column_0_name)s",
        "uq": "uq_%(table_name)s_%(column_0_N_name)s",
        "ix": "ix_%(table_name)s_%(column_0_N_name)s",
    }
)


def plant_key() -> Column[str]:
    """The first part of the primary key of whatever belongs to a plant."""
    return Column("plant_id", String(64), ForeignKey("plants.id"), primary_key=True)


def _serial(name: str = "id") -> Column[int]:
    """Counts 1, 2, 3, ... for each plant. The plant's row hands the numbers out under its lock."""
    return Column(name, Integer, primary_key=True, autoincrement=False)


plants = Table(
    "plants",
    metadata,
    Column("id", String(64), primary_key=True),
    Column("created_at", UtcTime, nullable=False),
    Column("defined_at", UtcTime, nullable=False),
    Column("archived_at", UtcTime),
    Column("measured_at", UtcTime),
    Column("version", Integer, nullable=False),
    Column("revision", Integer, nullable=False),
    Column("last_measurement_id", Integer, nullable=False),
    Column("last_setpoint_id", Integer, nullable=False),
    Column("last_event_id", Integer, nullable=False),
    Column("last_change_id", Integer, nullable=False, server_default="0"),
    Column("steps", Integer, nullable=False),
    Column("open_setpoint_id", Integer),
    Column("headline", JsonText, nullable=False),
    Column("outlook", JsonText),
    Column("posted_disturbances", JsonText, nullable=False),
    Column("held", JsonText),
    Column("rejected_ids", JsonText, nullable=False),
    Column("steady_state", JsonText),
    Column("read_at", UtcTime),
    Column("alarms", JsonText),
    Column("acceptances", JsonText),
    Column("operator_limits", JsonText),
    Column("invalid_disturbances", JsonText),
    Column("baselines", JsonText),
    Column("benefit", JsonText),
    Column("onoff_tests", JsonText),
    Column("grade", Text),
    Column("document", Text, nullable=False),
    Column("optimizer_state", Text, nullable=False),
)

definitions = Table(
    "definitions",
    metadata,
    plant_key(),
    _serial("version"),
    Column("created_at", UtcTime, nullable=False),
    Column("actor", Text, nullable=False),
    Column("document", Text, nullable=False),
)

measurements = Table(
    "measurements",
    metadata,
    plant_key(),
    _serial(),
    Column("revision", Integer, nullable=False),
    Column("time", UtcTime, nullable=False),
    Column("received_at", UtcTime, nullable=False),
    Column("source", String(32), nullable=False),
    Column("setpoint_id", Integer),
    Column("flagged", Boolean, nullable=False),
    Column("exclusion_reason", Text),
    Column("content", Text, nullable=False),
    Column("withdrawn", JsonText),
    Column("superseded", Boolean),
    Index(None, "plant_id", "time", "id"),
)

reported_changes = Table(
    "reported_changes",
    metadata,
    plant_key(),
    _serial(),
    Column("revision", Integer, nullable=False),
    Column("reported_at", UtcTime, nullable=False),
    Column("actor", Text, nullable=False),
    Column("reason", Text, nullable=False),
    Column("outputs", JsonText, nullable=False),
    Column("time", UtcTime),
    Column("after_measurement", Integer, nullable=False),
    Column("idempotency_key", String(255)),
    UniqueConstraint("plant_id", "idempotency_key"),
)

setpoints = Table(
    "setpoints",
    metadata,
    plant_key(),
    _serial(),
    Column("revision", Integer, nullable=False),
    Column("version", Integer, nullable=False),
    Column("created_at", UtcTime, nullable=False),
    Column("expires_at", UtcTime, nullable=False),
    Column("mode", String(16), nullable=False),
    Column("origin", String(16), nullable=False),
    Column("step_id", Integer),
    Column("approved", Boolean, nullable=False),
    Column("inputs", JsonText, nullable=False),
    Column("decision", JsonText, nullable=False),
    Column("basis", JsonText),
    Column("checkpoint", Text),
    UniqueConstraint("plant_id", "revision"),
)

events = Table(
    "events",
    metadata,
    plant_key(),
    _serial(),
    Column("revision", Integer, nullable=False),
    Column("time", UtcTime, nullable=False),
    Column("actor", Text, nullable=False),
    Column("kind", String(64), nullable=False),
    Column("message", Text, nullable=False),
    Column("details", JsonText, nullable=False),
)

receipts = Table(
    "receipts",
    metadata,
    plant_key(),
    Column("idempotency_key", String(255), primary_key=True),
    Column("fingerprint", String(64), nullable=False),
    Column("first_id", Integer, nullable=False),
    Column("last_id", Integer, nullable=False),
    Column("revision", Integer, nullable=False),
)

api_keys = Table(
    "api_keys",
    metadata,
    Column("name", String(64), primary_key=True),
    Column("digest", String(64), nullable=False, unique=True),
    Column("role", String(16), nullable=False),
    Column("plants", JsonText),
    Column("created_at", UtcTime, nullable=False),
    Column("revoked_at", UtcTime),
)
