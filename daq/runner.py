"""Runs a coroutine as a process's main job, until it ends or the process is told to stop."""

import asyncio
import contextlib
import signal
from collections.abc import Coroutine
from typing import Any, TypeVar

Answer = TypeVar("Answer")
_STOP_SIGNALS = [
    getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)
]


def run_main(job: Coroutine[Any, Any, Answer]) -> Answer | None:
    """None if it was stopped. The MQTT client needs the selector loop, on Windows too."""
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
        loop = runner.get_loop()
        task = loop.create_task(job)

        def cancel() -> None:
            if not task.cancelling():  # a second signal must not cut the shutdown short
                task.cancel()

        for number in _STOP_SIGNALS:
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(cancel))
        try:
            with contextlib.suppress(asyncio.CancelledError):
                return loop.run_until_complete(task)
            return None
        finally:
            for number in _STOP_SIGNALS:
                signal.signal(number, signal.SIG_DFL)
