"""Helpers that the tests share."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from railwatt import sim

ROOT = Path(__file__).parents[1]
SHARED = Path(os.environ.get("RAILWATT_SHARED") or ROOT.parent / "shared").absolute()

# A train with closed-form motion: 1 m/s² up, 1 m/s² down, and nothing lost.
IDEAL = {
    "mass_t": 100,
    "max_speed_kmh": 72,
    "max_force_kn": 100,
    "max_deceleration_mps2": 1.0,
    "max_regen_force_kn": 1000,
}
METRO = {
    "mass_t": 200,
    "length_m": 100,
    "rotating_mass_pct": 8,
    "max_speed_kmh": 80,
    "max_force_kn": 220,
    "max_power_kw": 2200,
    "max_deceleration_mps2": 0.9,
    "max_regen_force_kn": 180,
    "max_regen_power_kw": 3000,
    "davis_a_kn": 3,
    "davis_b_kn_per_kmh": 0.02,
    "davis_c_kn_per_kmh2": 0.0007,
    "traction_efficiency_pct": 88,
    "regen_efficiency_pct": 82,
    "auxiliary_kw": 60,
}


def shared(relative):
    """A path under the shared reference data; the test is skipped where there is none."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"no reference data at {path}; set RAILWATT_SHARED")
    return path


def small_scenario(stock=METRO, stations_m=(0, 1000), line=(), service=(), **keys):
    """Stock `train` on line `line`, with stations A, B, ...; one trip, `main-F1`, at 60 s."""
    stations = [[chr(ord("A") + index), x] for index, x in enumerate(stations_m)]
    service = {"line": "line", "stock": "train", "direction": "forward"} | dict(service)
    if not service.keys() & {"first", "periods", "departures", "trips"}:
        service["departures"] = [60]
    data = {
        "stock": {"train": stock},
        "lines": {"line": {"stations": stations} | dict(line)},
        "services": {"main": service},
    }
    return sim.Scenario.parse(data | keys)


def railwatt(*arguments, **options):
    """Run the command line in a process of its own."""
    command = [sys.executable, "-m", "railwatt.cli", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


class Bound(sim.CompiledController):
    """A controller that is one compiled function with its arguments."""

    def __init__(self, function, *arguments):
        self.given = function, *arguments

    def start(self, state):
        return state.bind(*self.given)
