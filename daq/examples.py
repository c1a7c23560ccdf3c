"""Where the example stations and sheets are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries them inside the package; a checkout has them at its top.
FOLDER = next(path for path in (_PACKAGE / "config", _PACKAGE.parent / "config") if path.is_dir())
