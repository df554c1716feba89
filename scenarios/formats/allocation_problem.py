"""Running-time allocation problems, read from files."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from ...controllers.solvers.checks import require
from ...controllers.solvers.run_curves.energy_time import energy_time_curve
from ...controllers.solvers.running_times.curves import CubicCurve, Curve, TableCurve
from ...controllers.solvers.running_times.problem import Allocation, Section, Total
from ...controllers.solvers.running_times.solver import allocate
from ...sim.files import PathLike
from ...sim.model.base import Count, Duration, Model, Name, NonNegative, Number, require_rising
from ...sim.railway.network import section_leg
from ..bundled import locate
from .documents import read_toml
from .errors import located
from .loading import TRACE_SUFFIXES, load_line, load_stock, require_format
from .overrides import with_overrides
from .references import path_in

MOST_SECTIONS = 2000

Figure = Annotated[Number, Field(ge=-1e9, le=1e9)]
Index = Annotated[Count, Field(ge=0)]


class _Bounded(Model):
    name: Name | None = None
    min_s: Duration | None = None
    max_s: Duration | None = None

    @property
    def bounds_s(self) -> tuple[float, float]:
        return self.min_s or 0.0, math.inf if self.max_s is None else self.max_s

    @model_validator(mode="after")
    def _check_bounds(self) -> Self:
        if self.bounds_s[0] > self.bounds_s[1]:
            raise ValueError(f"min_s ({self.min_s:g}) is above max_s ({self.max_s:g})")
        return self


class SectionKeys(_Bounded):
    """A section. Its curve is a cubic, a table, or the planner's for a track and a train."""

    time_from_energy: tuple[Figure, ...] = ()
    times_s: tuple[Duration, ...] = ()
    energies_kwh: tuple[Figure, ...] = ()
    track: Name | None = None
    train: Name | None = None
    section: Index = 0
    weight: NonNegative = 1.0
    current_s: Duration | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        kinds = (self.time_from_energy, self.times_s or self.energies_kwh, self.track or self.train)
        if sum(map(bool, kinds)) != 1:
            raise ValueError(
                "give one of: time_from_energy; times_s and energies_kwh; track and train"
            )
        if self.time_from_energy and len(self.time_from_energy) != 4:
            raise ValueError(
                f"time_from_energy: expected [a3, a2, a1, a0], got {len(self.time_from_energy)} "
                "values; a decimal comma would do that"
            )
        if self.time_from_energy and None in (self.min_s, self.max_s):
            raise ValueError("time_from_energy needs min_s and max_s")
        if (self.track is None) != (self.train is None):
            raise ValueError("give both track and train")
        require_rising("times_s", self.times_s)
        return self

    def curve(self, folder: Path, regen_credit: float) -> Curve:
        if self.track and self.train:
            line, stock = (
                load_line(path_in(folder, self.track)),
                load_stock(path_in(folder, self.train)),
            )
            return energy_time_curve(section_leg(line, stock, self.section), regen_credit)
        if self.times_s or self.energies_kwh:
            return TableCurve(np.array(self.times_s), np.array(self.energies_kwh))
        # Today's time may lie outside the bounds, and needs an energy too.
        times_s = [*self.bounds_s, self.current_s or self.bounds_s[0]]
        return CubicCurve(self.time_from_energy, min(times_s), max(times_s))


class TotalKeys(_Bounded):
    """Bounds on the summed time of some sections."""

    sections: Annotated[tuple[Index, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.min_s is None and self.max_s is None:
            raise ValueError("give min_s, max_s or both")
        if len(set(self.sections)) < len(self.sections):
            raise ValueError("sections names a section twice")
        return self


class ProblemKeys(Model):
    """The keys of a problem file."""

    format: Count
    name: str = ""
    description: str = ""
    multiple_of_s: Annotated[Number, Field(gt=0, le=3600)] | None = None
    regen_credit: Annotated[Number, Field(ge=0, le=1)] = 0.0
    sections: Annotated[tuple[SectionKeys, ...], Field(min_length=1, max_length=MOST_SECTIONS)]
    totals: Annotated[tuple[TotalKeys, ...], Field(max_length=MOST_SECTIONS)] = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        lacking = [index for index, keys in enumerate(self.sections) if keys.current_s is None]
        if 0 < len(lacking) < len(self.sections):
            raise ValueError(f"sections[{lacking[0]}]: give current_s for every section or none")
        return self


class SolvedProblem(NamedTuple):
    """The sections' names, their best times, and today's if the file gives them."""

    names: list[str]
    best: Allocation
    current: Allocation | None


def is_problem(source: PathLike) -> bool:
    """Whether a file or a bundled name is an allocation problem, and not a scenario."""
    path = locate(source)
    if path.suffix.lower() in TRACE_SUFFIXES:
        return False
    keys = read_toml(path).keys()
    return "sections" in keys or not keys & {"stock", "lines", "services"}


def solve_problem(source: PathLike, overrides: Mapping[str, Any] | None = None) -> SolvedProblem:
    """Read a problem file, or a bundled one by name, and find its best running times."""
    path = locate(source)
    data = read_toml(path)
    require_format(data, path)
    with located(path):
        data = with_overrides(data, overrides or {})
    problem, sections = ProblemKeys.parse(data, path), []
    for index, keys in enumerate(problem.sections):
        with located(f"{path}: sections[{index}]"):
            curve = keys.curve(path.parent, problem.regen_credit)
            first_s, last_s = curve.range_s
            require(
                keys.current_s is None or first_s - 0.01 <= keys.current_s <= last_s,
                f"current_s lies outside its curve, which runs from {first_s:g} to {last_s:g} s",
            )
        sections.append(Section(curve, *keys.bounds_s, keys.weight, keys.name or ""))
    totals = [Total(keys.sections, *keys.bounds_s, keys.name or "") for keys in problem.totals]
    with located(path):
        best = allocate(sections, totals, problem.multiple_of_s)
    current, current_s = None, [keys.current_s for keys in problem.sections]
    if None not in current_s:
        current = Allocation.at([section.curve for section in sections], np.array(current_s))
    return SolvedProblem([s.name or str(index) for index, s in enumerate(sections)], best, current)
