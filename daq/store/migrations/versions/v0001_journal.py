"""The journal, its averages, runs, the outbox and the daemon's state."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "journal",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("recorded", "time")),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("kind", "subject")),
        sa.Column("body", sa.JSON, nullable=False),
    )
    op.create_index("journal_by_time", "journal", ["kind", "subject", "time"])
    op.create_table(
        "averages",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("channel", sa.Text, primary_key=True),
        sa.Column("unit", sa.Text, nullable=False),
        *(sa.Column(name, sa.Float) for name in ("mean", "min", "max", "stdev")),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("count", "expected", "valid")),
        sa.Column("flags", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "runs",
        *(sa.Column(name, sa.Text, primary_key=True) for name in ("name", "measurement")),
        *(sa.Column(name, sa.JSON, nullable=False) for name in ("view", "evidence")),
    )
    op.create_table(
        "outbox",
        sa.Column("seq", sa.Integer, primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("topic", "payload")),
    )
    op.create_table(
        "state",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("value", sa.JSON, nullable=False),
        sqlite_with_rowid=False,
    )
