import sys
from pathlib import Path

from daq.store.migrations.upgrade import upgrade

upgrade(Path(sys.argv[1]))
