import pytest

from daq.sheet import table
from tests.support.sheets import Reader


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.setattr(table, "_BATCH", 2)  # so that what settles a cell lies in another batch
    return Reader(tmp_path)
