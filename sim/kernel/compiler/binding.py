"""Compiling a controller's function, and finding out what it reads."""

import inspect
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numba
from numba.core import config
from numba.core.errors import NumbaError

from .jit import entry_point
from .shortcut import Shortcut, shortcut_to


class CompileError(Exception):
    """numba refused a function. `field` is the name that it did not know, if that was why."""

    def __init__(self, error: NumbaError) -> None:
        text = re.sub(r"\x1b\[[\d;]*m", "", str(error))
        causes = [line for line in text.splitlines() if line and not line.startswith("Failed in")]
        super().__init__(f"numba cannot compile it: {causes[0]:.300}")
        place = re.search(r'File "(.+?)", line (\d+)', text)
        field = re.search(r"(?:Unknown attribute|Field) '(\w+)'", text)
        self.place = f"{place[1]}, line {place[2]}" if place else None
        self.field = field[1] if field else None


@cache
def _compiled(function: Any) -> Any:
    """A plain function gets index checks, so that a slip in it cannot harm the world's tables."""
    return function if hasattr(function, "py_func") else numba.njit(boundscheck=True)(function)


def _reads_no_view(function: Any) -> bool:
    """railwatt's own functions read `state.world`, in SI units, and libraries know of no state."""
    return (function.__module__ or "").partition(".")[0] in ("railwatt", "numpy", "numba")


class Bound:
    """A function in machine code, with its arguments fixed. `call` calls it at the least cost."""

    def __init__(self, function: Callable[..., Any], *arguments: Any) -> None:
        self._function, self._arguments = _compiled(function), arguments
        self.reads_views = not _reads_no_view(function)
        try:
            self.call = partial(entry_point(self._function, *arguments), *arguments)
        except NumbaError as error:
            raise CompileError(error) from error

    @cached_property
    def shortcut(self) -> Shortcut | None:
        kinds = tuple(numba.typeof(argument) for argument in self._arguments)
        return shortcut_to(self._function.overloads[kinds], self._arguments)


def is_compiling() -> bool:
    """False where the user has switched numba off, to debug."""
    settings: Any = config
    return not settings.DISABLE_JIT


@cache
def names_used(function: Any) -> frozenset[str]:
    """Every attribute that a function names, or one that it calls. numba has no `getattr`."""
    names: set[str] = set()
    seen, pending = set(), [function]
    while pending:
        plain = getattr(found := pending.pop(), "py_func", found)
        if not inspect.isfunction(plain) or plain in seen:
            continue
        seen.add(plain)
        if _reads_no_view(plain):
            continue
        own, codes = set(), [plain.__code__]
        for code in codes:
            own.update(code.co_names)
            codes += filter(inspect.iscode, code.co_consts)
        near = [plain.__globals__.get(name) for name in own]
        near += [cell.cell_contents for cell in plain.__closure__ or ()]
        pending += near
        pending += [vars(m).get(name) for m in filter(inspect.ismodule, near) for name in own]
        names |= own
    return frozenset(names)
