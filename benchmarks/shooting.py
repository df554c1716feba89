"""A peer for the run-curve planner: the same problem by multiple shooting, with CasADi and IPOPT.

It shares the leg's limits and gradients with the planner, and nothing else.
"""

from collections.abc import Callable

import casadi
import numpy as np

from railwatt.sim.railway.leg import Leg


def _grid_m(leg: Leg, intervals: int) -> np.ndarray:
    """Points that crowd towards both stops, and one at each change of limit, gradient or curve."""
    even_m = leg.length_m * (1 - np.cos(np.linspace(0, np.pi, intervals + 1))) / 2
    keys = ("limit_mps", "gradient", "curve")
    changes = np.any([np.diff(leg.segments[key]) != 0 for key in keys], axis=0)
    breaks_m = leg.segments["start_m"][1:][changes]
    return np.unique(np.append(even_m, breaks_m).round(3))


def shooting_solver(leg: Leg, regen_credit: float, intervals: int) -> Callable[[float], float]:
    """Build the problem, and return a function from a running time to the least energy in kWh."""
    stock, grid_m = leg.stocks[0], _grid_m(leg, intervals)
    lengths_m, middles_m = np.diff(grid_m), (grid_m[:-1] + grid_m[1:]) / 2
    under = leg.segments[leg.segment_at(middles_m)]
    slopes = under["gradient"] + under["gradient_per_m"] * (middles_m - under["start_m"])
    limits_mps = np.minimum(np.append(0, under["limit_mps"]), np.append(under["limit_mps"], 0))
    count, inertia_kg = len(lengths_m), stock.inertia_kg

    # Forces are per unit of inertia, which keeps the problem well scaled.
    speed = casadi.SX.sym("speed", count + 1)
    pull, electric, friction = (casadi.SX.sym(name, count) for name in ("p", "e", "f"))
    mean = (speed[:-1] + speed[1:]) / 2
    drag_n = stock.davis_a_n + stock.davis_b_n_per_mps * mean + stock.davis_c_n_per_mps2 * mean**2
    drag_n += stock.mass_kg * 9.81 * (slopes + under["curve"])
    acceleration = (speed[1:] ** 2 - speed[:-1] ** 2) / (2 * lengths_m)
    rows = [
        (acceleration - pull + electric + friction + drag_n / inertia_kg, 0, 0),
        (acceleration, -stock.max_deceleration_mps2, stock.max_acceleration_mps2),
        (pull * mean, -np.inf, stock.max_power_w / inertia_kg),
        (electric * mean, -np.inf, stock.max_regen_power_w / inertia_kg),
    ]
    net = pull / stock.traction_efficiency - regen_credit * stock.regen_efficiency * electric
    problem = {
        "x": casadi.vertcat(speed, pull, electric, friction),
        "f": casadi.dot(net, lengths_m),
        "g": casadi.vertcat(*(row[0] for row in rows), casadi.sum1(lengths_m / mean)),
    }
    options = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes", "tol": 1e-6}}
    solver = casadi.nlpsol("run", "ipopt", problem, options)
    forces_n = [stock.max_force_n, stock.max_regen_force_n, stock.max_friction_force_n]

    def solve(time_s: float) -> float:
        found = solver(
            x0=np.append(limits_mps.clip(max=leg.length_m / time_s), np.zeros(3 * count)),
            lbx=0,
            ubx=np.append(limits_mps, np.repeat(forces_n, count) / inertia_kg),
            lbg=np.append(np.repeat([row[1] for row in rows], count), 0),
            ubg=np.append(np.repeat([row[2] for row in rows], count), time_s),
        )
        if not solver.stats()["success"]:
            raise RuntimeError(f"IPOPT: {solver.stats()['return_status']}")
        return float(found["f"]) * inertia_kg / 3.6e6

    return solve
