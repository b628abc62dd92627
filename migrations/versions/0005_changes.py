"""Changes in a plant that people have reported, and single readings that they have withdrawn."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("plants", sa.Column("last_change_id", sa.Integer, nullable=False, server_default="0"))
    op.add_column("measurements", sa.Column("withdrawn", sa.Text))
    op.create_table(
        "reported_changes",
        sa.Column("plant_id", sa.String(64), nullable=False),
        sa.Column("id", sa.Integer, nullable=False, autoincrement=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("reported_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("outputs", sa.Text, nullable=False),
        sa.Column("time", sa.DateTime(timezone=True)),
        sa.Column("after_measurement", sa.Integer, nullable=False),
        sa.Column("idempotency_key", sa.String(255)),
        sa.PrimaryKeyConstraint("plant_id", "id", name="pk_reported_changes"),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name="fk_reported_changes_plant_id"),
        sa.UniqueConstraint("plant_id", "idempotency_key", name="uq_reported_changes_plant_id_idempotency_key"),
    )
