"""The on/off tests that have been scheduled for each plant."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("plants", sa.Column("onoff_tests", sa.Text))
