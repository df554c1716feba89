"""Answering a power-saving request, and writing the answer down."""

import json
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from ...sim import InputError, Scenario, run
from ...sim.files import PathLike, protecting, replacing, require_replaceable
from ...sim.world.engine import Progress
from ..formats.exporting import export_csv
from ..formats.loading import as_scenario
from ..formats.saving import save

if TYPE_CHECKING:
    from ...controllers.studies.days import DayDelays

# About this many simulated days make a plan.
_USUAL_DAYS = 40


@dataclass(frozen=True, eq=False)
class Plan:
    """`figures` is what `railwatt plan --json` prints; `scenario` runs the plan."""

    figures: dict[str, Any]
    scenario: Scenario
    _today: Scenario
    _shown: "DayDelays"
    """The unseen day that the report draws."""

    def write(self, out: PathLike) -> dict[str, Path]:
        """Write the scenario, its timetable, the report and the figures. Return their paths."""
        from ...analysis import open_trace
        from ...analysis.report.plan import write_plan_report

        paths = plan_paths(out)
        with tempfile.TemporaryDirectory(prefix="railwatt-") as folder:
            traces = {}
            for name, scenario in (("today", self._today), ("plan", self.scenario)):
                run(self._shown.applied_to(scenario), out=Path(folder, f"{name}.h5"))
                traces[name] = open_trace(Path(folder, f"{name}.h5"))
            write_plan_report(self.figures, traces, paths["report"], title=self.scenario.name)
        with replacing(paths["figures"]) as partial:
            partial.write_text(json.dumps(self.figures, indent=2), encoding="utf-8")
        export_csv(self.scenario, paths["timetable"])
        save(self.scenario, paths["scenario"])
        return paths


def plan_paths(out: PathLike) -> dict[str, Path]:
    """The files of a plan in a folder, or beside `X.toml`. Only another plan is ever replaced."""
    out = Path(out)
    names = {"timetable": "timetable.csv", "report": "report.html", "figures": "plan.json"}
    if out.suffix.lower() == ".toml":
        paths = {"scenario": out} | {k: out.with_name(f"{out.stem}-{n}") for k, n in names.items()}
    else:
        paths = {"scenario": out / "scenario.toml"} | {k: out / n for k, n in names.items()}
    if paths["scenario"].parent.is_file():
        raise InputError(f"{paths['scenario'].parent}: it is a file, not a folder")
    # From Python, an earlier plan is replaced even if it was edited. A command protects it itself.
    with protecting(force=paths["figures"].is_file()):
        for path in paths.values():
            require_replaceable(path)
    return paths


def plan(
    scenario: Scenario | PathLike,
    *,
    save_pct: float | None = None,
    cap_kw: float | None = None,
    window: str | None = None,
    shorter: Mapping[str, str] | None = None,
    without: Sequence[str] = (),
    max_shift_s: int = 10,
    max_early_s: int | None = None,
    delays: Literal["none", "light", "heavy"] = "light",
    cheapest: bool = False,
    value_of_time: float | None = None,
    jobs: int | None = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Plan:
    """Meet a saving, a cap on the whole supply, or both, with the least added passenger time.

    The request is met as the scenario stands and under `delays`, and the plan is then judged on
    days that the search has not seen. `cheapest` minimises the tariff's cost plus `value_of_time`
    for each passenger-hour. `shorter` offers a shorter stock for each that it names. `without`
    bars `cooperative`, `reallocation`, `longer-running`, `shifts` or `cancellations`. Days are run
    in `jobs` processes (None is one per core), or on the Dask cluster at `scheduler`. A request
    that cannot be met raises `InfeasibleError`, which says what can.
    """
    from ...controllers.studies.plan.figures import figures_of
    from ...controllers.studies.plan.request import Request
    from ...controllers.studies.plan.search import Planner
    from ...controllers.studies.plan.trials import TrialRunner
    from .days import day_runner

    asked = {"save_pct": save_pct, "cap_kw": cap_kw, "window": window, "delays": delays}
    asked |= {"cheapest": cheapest, "value_of_time": value_of_time}
    allowed = {"max_shift_s": max_shift_s, "max_early_s": max_early_s}
    request = Request.parse(asked | allowed | {"shorter": shorter or {}, "without": without})
    scenario = as_scenario(scenario)
    if cheapest and not (scenario.tariff and scenario.tariff.has_prices):
        raise InputError("--cheapest needs a [tariff] with prices in the scenario")
    if cheapest and scenario.demand is None:
        raise InputError("--cheapest needs a [demand] in the scenario, to count passengers' time")
    run_days, done = day_runner(jobs, scheduler), 0

    def run_and_count(days: Sequence[Any]) -> list[Any]:
        nonlocal done
        seen, done = run_days(days), done + len(days)
        if progress is not None:
            progress(1 - 0.2 ** (done / _USUAL_DAYS))
        return seen

    runner = TrialRunner(scenario, request, run_and_count)
    planner = Planner(runner)
    best = planner.best()
    planned = best.scenario.replace(name=f"{scenario.name}: {request.text}")
    shown = runner.days.unseen(request.delays)[0]
    return Plan(figures_of(runner, planner, best), planned, runner.today, shown)
