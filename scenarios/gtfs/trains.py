"""A whole train from one car's published facts. docs/import.md explains each figure filled in."""

from typing import NamedTuple

from ...sim import Stock
from ...sim.units import KILO, KMH
from ..formats.cars import Car, library

HIGHEST_DC_V = 5000
LOAD_SHARE = 0.2
"""Of a train's capacity, over the whole day and the whole line."""
AUXILIARY_KW_PER_M = 1.0
"""Heating, cooling, light and air, over the year."""
STANDBY_SHARE = 0.5
"""Of the auxiliaries, with the doors shut and nobody aboard."""
USUAL_CAR_M = 20.0

_PASSENGER_T = 0.07
_PASSENGERS_PER_M = {"tram": 6.5, "metro": 10.0, "rail": 6.5}
_ROTATING_MASS_PCT = 8
_TRACTION_EFFICIENCY_PCT, _REGEN_EFFICIENCY_PCT, _TRANSFORMER_EFFICIENCY = 87, 82, 0.95
_REGEN_FORCE_SHARE, _REGEN_POWER_SHARE, _REGEN_MIN_SPEED_KMH = 0.85, 1.3, 5

# Davis's formula for multiple units, in SI units.
_JOURNAL_N_PER_T, _AXLE_N, _FLANGE_N_PER_T_MPS = 6.37, 129.0, 0.494
_NOSE_N_PER_M2_MPS2, _CAR_N_PER_M2_MPS2 = 0.575, 0.0815
_METRES_PER_AXLE, _CROSS_SECTION_M2 = 5.0, 10.0
_STREAMLINED_ABOVE_KMH, _STREAMLINED_SHARE = 160, 0.5

_SPEEDS_KMH = {
    "tram": (60, 70, 80, 100),
    "metro": (80, 90, 100, 115, 130),
    "rail": (100, 120, 140, 160, 200, 250, 320),
}
_BRISKER_MPS2 = 0.2
_FASTEST_DC_KMH = 140


class Train(NamedTuple):
    """A stock, and what it was made from."""

    stock: Stock
    cars: float
    nominal_v: float
    label: str
    """A word for it: its mode, or its car's name."""
    origin: str
    is_given: bool = False
    """Whether the user gave the whole stock."""
    is_default: bool = False


def mode_cars(mode: str) -> list[Car]:
    """Cars for a mode, from the slowest to the fastest."""
    usual = library()[mode]
    return [
        usual.replace(
            max_speed_kmh=speed_kmh,
            max_acceleration_mps2=round((usual.max_acceleration_mps2 or 0) + extra_mps2, 1),
            nominal_v=usual_v(mode, speed_kmh),
        )
        for speed_kmh in _SPEEDS_KMH[mode]
        for extra_mps2 in (0, _BRISKER_MPS2)
    ]


def usual_v(mode: str, speed_kmh: float) -> float:
    is_main_line = mode == "rail" and speed_kmh > _FASTEST_DC_KMH
    return library()["intercity" if is_main_line else mode].nominal_v or 0.0


def usual_cars(car: Car, mode: str) -> float:
    """The car's own number, or as many as make a train of the mode's usual length."""
    usual = library()[mode]
    return car.cars or max(round(usual.length_m * (usual.cars or 1) / car.length_m), 1)


def train_of(car: Car, cars: float, mode: str, is_loaded: bool, label: str, origin: str) -> Train:
    """`cars` may be a mean. `is_loaded` adds a mean load, for a scenario that has no demand."""
    usual = library()[mode]
    speed_kmh = car.max_speed_kmh or usual.max_speed_kmh or 0.0
    acceleration_mps2 = car.max_acceleration_mps2 or usual.max_acceleration_mps2 or 0.0
    nominal_v = car.nominal_v or usual_v(mode, speed_kmh)
    length_m, empty_t = cars * car.length_m, cars * car.mass_t
    capacity = cars * (car.capacity_passengers or _PASSENGERS_PER_M[mode] * car.length_m)
    load_t = LOAD_SHARE * capacity * _PASSENGER_T
    mass_t = empty_t + load_t * is_loaded
    force_kn = (empty_t + load_t) * (1 + _ROTATING_MASS_PCT / 100) * acceleration_mps2
    base_speed_mps = 8 + speed_kmh / 20  # up to which the full force holds
    power_kw = cars * car.max_power_kw if car.max_power_kw else force_kn * base_speed_mps
    car_kw = AUXILIARY_KW_PER_M * car.length_m if car.auxiliary_kw is None else car.auxiliary_kw
    transformer_share = _TRANSFORMER_EFFICIENCY if nominal_v > HIGHEST_DC_V else 1
    keys = {
        "mass_t": mass_t,
        "length_m": length_m,
        "rotating_mass_pct": _ROTATING_MASS_PCT,
        "max_speed_kmh": speed_kmh,
        "max_force_kn": force_kn,
        "max_power_kw": power_kw,
        "max_acceleration_mps2": acceleration_mps2,
        "max_deceleration_mps2": car.max_deceleration_mps2 or acceleration_mps2,
        **_resistance(empty_t + load_t, length_m, speed_kmh),
        "traction_efficiency_pct": car.traction_efficiency_pct
        or _TRACTION_EFFICIENCY_PCT * transformer_share,
        "auxiliary_kw": cars * car_kw,
        "standby_kw": cars * car_kw * STANDBY_SHARE,
        "capacity_passengers": round(capacity),
    }
    if car.regenerates:
        keys |= {
            "max_regen_force_kn": _REGEN_FORCE_SHARE * force_kn,
            "max_regen_power_kw": _REGEN_POWER_SHARE * power_kw,
            "regen_min_speed_kmh": _REGEN_MIN_SPEED_KMH,
            "regen_efficiency_pct": car.regen_efficiency_pct
            or _REGEN_EFFICIENCY_PCT * transformer_share,
        }
    rounded = {key: float(f"{value:.5g}") for key, value in keys.items()}
    return Train(Stock.parse(rounded, f"{cars:g} cars of {label}"), cars, nominal_v, label, origin)


def _resistance(mass_t: float, length_m: float, speed_kmh: float) -> dict[str, float]:
    trailing_cars = max(length_m / USUAL_CAR_M - 1, 0)
    air = _CROSS_SECTION_M2 * (_NOSE_N_PER_M2_MPS2 + _CAR_N_PER_M2_MPS2 * trailing_cars)
    air *= _STREAMLINED_SHARE if speed_kmh > _STREAMLINED_ABOVE_KMH else 1
    return {
        "davis_a_kn": (_JOURNAL_N_PER_T * mass_t + _AXLE_N * length_m / _METRES_PER_AXLE) / KILO,
        "davis_b_kn_per_kmh": _FLANGE_N_PER_T_MPS * mass_t * KMH / KILO,
        "davis_c_kn_per_kmh2": air * KMH**2 / KILO,
    }
