"""Alembic migrations. `python -m daq.store.migrations FILE` brings a database up to date."""
