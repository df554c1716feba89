"""Seeded random scenarios, and a controller that misbehaves."""

import numpy as np

from support import small_scenario


def random_stock(rng):
    mass_t = rng.uniform(40, 500)
    stock = {
        "mass_t": mass_t,
        "length_m": rng.choice([0, rng.uniform(20, 250)], p=[0.2, 0.8]),
        "rotating_mass_pct": rng.uniform(0, 12),
        "max_speed_kmh": rng.uniform(40, 160),
        "max_force_kn": mass_t * rng.uniform(0.6, 1.4),
        "max_power_kw": mass_t * rng.uniform(5, 20),
        "notches": int(rng.integers(1, 12)),
        "davis_a_kn": mass_t * rng.uniform(0.005, 0.03),
        "davis_b_kn_per_kmh": rng.uniform(0, 0.04),
        "davis_c_kn_per_kmh2": rng.uniform(0, 0.002),
        "max_regen_force_kn": mass_t * rng.uniform(0, 1.2),
        "max_regen_power_kw": mass_t * rng.uniform(3, 20),
        "regen_min_speed_kmh": rng.choice([0, 8]),
        "traction_efficiency_pct": rng.uniform(70, 100),
        "regen_efficiency_pct": rng.uniform(60, 100),
        "auxiliary_kw": rng.choice([0, 80]),
    }
    if rng.random() < 0.7:
        stock["max_deceleration_mps2"] = rng.uniform(0.4, 1.3)
    if rng.random() < 0.5 or "max_deceleration_mps2" not in stock:
        stock["max_friction_force_kn"] = mass_t * rng.uniform(0.45, 1)
    if rng.random() < 0.3:
        stock["max_acceleration_mps2"] = rng.uniform(0.4, 1.2)
    if rng.random() < 0.3:
        stock["tractive_effort"] = [[0, 1.2 * mass_t], [30, mass_t], [160, 0.3 * mass_t]]
    return stock


def random_scenario(seed, **keys):
    """One line, or sometimes a ring, with more trains than it can comfortably take."""
    rng = np.random.default_rng(seed)
    stations_m = np.append(0, np.cumsum(rng.uniform(150, 2500, rng.integers(2, 6))))
    length_m = stations_m[-1]

    def profile(low, high):
        starts_m = np.append(0, np.sort(rng.uniform(0, length_m, rng.integers(0, 12))))
        return np.column_stack([starts_m, rng.uniform(low, high, len(starts_m))]).tolist()

    line = {
        "speed_limits": profile(20, 140),
        "signalling": str(rng.choice(["fixed-block", "moving-block"])),
        "block_length_m": rng.uniform(100, 1200),
        "safety_margin_m": rng.uniform(0, 80),
    }
    if rng.random() < 0.25:
        line["ring_length_m"] = length_m + 2600 + rng.uniform(0, 500)
    else:
        line["gradients"] = profile(-30, 30)
    names = [chr(ord("A") + index) for index in range(len(stations_m))]
    trips = []
    for number in range(rng.integers(2, 16)):
        first = int(rng.integers(0, len(names) - 1))
        calls = names[first : first + 2] + [
            name for name in names[first + 2 :] if rng.random() < 0.7
        ]
        direction = "forward"
        if "ring_length_m" not in line and rng.random() < 0.4:
            calls, direction = calls[::-1], "reverse"
        trip = {"name": f"t{number}", "stations": calls, "direction": direction}
        trips.append(trip | {"departure": rng.uniform(0, 700)})
    service = {
        "trips": trips,
        "dwell_s": rng.choice([0, rng.uniform(5, 60)]),
        "supplement_pct": rng.uniform(0, 40),
        "driver": str(rng.choice(["on-time", "flat-out"])),
        "turnround_s": rng.choice([None, 30]),
    }
    stock = random_stock(rng)
    cap_kw = 80 * len(trips) + stock["max_power_kw"] * rng.uniform(0.5, 4)
    usual = {
        "feeders": {"all": {"line": "line", "cap_kw": cap_kw, "enforce": rng.random() < 0.5}},
        "random_delays": {"probability_pct": 20, "mean_s": 90},
        "step_s": rng.choice([0.25, 0.5, 1, 1, 2]),
        "seed": seed,
    }
    return small_scenario(stock, stations_m.tolist(), line, service, **usual | keys)


class Unruly:
    """Gives wild commands, changing them now and then."""

    def __init__(self, seed, stage):
        self.seed, self.stage = seed, stage

    def act(self, state):
        rng = np.random.default_rng([self.seed, int(state.time_s // 7)])
        draws = rng.random((6, len(state.trip_names)))[:, state.trains.trip]

        def pick(row, *values):
            return np.array(values, float)[(draws[row] * len(values)).astype(int)]

        commands = state.commands
        commands.target_speed_kmh = pick(0, -1, -1, -np.inf, 0, 1e-9, 17, 55, 1e9, np.inf)
        commands.brake_above_kmh = pick(1, -1, -1, -1, -1, 0, 30, 1e300, np.inf)
        commands.coast = draws[2] < 0.1
        commands.hold_until_s = pick(3, -1, -1, -1, -1, 0, state.time_s + 0.3, np.inf)
        commands.notch_limit = pick(4, np.inf, np.inf, 1e30, 99, 99, 3.7, 1, -5, -np.inf)
        commands.power_limit_kw = pick(5, np.inf, np.inf, np.inf, 1e300, 1e300, 400, 1e-6, -3)
