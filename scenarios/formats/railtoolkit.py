"""railtoolkit's YAML running paths and rolling stock (schemas 2022.05 and 2024.07).

A train is read as TrainRuns.jl reads it: fully loaded, and braking at a constant rate.
"""

from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np

from ...sim import InputError
from ...sim.errors import unknown
from ...sim.model.base import require_rising
from ...sim.toolkit import GRAVITY_MPS2
from ...sim.units import KILO, PERMILLE
from .documents import read_yaml, reading

# A misspelling of one of these would pass for its default.
_OPTIONAL_KEYS = (
    *("base_resistance", "rolling_resistance", "air_resistance", "a_braking"),
    *("load_limit", "mass_traction", "rotation_mass", "speed_limit"),
)
_SECTION_KEYS = ("position", "speed", "resistance")
_POWERED = ("traction unit", "multiple unit")
_PASSENGER_BRAKE_MPS2, _FREIGHT_BRAKE_MPS2 = 0.375, 0.225
_DEFAULT_ROTATION = {True: 1.09, False: 1.06}  # by whether the vehicle is powered

# The terms of a resistance formula, as coefficients of 1, V and V² with V in km/h.
_CONSTANT = np.array([1.0, 0.0, 0.0])
_LINEAR = np.array([0.0, 1.0, 0.0]) / 100
_STILL_AIR = np.array([0.0, 0.0, 1.0]) / 100**2
_HEADWIND = np.array([15.0**2, 2 * 15.0, 1.0]) / 100**2  # ((V + 15) / 100)²


def _first(path: Path, data: Any, key: str) -> dict[str, Any]:
    if not isinstance(data, dict) or not isinstance(data.get(key), list) or not data[key]:
        raise InputError(f"{path}: not a railtoolkit file with {key!r}")
    if len(data[key]) > 1:
        raise InputError(f"{path}: {key}: holds {len(data[key])}; give a file with just one")
    return data[key][0]


def read_path(path: Path, line_name: str) -> dict[str, Any]:
    """The keys of a line, with a station at each end of the path, which runs forward on it."""
    running_path = _first(path, read_yaml(path), "paths")
    with reading(path, "characteristic_sections"):
        rows = [_section(row) for row in running_path["characteristic_sections"]]
        first_m, last_m = rows[0]["position"], rows[-1]["position"]
        if first_m > last_m:
            rows = [row | {"position": first_m + last_m - row["position"]} for row in rows]
        require_rising("position", [row["position"] for row in rows])
        if "speed" not in rows[0]:
            raise ValueError("the first section has no speed")
        # A section that leaves a value out keeps the one before.
        return {
            "stations": [[f"{line_name} {n}", x] for n, x in enumerate(sorted((first_m, last_m)))],
            "speed_limits": [[r["position"], r["speed"]] for r in rows[:-1] if "speed" in r],
            "gradients": [[r["position"], r["resistance"]] for r in rows[:-1] if "resistance" in r],
        }


def _section(row: Any) -> dict[str, float]:
    keys = row if isinstance(row, dict) else dict(zip(_SECTION_KEYS, row, strict=True))
    for key in keys.keys() - set(_SECTION_KEYS):
        raise ValueError(unknown("key", str(key), _SECTION_KEYS))
    return {key: float(value) for key, value in keys.items()}


def read_train(path: Path) -> dict[str, Any]:
    """The keys of a stock. In a file without trains, a lone vehicle is the train."""
    data = read_yaml(path)
    if isinstance(data, dict) and "vehicles" in data and not data.get("trains"):
        vehicles = [_first(path, data, "vehicles")]
    else:
        train = _first(path, data, "trains")
        with reading(path, "vehicles"):
            by_id = {vehicle["id"]: vehicle for vehicle in data["vehicles"]}
        with reading(path, "formation"):
            vehicles = [by_id[name] for name in train["formation"]]
    with reading(path, "vehicles"):
        return _stock(vehicles)


def _is_powered(vehicle: dict[str, Any]) -> bool:
    return vehicle["vehicle_type"] in _POWERED


def _loaded_t(vehicle: dict[str, Any]) -> float:
    return float(vehicle["mass"]) + float(vehicle.get("load_limit", 0))


def _stock(vehicles: list[dict[str, Any]]) -> dict[str, Any]:
    powered = [vehicle for vehicle in vehicles if _is_powered(vehicle)]
    for key in {key for vehicle in vehicles for key in vehicle}.difference(_OPTIONAL_KEYS):
        if near := get_close_matches(str(key), _OPTIONAL_KEYS, n=1, cutoff=0.88):
            raise ValueError(f"unknown key {key!r}; did you mean {near[0]!r}?")
    if not powered:
        raise ValueError("the formation has no traction unit or multiple unit")
    if not any("speed_limit" in vehicle for vehicle in vehicles):
        raise KeyError("speed_limit")
    rotation = np.average(
        [float(v.get("rotation_mass", _DEFAULT_ROTATION[_is_powered(v)])) for v in vehicles],
        weights=[float(vehicle["mass"]) for vehicle in vehicles],
    )
    davis_kn = sum(map(_resistance_t_permille, vehicles), np.zeros(3)) * PERMILLE * GRAVITY_MPS2
    carries_people = any(v["vehicle_type"] in ("passenger", "multiple unit") for v in vehicles)
    usual_mps2 = _PASSENGER_BRAKE_MPS2 if carries_people else _FREIGHT_BRAKE_MPS2
    rates_mps2 = [
        abs(float(vehicle["a_braking"])) for vehicle in vehicles if "a_braking" in vehicle
    ]
    curves = [np.array(vehicle["tractive_effort"], dtype=float).T for vehicle in powered]
    for speeds, _ in curves:
        require_rising("tractive_effort: speed", speeds)
    speeds_kmh = np.unique(np.concatenate([speeds for speeds, _ in curves]))
    forces_n = np.sum([np.interp(speeds_kmh, speeds, forces) for speeds, forces in curves], axis=0)
    return {
        "mass_t": sum(map(_loaded_t, vehicles)),
        "length_m": sum(float(vehicle["length"]) for vehicle in vehicles),
        "rotating_mass_pct": float(100 * (rotation - 1)),
        "max_speed_kmh": min(float(v["speed_limit"]) for v in vehicles if "speed_limit" in v),
        "tractive_effort": np.column_stack([speeds_kmh, forces_n / KILO]).tolist(),
        "davis_a_kn": float(davis_kn[0]),
        "davis_b_kn_per_kmh": float(davis_kn[1]),
        "davis_c_kn_per_kmh2": float(davis_kn[2]),
        "max_deceleration_mps2": min(rates_mps2, default=usual_mps2),
    }


def _resistance_t_permille(vehicle: dict[str, Any]) -> Any:
    base, rolling, air = (
        float(vehicle.get(f"{kind}_resistance", 0)) for kind in ("base", "rolling", "air")
    )
    if _is_powered(vehicle):
        empty_t = float(vehicle["mass"])
        driven_t = float(vehicle.get("mass_traction", empty_t))
        on_axles = base * driven_t + rolling * (empty_t - driven_t)
        return on_axles * _CONSTANT + air * empty_t * _HEADWIND
    if vehicle["vehicle_type"] == "freight":
        return _loaded_t(vehicle) * (base * _CONSTANT + air * _STILL_AIR)
    return _loaded_t(vehicle) * (base * _CONSTANT + rolling * _LINEAR + air * _HEADWIND)
