"""Compiling a controller's function, and finding out what it reads."""

import inspect
import re
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import Any

import numba
from numba.core import config, types
from numba.core.errors import NumbaError
from numba.extending import is_jitted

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
        self._function = _compiled(function)
        # Machine code takes one value for each parameter, and knows no defaults.
        plain = getattr(function, "py_func", function)
        given = inspect.signature(plain, follow_wrapped=False).bind(*arguments)
        given.apply_defaults()
        self._arguments = arguments = tuple(given.arguments.values())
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
def _named_by(function: Any) -> tuple[Any, ...]:
    """The names and constants in a function's code, and the objects that the names stand for."""
    names, constants, codes = set(), [], [function.__code__]
    for code in codes:
        names.update(code.co_names)
        constants += code.co_consts
        codes += filter(inspect.iscode, code.co_consts)
    near = [function.__globals__.get(name) for name in names]
    near += [cell.cell_contents for cell in function.__closure__ or ()]
    near += function.__defaults__ or ()
    modules = set()
    for found in near:  # it grows, so that `package.module.helper` is found
        if inspect.ismodule(found) and found not in modules:
            modules.add(found)
            near += [vars(found)[name] for name in names & vars(found).keys()]
    return *names, *constants, *near


def _methods(found: Any) -> list[Any]:
    """Those of a numba `jitclass`, or of one of its objects."""
    for attribute in ("class_type", "_numba_type_"):
        kind: Any = inspect.getattr_static(found, attribute, None)
        if isinstance(kind, types.ClassType | types.ClassInstanceType):
            getters = [each for ways in kind.jit_props.values() for each in ways.values()]
            return [*kind.jit_methods.values(), *kind.jit_static_methods.values(), *getters]
    return []


def names_used(*given: Any) -> set[str]:
    """Every attribute or key that is named in a function, in its arguments, or in what they call.

    numba cannot work out a field's name as it runs, so it must stand somewhere.
    """
    names: set[str] = set()
    seen, pending = set(), list(given)
    while pending:
        found = pending.pop()
        plain = found.py_func if is_jitted(found) else found
        if isinstance(found, str):
            names.add(found)
        elif isinstance(found, tuple):
            pending += found
        elif not inspect.isfunction(plain):
            pending += _methods(found)
        elif plain not in seen and not _reads_no_view(plain):
            seen.add(plain)
            pending += _named_by(plain)
    return names
