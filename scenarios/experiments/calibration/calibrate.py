"""From a scenario and its meter readings to the fitted scenario."""

import os
import warnings
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ....sim import InputError, Scenario
from ....sim.arrays import Table
from ....sim.errors import InputWarning
from ....sim.files import PathLike
from ....sim.model.tariff import WEEKDAYS
from ....sim.units import DAY_S, HOUR_S, PERCENT
from ....sim.world.engine import Progress
from ....sim.world.meters import Metered, MeterTally
from ....sim.world.run import check
from ....sim.world.window import timetable_span
from ...formats.loading import as_scenario
from ...formats.tables.columns import TableFile
from ...formats.tables.meters import Readings, read_readings
from ...formats.tables.moments import as_weekdays
from ..jobs import Job, stack_of
from ..processes import run_locally
from .account import Calibration, account_of
from .figures import Figures
from .fit import Problem
from .meters import Meters
from .observations import Observations

# Beyond this factor between the meter and the simulation, a unit or a period is wrong.
_MOST_MISMATCH = 10.0
_USUAL_RUNS = 22


def calibrate(
    scenario: Scenario | PathLike,
    meter: PathLike | Mapping[str, Any],
    *,
    days: str | None = None,
    other_days_pct: float = 100.0,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> Calibration:
    """Fit load, auxiliaries, base load, efficiency and driving margin to meter readings.

    `meter` is a table's file, or a mapping of `file` and a table's other keys. `days`, such as
    `"mon-fri"`, are those on which the scenario's timetable runs. On the others, shorter readings
    are left out, and in a bill the trains draw `other_days_pct` of that timetable's energy. `jobs`
    is the number of processes; None is one per core.
    """
    if not 0 <= other_days_pct <= 200:
        raise InputError(f"other_days_pct must be from 0 to 200, got {other_days_pct!r}")
    scenario = as_scenario(scenario)
    meters = Meters(scenario)
    readings = read_readings(_table_file(meter), meters.named)
    tables = check(scenario)
    weekdays = _weekdays(days, other_days_pct, readings)
    observed = Observations(readings, timetable_span(tables), weekdays, other_days_pct * PERCENT)
    runner = _Runner(scenario, meters, observed.meter_names, jobs, progress)
    [before] = runner.run([scenario], 0)
    if isinstance(before, Exception):
        raise before
    before_kw = observed.simulated_kw(before)
    scale = _mismatch(observed, before_kw, readings.source)
    run_h = max(before.times_s[-1] - before.times_s[0], DAY_S) / HOUR_S
    figures = Figures(scenario, tables.trips, scale * abs(before.summary["supplied_kwh"]) / run_h)
    means, deviations, least, most = np.array([figure[2:] for figure in figures.all]).T
    runs = {np.zeros(len(means)).tobytes(): before}

    def model(points: Sequence[Table], day: int) -> list[Table | None]:
        found = runner.run([_trial(figures, means + deviations * x) for x in points], day)
        if day == 0 and isinstance(found[0], Metered):
            runs[points[0].tobytes()] = found[0]
        return [observed.simulated_kw(r) if isinstance(r, Metered) else None for r in found]

    bounds = (least - means) / deviations, (most - means) / deviations
    problem = Problem(model, observed.metered_kw, observed.meters, observed.least_sizes_kw, bounds)
    fit = problem.fit(before_kw)
    summaries = before.summary, runs[fit.point.tobytes()].summary
    return account_of(figures, fit, observed, summaries, Path(readings.source).name)


def _table_file(meter: PathLike | Mapping[str, Any]) -> TableFile:
    keys = dict(meter) if isinstance(meter, Mapping) else {"file": meter}
    if isinstance(keys.get("file"), os.PathLike):
        keys["file"] = os.fspath(keys["file"])
    file = TableFile.parse(keys, "meter", Path())
    return file._replace(how_to_say="""as in --meter '{ file = "...", ... }'""")


def _weekdays(days: str | None, other_days_pct: float, readings: Readings) -> Sequence[str]:
    if days is not None:
        if readings.date is None:
            raise InputError(f"{readings.source}: the readings have no dates to choose days by")
        try:
            return as_weekdays(days)
        except ValueError as error:
            raise InputError(f"days: {error}") from None
    if other_days_pct != 100:
        raise InputError("a share for the other days needs the timetable's own: add --days mon-fri")
    if readings.date is not None:
        # The small hours belong to the day before.
        first = int(readings.starts_s.min() // DAY_S)
        last = int((readings.ends_s.max() - DAY_S / 4) // DAY_S)
        are_weekend = {(readings.date.weekday() + day) % 7 >= 5 for day in range(first, last + 1)}
        if len(are_weekend) > 1:
            warnings.warn(
                f"{readings.source}: the timetable is taken to run on weekdays and weekends alike; "
                "if it does not, add --days mon-fri, and for a bill --other-days-pct",
                InputWarning,
                stacklevel=3,
            )
    return WEEKDAYS


def _mismatch(observed: Observations, simulated_kw: Table, source: str) -> float:
    """The metered energy over the simulated."""
    metered_kwh, simulated_kwh = (
        float(np.abs(powers_kw) @ observed.hours)
        for powers_kw in (observed.metered_kw, simulated_kw)
    )
    if not simulated_kwh / _MOST_MISMATCH < metered_kwh < simulated_kwh * _MOST_MISMATCH:
        raise InputError(
            f"{source}: the readings add up to {metered_kwh:,.0f} kWh, but the scenario gives "
            f"{simulated_kwh:,.0f} kWh for the same periods, which is too far off to fit; "
            "check the unit, the periods, and that the scenario has all the trains on the meter"
        )
    return metered_kwh / simulated_kwh


def _trial(figures: Figures, values: Table) -> Scenario | Exception:
    try:
        return figures.applied(values.tolist())
    except InputError as error:
        return error


class _Runner:
    """Runs variants of a scenario, under its own controllers, and reads their meters."""

    def __init__(
        self,
        scenario: Scenario,
        meters: Meters,
        names: Sequence[str],
        jobs: int | None,
        progress: Progress | None,
    ) -> None:
        self._stack, self._meters, self._names = stack_of(scenario.controllers), meters, names
        self._jobs, self._progress, self._done = jobs, progress, 0

    def run(self, scenarios: Sequence[Scenario | Exception], day: int) -> list[Metered | Exception]:
        found: list[Any] = list(scenarios)
        places = [place for place, each in enumerate(scenarios) if isinstance(each, Scenario)]
        work = [self._job(found[place], day) for place in places]

        def show(share: float) -> None:
            done = self._done + share * len(work)
            if self._progress is not None:
                self._progress(done / max(_USUAL_RUNS, done + 2))

        with closing(run_locally(work, self._jobs if len(work) > 1 else 1, show)) as outcomes:
            for index, outcome in outcomes:
                found[places[index]] = outcome.error or outcome.measured
        self._done += len(work)
        return found

    def _job(self, scenario: Scenario, day: int) -> Job:
        tally = MeterTally(self._meters.feeders(self._names))
        bare = self._meters.with_meters(scenario).replace(controllers=())
        return Job(
            bare, self._stack, scenario.seed ^ day, processes=(tally,), measure=tally.metered
        )
