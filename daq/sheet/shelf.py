"""Has the calculator put a long run's readings away on disk, instead of in memory."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from tempfile import SpooledTemporaryFile

from calc.paged import SHELF
from daq.errors import InputError
from daq.sheet import limits
from daq.sheet.spool import Spool


@contextmanager
def shelf_on_disk() -> Iterator[None]:
    """The file lasts as long as any run that has readings in it."""
    file = SpooledTemporaryFile(limits.MB)  # noqa: SIM115
    spool: Spool[bytes] = Spool(file)
    weakref.finalize(spool, file.close)

    def keep(data: bytes) -> Callable[[], bytes]:
        try:
            spool.append(data)
        except OSError as error:
            raise InputError(f"the temporary folder cannot take a long run: {error}") from None
        return partial(spool.__getitem__, len(spool) - 1)

    token = SHELF.set(keep)
    try:
        yield
    finally:
        SHELF.reset(token)
