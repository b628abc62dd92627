"""The baselines that a plant's benefit is counted against, and its total as last worked out."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for name in ("baselines", "benefit"):
        op.add_column("plants", sa.Column(name, sa.Text))
