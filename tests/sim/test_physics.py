"""Motion and energy against closed forms, an independent integrator and published results."""

import csv
import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from railwatt import scenarios, sim
from support import IDEAL, METRO, shared, small_scenario

G = 9.81
FLAT_OUT = {"driver": "flat-out", "supplement_pct": 0}
HILLY = {
    "gradients": [[0, 0], [300, 18], [900, -25], [1700, 4], [2500, -6]],
    "speed_limits": [[0, 80], [1000, 45], [1200, 80], [2600, 60]],
    "curves": [[0, 0], [500, 350], [800, 0]],
}


def running_times_s(result):
    stops = result.stops
    same_trip = stops.trip.to_numpy()[1:] == stops.trip.to_numpy()[:-1]
    return (stops.arrival_s.to_numpy()[1:] - stops.departure_s.to_numpy()[:-1])[same_trip]


def test_constant_force_matches_the_closed_form():
    result = sim.run(small_scenario(IDEAL, service=FLAT_OUT))
    assert running_times_s(result) == pytest.approx([1000 / 20 + 20], abs=1e-6)
    kinetic_kwh = 0.5 * 100e3 * 20**2 / 3.6e6
    assert result.summary["traction_kwh"] == pytest.approx(kinetic_kwh)
    assert result.summary["regen_offered_kwh"] == pytest.approx(kinetic_kwh)


def test_departure_and_arrival_fall_inside_a_step():
    stops = sim.run(
        small_scenario(IDEAL, (0, 1005), service=FLAT_OUT | {"departures": [60.3]})
    ).stops
    assert stops.departure_s[0] == pytest.approx(60.3)
    assert stops.arrival_s[1] == pytest.approx(60.3 + 70.25)


def test_on_time_driver_cruises_at_the_lowest_speed_that_is_on_time(traced):
    trace = traced(small_scenario(IDEAL, service={"running_times_s": [110]}))
    # 1000 / v + v = 110 at v = 10 m/s.
    assert trace.trains.speed_kmh.max() == pytest.approx(36, abs=0.03)
    assert trace.stops.arrival_s[1] == pytest.approx(170, abs=0.05)


def test_acceleration_matches_an_independent_integrator(traced):
    def rates(_, state):
        kmh = state[1] * 3.6
        traction_n = min(220e3, 2200e3 / max(state[1], 1e-9))
        drag_n = 1e3 * (3 + 0.02 * kmh + 0.0007 * kmh**2) + 200e3 * G * (0.012 + 0.65 / 445)
        return [state[1], (traction_n - drag_n) / 216e3]

    line = {"gradients": [[-500, 12]], "curves": [[-500, 500]]}
    rows = traced(small_scenario(METRO, (0, 3000), line, FLAT_OUT)).trains.set_index("time_s")
    position_m, speed_mps = solve_ivp(rates, (0, 30), [0, 0], rtol=1e-9, max_step=0.1).y[:, -1]
    assert rows.position_m[90] == pytest.approx(position_m, rel=1e-3)
    assert rows.speed_kmh[90] == pytest.approx(speed_mps * 3.6, rel=1e-3)


def test_force_limited_braking_matches_the_closed_form():
    # No friction: 1,000 kW of electric brake down to 10 m/s, and 100 kN below that.
    brakes = {"max_regen_force_kn": 100, "max_regen_power_kw": 1000, "max_friction_force_kn": 0}
    stock = sim.Stock.parse(IDEAL | brakes | {"max_deceleration_mps2": None})
    brake_s, brake_m = 0.1 * (20**2 - 10**2) / 2 + 10, 0.1 * (20**3 - 10**3) / 3 + 50
    curve = sim.fastest_run(sim.Line.parse({"stations": [["A", 0], ["B", 1000]]}), stock)
    assert curve.time_s == pytest.approx(20 + (800 - brake_m) / 20 + brake_s, abs=0.01)


def test_work_against_gravity_changes_sign():
    def gravity_kwh(direction):
        line = {"gradients": [[0, 0], [300, 20], [700, 0]]}
        scenario = small_scenario(line=line, service={"direction": direction})
        return sim.run(scenario).energy_kwh["gravity"]

    lift_kwh = 200e3 * G * 8 / 3.6e6
    assert gravity_kwh("forward") == pytest.approx(lift_kwh)
    assert gravity_kwh("reverse") == pytest.approx(-lift_kwh)


@pytest.mark.parametrize("service", [FLAT_OUT, {"supplement_pct": 10}])
def test_results_hardly_depend_on_the_step(service):
    runs = [
        sim.run(small_scenario(METRO, (0, 1400, 3100), HILLY, service, step_s=step_s))
        for step_s in (0.1, 0.25, 0.5, 1, 2)
    ]
    for run in runs[1:]:
        assert running_times_s(run) == pytest.approx(running_times_s(runs[0]), abs=0.1)
        for key in ("traction_kwh", "regen_offered_kwh", "auxiliary_kwh"):
            assert run.summary[key] == pytest.approx(runs[0].summary[key], rel=0.005)


def test_long_cruise_at_a_coarse_step_is_smooth(traced):
    rows = traced(small_scenario(METRO, (0, 20_000), service=FLAT_OUT, step_s=2)).trains
    cruise = rows[rows.position_m.between(2000, 19_000)]
    steady_kw = (3 + 0.02 * 80 + 0.0007 * 80**2) * 80 / 3.6 / 0.88 + 60
    assert cruise.speed_kmh.to_numpy() == pytest.approx(80)
    assert cruise.power_kw.to_numpy() == pytest.approx(steady_kw, rel=1e-5)


def test_restriction_shorter_than_a_step_is_obeyed():
    line = {"speed_limits": [[0, 72], [500, 36], [502, 72]]}
    result = sim.run(small_scenario(IDEAL, line=line, service=FLAT_OUT, step_s=2))
    # Slowing from 20 to 10 m/s and back loses 5 s; the 2 m itself loses 0.1 s.
    assert running_times_s(result) == pytest.approx([75.1], abs=1e-6)


def test_limit_holds_until_the_tail_is_clear():
    line = {"speed_limits": [[0, 36], [300, 72]]}
    short, long = (
        running_times_s(sim.run(small_scenario(IDEAL | {"length_m": m}, (0, 2000), line, FLAT_OUT)))
        for m in (0, 200)
    )
    assert long - short == pytest.approx(200 / 10 - 200 / 20)


def test_long_train_feels_the_mean_gradient_under_it():
    # It stops with half its length on the 20‰ ramp, so its centre of mass has risen by 0.5 m.
    scenario = small_scenario(IDEAL | {"length_m": 200}, line={"gradients": [[0, 0], [900, 20]]})
    assert sim.run(scenario).energy_kwh["gravity"] == pytest.approx(100e3 * G * 0.5 / 3.6e6)


def test_too_little_traction_on_a_climb_is_an_error():
    weak = IDEAL | {"max_force_kn": 30}
    scenario = small_scenario(weak, (0, 1000, 2000), {"gradients": [[0, 0], [1000, 35]]})
    with pytest.raises(sim.InfeasibleError, match=r"'train' stalls 0 m after 'B'.*\+35.0‰"):
        sim.run(scenario)


def test_train_halted_on_a_climb_that_needs_momentum_is_named():
    weak, line = IDEAL | {"max_force_kn": 30}, {"gradients": [[0, 0], [1000, 35], [1500, 0]]}
    halt = {"trip": "main-F1", "at": 140, "delay_s": 60}
    scenario = small_scenario(weak, (0, 3000), line, FLAT_OUT, disturbances=[halt])
    with pytest.raises(sim.InfeasibleError, match=r"'main-F1', 1\d\d\d m after 'A'.*stalled"):
        sim.run(scenario)


def test_large_allowance_does_not_stall_on_a_climb_that_needs_momentum():
    weak, line = IDEAL | {"max_force_kn": 30}, {"gradients": [[0, 0], [1000, 35], [1500, 0]]}
    summary = sim.run(small_scenario(weak, (0, 3000), line, {"supplement_pct": 400})).summary
    assert (summary["trips_completed"], summary["max_delay_s"]) == (1, 0)


def test_brake_too_weak_for_a_slope_is_refused():
    weak = IDEAL | {"max_regen_force_kn": 0, "max_friction_force_kn": 35}
    with pytest.raises(sim.InputError, match=r"cannot hold it.*-40.0‰"):
        sim.run(small_scenario(weak, line={"gradients": [[0, -40]]}))


def test_stop_at_the_foot_of_a_slope_allows_for_the_gradient(traced):
    weak = IDEAL | {"max_regen_force_kn": 0, "max_friction_force_kn": 70}
    trace = traced(small_scenario(weak, (0, 2000), {"gradients": [[0, -40]]}, FLAT_OUT))
    up_mps2, down_mps2 = 1 + 0.04 * G, 0.7 - 0.04 * G
    assert trace.stops.arrival_s[1] - 60 == pytest.approx(100 + 10 / up_mps2 + 10 / down_mps2)
    assert trace.trains.position_m.max() == 2000


def test_every_slack_over_a_dip_is_met_and_never_costs_energy():
    line = {"gradients": [[0, 0], [400, -20], [800, 20], [1200, 0]]}
    base = small_scenario(METRO, (0, 1800), line)
    fastest_s = sim.fastest_run(base.lines["line"], base.stock["train"]).time_s
    times_s = fastest_s + np.arange(301) / 10
    trips = [
        {"name": str(n), "stations": ["A", "B"], "departures": [400 * n, 400 * n + time_s]}
        for n, time_s in enumerate(times_s)
    ]
    result = sim.run(small_scenario(METRO, (0, 1800), line, {"trips": trips}))
    assert running_times_s(result) == pytest.approx(times_s, abs=0.05)
    assert np.diff(result.trips.traction_kwh).max() < 0


def rows_of(name):
    with shared(f"reference/{name}").open() as file:
        return list(csv.DictReader(file))


def test_running_times_match_trainruns():
    for row in rows_of("running-times.csv"):
        line = scenarios.load_line(shared(f"data/railtoolkit/paths/{row['path']}.yaml"))
        stock = scenarios.load_stock(shared(f"data/railtoolkit/trains/{row['train']}.yaml"))
        assert sim.fastest_run(line, stock).time_s == pytest.approx(float(row["time_s"]), rel=0.01)


def test_minimum_times_match_ms_eetc():
    for row in rows_of("least-energy.csv"):
        line = scenarios.load_line(shared(f"data/tracks/{row['track']}.json"))
        stock = scenarios.load_stock(shared(f"data/trains/{row['train']}.json"))
        curve = sim.fastest_run(line, stock, int(row["section"]))
        assert curve.time_s == pytest.approx(float(row["min_time_s"]), abs=0.05)


def test_curve_and_world_agree_on_every_real_track():
    for track in shared("data/tracks").glob("*.json"):
        for train in shared("data/trains").glob("*.json"):
            line, stock = scenarios.load_line(track), scenarios.load_stock(train)
            service = {"line": "l", "stock": "s", "direction": "forward", "first": 0} | FLAT_OUT
            scenario = {"lines": {"l": line}, "stock": {"s": stock}, "services": {"m": service}}
            curves = [sim.fastest_run(line, stock, n) for n in range(len(line.stations) - 1)]
            world_s = running_times_s(sim.run(sim.Scenario.parse(scenario)))
            assert world_s == pytest.approx([curve.time_s for curve in curves], abs=0.1)
            assert all(math.isfinite(curve.traction_kwh) for curve in curves)
