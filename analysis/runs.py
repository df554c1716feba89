"""Whatever stands for a run: a trace, its path, or the result that `sim.run` gave."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NoReturn

import numpy as np

from ..sim import InputError, Result, Scenario
from ..sim.arrays import Table
from ..sim.files import PathLike
from ..sim.units import KILO
from .trace import Trace

Run = Trace | Result | PathLike
Runs = Run | Sequence[Run] | Mapping[str, Run]

_PASS_OUT = 'run it with sim.run(scenario, out="run.h5"), and pass that result or "run.h5"'


class _Untraced(Trace):
    """A result that has no file. It has the stops, the trips and the whole system's power."""

    _has_steps = False

    def __init__(self, result: Result, cause: str) -> None:
        self._cause = cause
        self.path: Any = _Name(result.scenario.name or "result")
        self.scenario, self.controllers = result.scenario, result._controllers
        self.summary, self.energy_kwh = result.summary, result.energy_kwh
        self.step_s, self.start_s = result.scenario.step_s, result._start_s
        self._steps = len(result._supplied_w)
        self.end_s = self.start_s + self._steps * self.step_s
        self._groups: dict[str, dict[str, Table]] = {
            "": {
                "time_s": self.start_s + np.arange(self._steps) * self.step_s,
                "supplied_kw": result._supplied_w / KILO,
            },
            "stops": result._stop_columns(),
            "trips": result._trip_columns(),
            "stations": {"name": np.array(result._tables.station_names, object)},
            "lines": {"name": np.array(list(result.scenario.lines), object)},
        }

    def _file(self) -> NoReturn:
        raise InputError(f"this needs the run's trace, but {self._cause}: {_PASS_OUT}")

    def _read(self, name: str, rows: Any = ()) -> Table:
        group, _, column = name.rpartition("/")
        if column not in self._groups.get(group, ()):
            self._file()
        return self._groups[group][column][rows].copy()

    def _column_names(self, group: str) -> list[str]:
        return list(self._groups.get(group) or self._file())

    def _flag_meanings(self, group: str) -> dict[str, Any]:
        return {}


class _Name(str):
    """Stands where messages and legends would name a file."""

    name = stem = property(str)


def open_trace(path: Run) -> Trace:
    """Open a trace that `sim.run` or `railwatt run` wrote, by its path or by its result."""
    if isinstance(path, Trace):
        return path
    if isinstance(path, str | os.PathLike):
        return Trace(path)
    if isinstance(path, Result):
        return _trace_of(path)
    if isinstance(path, Scenario):
        raise InputError(f"a scenario has no results yet: {_PASS_OUT}")
    if isinstance(path, list | tuple | dict) or hasattr(path, "traces"):
        raise InputError(
            f"expected one run, not a {type(path).__name__}: pass one trace, result or path at a "
            "time; a comparison's are in its .traces"
        )
    raise InputError(
        f"expected a run, not a {type(path).__name__}: pass the result of sim.run, a trace, or a "
        "trace's path"
    )


def _trace_of(result: Result) -> Trace:
    path = result._trace_path
    if path is None:
        return _Untraced(result, "it was run without out")
    if not path.is_file():
        return _Untraced(result, f"{path} is gone")
    trace = Trace(path)
    # The CPU time tells any two runs apart.
    if trace.summary["sim_cpu_s"] != result.summary["sim_cpu_s"]:
        return _Untraced(result, f"another run has replaced {path}")
    return trace


def named_runs(runs: Runs) -> dict[str, Trace]:
    """Traces under the given names, else their controllers' or, if those repeat, their files'."""
    given: Any = getattr(runs, "traces", runs)
    if (
        not isinstance(given, Iterable)
        or isinstance(given, str | Scenario)
        or hasattr(given, "shape")
    ):
        given = [given]
    if isinstance(given, Mapping):
        names, traces = list(map(str, given)), list(map(open_trace, given.values()))
    else:
        traces = list(map(open_trace, given))
        names = [trace._spec for trace in traces]
        if len(set(names)) < len(names):
            names = [trace.path.stem for trace in traces]
    if not traces:
        hint = "; to keep a comparison's, give compare a folder as out" if given is not runs else ""
        raise InputError(f"give at least one trace{hint}")
    return dict(zip(distinct(names), traces, strict=True))


def distinct(names: Iterable[str]) -> list[str]:
    """The names, with a number after each repeat."""
    found: list[str] = []
    for name in names:
        candidate, count = name, 1
        while candidate in found:
            count += 1
            candidate = f"{name} ({count})"
        found.append(candidate)
    return found
