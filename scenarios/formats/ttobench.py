"""TTOBench's JSON tracks and trains."""

from pathlib import Path
from typing import Any

from ...sim import InputError
from ...sim.errors import unknown
from .documents import read_json, reading
from .text import folded
from .tunnels import TunnelDrag

_METRES = {"m": 1.0, "km": 1000.0}
_KMH = {"km/h": 1.0, "m/s": 3.6}
_KN = {"kN": 1.0, "N": 1e-3}
_KW = {"kW": 1.0, "W": 1e-3, "MW": 1e3}
_PERCENT = {"%": 1.0, "-": 100.0}
_ACCELERATION = {"m/s^2": 1.0}


def _per_speed(power: int) -> dict[str, float]:
    exponent = "^2" if power == 2 else ""
    return {
        f"{force}/({speed}){exponent}": kn / kmh**power
        for force, kn in _KN.items()
        for speed, kmh in _KMH.items()
    }


_TRAIN_KEYS = {
    "mass": ("mass_t", {"kg": 1e-3, "t": 1.0}),
    "length": ("length_m", _METRES),
    "rho": ("rotating_mass_pct", _PERCENT),
    "max speed": ("max_speed_kmh", _KMH),
    "max traction force": ("max_force_kn", _KN),
    "max traction power": ("max_power_kw", _KW),
    "max acceleration": ("max_acceleration_mps2", _ACCELERATION),
    "max deceleration": ("max_deceleration_mps2", _ACCELERATION),
    "max reg braking force": ("max_regen_force_kn", _KN),
    "max reg braking power": ("max_regen_power_kw", _KW),
    "max pn braking force": ("max_friction_force_kn", _KN),
    "rolling resistance r0": ("davis_a_kn", _KN),
    "rolling resistance r1": ("davis_b_kn_per_kmh", _per_speed(1)),
    "rolling resistance r2": ("davis_c_kn_per_kmh2", _per_speed(2)),
    "efficiency traction": ("traction_efficiency_pct", _PERCENT),
    "efficiency reg brake": ("regen_efficiency_pct", _PERCENT),
}


# Braking curves for ETCS have no part in the model.
_OTHER_TRAIN_KEYS = (
    "metadata",
    "num seats",
    "num coaches",
    "tunnel resistance",
    "ETCS braking data",
)


def _scale(unit: str, scales: dict[str, float]) -> float:
    for known, scale in scales.items():
        if folded(known) == folded(str(unit)):
            return scale
    raise ValueError(unknown("unit", str(unit), scales))


def _document(path: Path, kind: str, required: str) -> dict[str, Any]:
    data = read_json(path)
    if not isinstance(data, dict) or required not in data:
        raise InputError(f"{path}: not a TTOBench {kind}: it has no {required!r}")
    return data


def read_train(path: Path) -> dict[str, Any]:
    """The keys of a stock."""
    stock = {}
    for key, entry in _document(path, "train", "mass").items():
        if key in _TRAIN_KEYS:
            name, scales = _TRAIN_KEYS[key]
            with reading(path, key):
                stock[name] = float(entry["value"]) * _scale(entry["unit"], scales)
                if key == "rho" and entry["unit"] == "-" and stock[name] >= 100:
                    stock[name] -= 100  # the factor itself, such as 1.06
        elif key not in _OTHER_TRAIN_KEYS:
            raise InputError(f"{path}: {unknown('key', key, _TRAIN_KEYS)}")
    return stock


def read_tunnel_drag(path: Path) -> TunnelDrag | None:
    """What a train's file says that tunnels add to its air resistance, if anything."""
    if (table := _document(path, "train", "mass").get("tunnel resistance")) is None:
        return None
    with reading(path, "tunnel resistance"):
        units, in_open = table["units"], read_train(path)["davis_c_kn_per_kmh2"]
        scales = _per_speed(2) | {"kg/m": _per_speed(2)["N/(m/s)^2"]}
        m2, scale = (
            _scale(units["cross section"], {"m^2": 1.0}),
            _scale(units["coefficient"], scales),
        )
        rows = sorted((float(area) * m2, float(k) * scale / in_open) for area, k in table["values"])
        if min(min(row) for row in rows) <= 0:
            raise ValueError("every value must be above 0")
        return TunnelDrag(*zip(*rows, strict=True))


def read_track(path: Path, line_name: str) -> dict[str, Any]:
    """The keys of a line. Its stops have no names, so they are numbered from 0."""
    data = _document(path, "track", "stops")
    known = ("metadata", "altitude", "stops", "speed limits", "gradients", "curvatures")
    known += ("tunnels", "ETCS braking data")
    for key in data.keys() - set(known):
        raise InputError(f"{path}: {unknown('key', key, known)}")
    with reading(path, "stops"):
        metres = _scale(data["stops"]["unit"], _METRES)
        marks_m = [float(stop) * metres for stop in data["stops"]["values"]]
    line: dict[str, Any] = {
        "stations": [[f"{line_name} {number}", x] for number, x in enumerate(marks_m)]
    }
    for key, name, column, scales in (
        ("speed limits", "speed_limits", "velocity", _KMH),
        ("gradients", "gradients", "slope", {"permil": 1.0}),
    ):
        if key in data:
            with reading(path, key):
                units = data[key]["units"]
                metres, scale = _scale(units["position"], _METRES), _scale(units[column], scales)
                line[name] = [[float(x) * metres, float(y) * scale] for x, y in data[key]["values"]]
    if "curvatures" in data:
        with reading(path, "curvatures"):
            line["curves"] = _curves(data["curvatures"])
    if "tunnels" in data:
        with reading(path, "tunnels"):
            line["tunnels"] = _tunnels(data["tunnels"])
    return line


def _tunnels(table: dict[str, Any]) -> list[dict[str, float]]:
    units = table["units"]
    metres, length_m = (_scale(units[key], _METRES) for key in ("position", "length"))
    m2 = _scale(units["cross section"], {"m^2": 1.0})
    return [
        {
            "from_m": round(float(position) * metres, 6),
            "to_m": round(float(position) * metres + float(length) * length_m, 6),
            "cross_section_m2": float(area) * m2,
        }
        for position, length, area in table["values"]
        if float(length) != 0
    ]


def _curves(table: dict[str, Any]) -> list[list[Any]]:
    """A transition counts at its mean curvature, which changes evenly along it."""
    metres = _scale(table["units"]["position"], _METRES)
    scales = [_scale(table["units"][f"radius at {end}"], _METRES) for end in ("start", "end")]
    rows = []
    for position, *radii in table["values"]:
        start, end = (1 / (float(r) * scale) for r, scale in zip(radii, scales, strict=True))
        total = abs(start) + abs(end)
        mean = total / 2 if start * end >= 0 else (start**2 + end**2) / (2 * total)
        rows.append([float(position) * metres, 1 / mean if mean else 0.0])
    return rows
