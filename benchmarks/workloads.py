"""The runs that speed.py times. `python workloads.py NAME` does one and prints its summary."""

import json
import os
import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from railwatt import scenarios, sim
from railwatt.sim.toolkit import working_cpu_s
from railwatt.sim.world.run import check

SHARED = Path(os.environ.get("RAILWATT_SHARED") or Path(__file__).resolve().parents[2] / "shared")
DAY, DC_DAY = (SHARED / f"scenarios/yizhuang-{name}.toml" for name in ("day", "dc"))
TEN_DAYS = {"services.main.last": 5 * 3600 + 10 * 18 * 3600 - 180}
# About 75% and 55% of the day's uncontrolled peak, so that the limiters have work to do.
LIMITER_CAP, ALLOCATOR_CAP = ({"feeders.all.cap_kw": cap_kw} for cap_kw in (18_100, 13_300))
DELAYS = {"random_delays": {"probability_pct": 1, "mean_s": 60}}
# No two trains run alike, so none can take over the moves of another.
IRREGULAR = DELAYS | {"services.main.driver": "typical"}


class NumpyController:
    """Reads every speed and writes every limit each second, as SUMO's does. It never binds."""

    def act(self, state: sim.State) -> None:
        state.commands.power_limit_kw = np.where(state.trains.speed_kmh > 3.6, 9000.0, 4500.0)


def _limit_power(state: Any) -> None:
    for row in range(len(state.trains)):
        is_moving = state.trains.speed_kmh[row] > 3.6
        state.commands.power_limit_kw[row] = 9000.0 if is_moving else 4500.0


class NumbaController(sim.CompiledController):
    """The same, compiled as the manual shows."""

    def start(self, state: sim.State) -> Callable[[], Any]:
        return state.bind(_limit_power)


def _ten_lines(path: Path) -> sim.Scenario:
    """Ten separate copies of the line, each with its service and supply."""
    scenario = scenarios.load(path)
    line, service, dc = scenario.lines["yizhuang"], scenario.services["main"], scenario.supply.dc
    names = [f"line{number}" for number in range(10)]
    changes = {
        "lines": {
            name: line.replace(stations=[[f"{name} {s.name}", s.position_m] for s in line.stations])
            for name in names
        },
        "services": {name: service.replace(line=name) for name in names},
        "feeders": {name: scenario.feeders["all"].replace(line=name) for name in names},
    }
    if dc is not None:
        places = {f"{n} {x}": {"line": n, "position_m": x} for n in names for x in dc.substations_m}
        changes["supply"] = {"dc": dc.replace(line=None, substations_m=[], substations=places)}
    return scenario.replace(**changes)


def _long_dc_line() -> sim.Scenario:
    """The line five times end to end: one circuit with five times the trains and substations."""
    scenario = scenarios.load(DC_DAY)
    line, dc = scenario.lines["yizhuang"], scenario.supply.dc
    shifts_m = [number * line.end_m for number in range(5)]

    def repeated_m(places_m: Any) -> list[float]:
        return sorted({shift_m + x for shift_m in shifts_m for x in places_m})

    marks_m = repeated_m([station.position_m for station in line.stations])
    profiles = {
        key: [row.replace(from_m=row.from_m + s) for s in shifts_m for row in getattr(line, key)]
        for key in ("gradients", "speed_limits")
    }
    return scenario.replace(
        lines={"yizhuang": line.replace(stations=[[f"{x:g}", x] for x in marks_m], **profiles)},
        supply={"dc": dc.replace(substations_m=repeated_m(dc.substations_m))},
    )


def _day(spec: str = "none", overrides: dict[str, Any] | None = None) -> Callable[[], sim.Scenario]:
    return lambda: scenarios.load(DAY, {"controllers": [spec]} | (overrides or {}))


WORKLOADS: dict[str, Callable[[], sim.Scenario]] = {
    "plain": _day(),
    "trace": _day(),
    "fuzzy-notch": _day("fuzzy-notch", LIMITER_CAP),
    "eco-running": _day("eco-running"),
    "headway-hold": _day("headway-hold", DELAYS),
    "cooperative": _day("cooperative", DELAYS),
    "thinning": _day("thinning"),
    "cap-allocator": _day("cap-allocator", ALLOCATOR_CAP),
    "numpy-controller": lambda: scenarios.load(DAY).replace(controllers=[NumpyController()]),
    "numba-controller": lambda: scenarios.load(DAY).replace(controllers=[NumbaController()]),
    "late": _day("none", {"random_delays": {"probability_pct": 50, "mean_s": 5}}),
    "dc": lambda: scenarios.load(DC_DAY),
    "irregular": _day("none", IRREGULAR),
    "ten-lines": lambda: _ten_lines(DAY),
    "ten-days": _day("none", TEN_DAYS),
    "ten-days-trace": _day("none", TEN_DAYS),
    "dc-ten-lines": lambda: _ten_lines(DC_DAY),
    "dc-long-line": _long_dc_line,
}


def main(name: str) -> None:
    scenario = WORKLOADS[name]()
    # What loading does for a file, and what a trace imports, are no part of the rate.
    check(scenario)
    if name.endswith("trace"):
        import_module("railwatt.sim.trace.recorder")
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "run.h5") if name.endswith("trace") else None
        started_s = working_cpu_s()
        summary = sim.run(scenario, out=out).summary
        print(json.dumps(summary | {"with_prepare_cpu_s": working_cpu_s() - started_s}))


if __name__ == "__main__":
    main(sys.argv[1])
