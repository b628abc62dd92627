"""Alarms, what people have said of them, and operator limits."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    op.add_column("plants", sa.Column("read_at", sa.DateTime(timezone=True)))
    for name in ("alarms", "acceptances", "operator_limits", "invalid_disturbances"):
        op.add_column("plants", sa.Column(name, sa.Text))
