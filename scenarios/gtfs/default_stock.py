"""Trains for a timetable whose own are not known. Every figure is assumed."""

from typing import NamedTuple

from ...sim import Stock


class _Kind(NamedTuple):
    mass_t: int
    length_m: int
    capacity_passengers: int
    auxiliary_kw: int
    acceleration_mps2: float
    speeds_kmh: tuple[int, ...]


_KINDS = {
    "tram": _Kind(50, 35, 220, 25, 1.2, (60, 70, 80, 100)),
    "metro": _Kind(200, 120, 1200, 100, 1.0, (80, 90, 100, 115, 130)),
    "rail": _Kind(280, 160, 1000, 140, 0.9, (100, 120, 140, 160, 200, 250, 320)),
}
_BRISKER_MPS2 = 0.2
_ROTATING_MASS_PCT = 8


def candidates(mode: str) -> list[Stock]:
    """Multiple units for a mode, from the most modest to the fastest."""
    kind = _KINDS[mode]
    return [
        _train(kind, speed_kmh, kind.acceleration_mps2 + extra_mps2)
        for speed_kmh in kind.speeds_kmh
        for extra_mps2 in (0, _BRISKER_MPS2)
    ]


def _train(kind: _Kind, speed_kmh: int, acceleration_mps2: float) -> Stock:
    force_kn = round(kind.mass_t * (1 + _ROTATING_MASS_PCT / 100) * acceleration_mps2)
    base_speed_mps = 8 + speed_kmh / 20  # up to which the full force holds
    power_kw = round(force_kn * base_speed_mps, -1)
    return Stock.parse(
        {
            "mass_t": kind.mass_t,
            "length_m": kind.length_m,
            "rotating_mass_pct": _ROTATING_MASS_PCT,
            "max_speed_kmh": speed_kmh,
            "max_force_kn": force_kn,
            "max_power_kw": power_kw,
            "max_deceleration_mps2": round(acceleration_mps2, 1),
            "max_regen_force_kn": round(0.85 * force_kn),
            "max_regen_power_kw": round(1.3 * power_kw, -1),
            "regen_min_speed_kmh": 5,
            "davis_a_kn": round(0.014 * kind.mass_t, 2),
            "davis_b_kn_per_kmh": round(1e-4 * kind.mass_t, 4),
            "davis_c_kn_per_kmh2": round(2e-4 + 2e-6 * kind.length_m, 6),
            "traction_efficiency_pct": 87,
            "regen_efficiency_pct": 82,
            "auxiliary_kw": kind.auxiliary_kw,
            "capacity_passengers": kind.capacity_passengers,
        }
    )
