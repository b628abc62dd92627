"""Raw samples, and which data has become measurements."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def _create(name: str, keys: list[str], columns: dict[str, Any]) -> None:
    op.create_table(
        name,
        sa.Column("plant_id", sa.String(64), nullable=False),
        *(sa.Column(column, kind, nullable=False, autoincrement=False) for column, kind in columns.items()),
        sa.PrimaryKeyConstraint("plant_id", *keys, name=f"pk_{name}"),
        sa.ForeignKeyConstraint(["plant_id"], ["plants.id"], name=f"fk_{name}_plant_id"),
    )


def upgrade() -> None:
    _create(
        "sample_blocks",
        ["tag", "first_time"],
        {
            "tag": sa.Text,
            "first_time": sa.BigInteger,
            "last_time": sa.BigInteger,
            "received_at": sa.DateTime(timezone=True),
            "samples": sa.LargeBinary,
        },
    )
    op.create_index("ix_sample_blocks_plant_id_received_at", "sample_blocks", ["plant_id", "received_at"])
    _create(
        "steady_periods",
        ["end_time"],
        {"end_time": sa.BigInteger, "start_time": sa.BigInteger, "measurement_id": sa.Integer},
    )
    _create("used_marks", ["mark"], {"mark": sa.Text, "measurement_id": sa.Integer})
