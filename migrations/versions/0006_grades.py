"""The grade that an operator has chosen."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("plants", sa.Column("grade", sa.Text))
