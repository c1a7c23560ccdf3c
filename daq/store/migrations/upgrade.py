from pathlib import Path

from alembic import command
from alembic.config import Config

from daq.store.database import connect


def upgrade(path: Path) -> None:
    """In one transaction, so that a failed migration leaves the database as it was."""
    config = Config()
    config.set_main_option("script_location", str(Path(__file__).parent).replace("%", "%%"))
    engine = connect(path)
    try:
        with engine.begin() as connection:
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
    finally:
        engine.dispose()
