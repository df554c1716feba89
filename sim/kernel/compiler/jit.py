"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import config

from .disk_cache import keep_on_disk
from .notices import announce_compiling
from .pipeline import FragmentCompiler, KernelCompiler

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"error_model": "numpy", "no_cfunc_wrapper": True}
_settings: Any = config

announce_compiling()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep it on disk. It may allocate."""
    return _kept_on_disk(function, _OPTIONS)


def late(function: Function) -> Function:
    """As `kernel`, for a function that the world calls with `call_late`. It cannot allocate."""
    return _kept_on_disk(function, _OPTIONS | {"_nrt": False})


def _kept_on_disk(function: Any, options: dict[str, Any]) -> Any:
    compiled = cast(Any, numba.njit)(pipeline_class=KernelCompiler, **options)(function)
    if not _settings.DISABLE_JIT and function.__module__.startswith("railwatt."):
        keep_on_disk(compiled)
    return compiled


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
    function._compiled = cast(Any, numba.njit)(pipeline_class=FragmentCompiler, **options)(function)
    function._numba_type_ = numba.typeof(function._compiled)
    return function


def entry_point(function: Function, *arguments: Any) -> Function:
    """The machine code of a kernel for these arguments' types, without numba's dispatch.

    It saves microseconds a call and checks nothing, so later arguments must have the same types.
    """
    if _settings.DISABLE_JIT:
        return function
    return cast(Any, function).compile(tuple(numba.typeof(value) for value in arguments))
