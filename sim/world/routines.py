"""Compiled functions that a controller calls each second, and the world can call in its place."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from ..arrays import Table
from ..kernel.compiler.binding import Bound


class Routine:
    """What `State.bind` gives: a function, after the queries for the fields that it reads."""

    def __init__(self, queries: Sequence[Bound], function: Bound) -> None:
        self.queries, self.function = queries, function

    def __call__(self) -> Any:
        for query in self.queries:
            query.call()
        return self.function.call()


class MostlyCompiled(ABC):
    """A controller's second, where that needs Python only now and then."""

    @property
    @abstractmethod
    def routines(self) -> tuple[Callable[[], Any], ...]:
        """What the world calls in turn. If one gives True, it calls this object instead."""

    @abstractmethod
    def __call__(self) -> None:
        """All of the second's work, whatever the routines have already done of it."""


class Shortcuts:
    """Keeps one controller's row of the world's `shortcuts` in step with what it calls."""

    def __init__(self, row: Table) -> None:
        self._row = row
        self._routines: Sequence[Any] = ()

    def update(self, act: Callable[[], Any]) -> None:
        is_alone = isinstance(act, Routine)
        routines: Sequence[Any] = act.routines if isinstance(act, MostlyCompiled) else (act,)
        if routines == self._routines:
            return
        self._routines, self._row["code"] = routines, 0
        compiled = [routine for routine in routines if isinstance(routine, Routine)]
        calls = [(b, b is r.function) for r in compiled for b in (*r.queries, r.function)]
        rows = [
            (way.code, way.arguments.address, bound.reads_views, is_last and not is_alone)
            for bound, is_last in calls
            if (way := bound.shortcut) is not None
        ]
        if len(compiled) == len(routines) and len(rows) == len(calls) <= len(self._row):
            self._row[: len(rows)] = rows
