"""Telling the user that numba is compiling, and keeping that time out of a run's own."""

import sys
import time
from typing import Any

from numba.core import event


class _CompilerClock(event.Listener):
    """Adds up the CPU time that numba spends compiling or loading its cache."""

    def __init__(self) -> None:
        self.total_s = 0.0
        self._depth = 0
        self._started_s = 0.0

    def on_start(self, event: Any) -> None:
        if self._depth == 0:
            self._started_s = time.process_time()
        self._depth += 1

    def on_end(self, event: Any) -> None:
        self._depth -= 1
        if self._depth == 0:
            self.total_s += time.process_time() - self._started_s


class _CompilerNotice(event.Listener):
    """Explains the wait, once."""

    given = False

    def on_start(self, event: Any) -> None:
        # It hears of everyone's functions, and those made by `exec` may have no module.
        module = event.data["dispatcher"].py_func.__module__ or ""
        if not self.given and module.startswith("railwatt."):
            self.given = True
            print("railwatt: compiling; later runs start at once.", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


_compiler_clock = _CompilerClock()
event.register("numba:compiler_lock", _compiler_clock)


def announce_compiling() -> None:
    event.register("numba:compile", _CompilerNotice())


def working_cpu_s() -> float:
    """The process's CPU time, less what went on compiling."""
    return time.process_time() - _compiler_clock.total_s
