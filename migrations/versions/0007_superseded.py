"""Which measurements have been made again from corrected data."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("measurements", sa.Column("superseded", sa.Boolean))
