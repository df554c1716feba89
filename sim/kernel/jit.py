"""The decorators that compile kernels, and their disk cache.

numba notices an edit only in the file of the cached function, not in the files that it calls. So
the cache lives in a folder named after the text of all the kernel sources that it could depend on.
"""

import hashlib
import os
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import config, event

from ..units import DAY_S

Function = TypeVar("Function", bound=Callable[..., Any])

_CORE = Path(__file__).parent
_UNUSED_CACHE_LIFE_S = 30 * DAY_S
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_settings: Any = config


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk. It may allocate."""
    top_folder = Path(function.__code__.co_filename).parents[function.__module__.count(".") - 2]
    folder = _cache_folder(top_folder) if function.__module__.startswith("railwatt.") else None
    usual = _settings.CACHE_DIR
    _settings.CACHE_DIR = str(folder)
    try:
        compiler = cast(Any, numba.njit)(cache=folder is not None, **_OPTIONS)
        return cast(Function, compiler(function))
    finally:
        _settings.CACHE_DIR = usual


def inner(function: Function) -> Function:
    """Mark a function that kernels call. From Python it runs as plain Python.

    It cannot allocate, which spares it reference counting: that costs more than the physics.
    """
    return _callable_from_kernels(function, forceinline=False)


def inlined(function: Function) -> Function:
    """As `inner`, for a hot function whose arguments cost more to pass than its body to copy."""
    return _callable_from_kernels(function, forceinline=True)


def _callable_from_kernels(function: Any, forceinline: bool) -> Any:
    if _settings.DISABLE_JIT:
        return function
    # Not `register_jitable`, which compiles a function again for each kind of caller.
    options = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True, "forceinline": forceinline}
    function._compiled = cast(Any, numba.njit)(**options)(function)
    function._numba_type_ = numba.typeof(function._compiled)
    return function


def spliced(function: Function) -> Function:
    """Mark a function that mostly calls others: its body is copied into its caller's.

    numba optimises all that a function calls once more with it, so each layer costs seconds.
    """
    return cast(Any, numba.njit)(inline="always", **_OPTIONS)(function)


def entry_point(function: Function, *arguments: Any) -> Function:
    """The machine code of a kernel for these arguments' types, without numba's dispatch.

    It saves microseconds a call and checks nothing, so later arguments must have the same types.
    """
    if _settings.DISABLE_JIT:
        return function
    return cast(Any, function).compile(tuple(numba.typeof(value) for value in arguments))


@cache
def _cache_folder(top_folder: Path) -> Path | None:
    """Where to cache the kernels under a top folder, or None if nowhere is writable."""
    digest = hashlib.sha256(f"{numba.__version__} {_settings.BOUNDSCHECK}".encode())
    for path in [*sorted(_CORE.glob("*.py")), _CORE.parent / "units.py"]:
        digest.update(path.read_bytes())
    for path in sorted(top_folder.rglob("*.py")):
        if b"kernel.jit import" in (source := path.read_bytes()):
            digest.update(source)
    root = Path(_settings.CACHE_DIR or platformdirs.user_cache_dir()) / "railwatt-kernels"
    folder = root / digest.hexdigest()[:20]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        os.utime(folder)
    except OSError:
        return None
    with suppress(OSError):
        for other in root.iterdir():
            if time.time() - other.stat().st_mtime > _UNUSED_CACHE_LIFE_S:
                shutil.rmtree(other, ignore_errors=True)
    return folder if os.access(folder, os.W_OK) else None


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
        if not self.given and event.data["dispatcher"].py_func.__module__.startswith("railwatt."):
            self.given = True
            print("railwatt: compiling; later runs start at once.", file=sys.stderr, flush=True)

    def on_end(self, event: Any) -> None:
        pass


_compiler_clock = _CompilerClock()
event.register("numba:compiler_lock", _compiler_clock)
event.register("numba:compile", _CompilerNotice())


def working_cpu_s() -> float:
    """The process's CPU time, less what went on compiling."""
    return time.process_time() - _compiler_clock.total_s
