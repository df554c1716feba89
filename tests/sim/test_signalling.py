import numpy as np
import pytest

from checks import least_gap_m, line_positions_m
from railwatt import sim
from support import IDEAL, METRO, small_scenario

SIGNALLING = pytest.mark.parametrize("signalling", ["fixed-block", "moving-block"])
STATIONS_M = (0, 1500, 3000, 4500)


def calls(result):
    return result.stops.set_index(["trip", "station"])


def queue_behind_a_delay(signalling):
    delay = {"trip": "main-F1", "station": "C", "delay_s": 900}
    service = {"first": 60, "last": 660, "headway_s": 120}
    line = {"signalling": signalling, "block_length_m": 463}
    return small_scenario(METRO, STATIONS_M, line, service, disturbances=[delay])


def test_no_two_trains_share_a_fixed_block(traced):
    trace = traced(queue_behind_a_delay("fixed-block"))
    # A section is three blocks and a platform of the train's length and 10 m.
    signals_m = np.concatenate([x + np.append(0, np.arange(1, 4) * 1390 / 3) for x in STATIONS_M])
    rows = trace.trains.assign(head_m=line_positions_m(trace, trace.trains)[0])
    rows = rows.sort_values(["time_s", "head_m"])
    head_blocks = np.searchsorted(signals_m, rows.head_m - 0.01)
    tail_blocks = np.searchsorted(signals_m, rows.head_m - 100 + 0.01)
    together = np.diff(rows.time_s) == 0
    assert (tail_blocks[1:] - head_blocks[:-1])[together].min() == 1
    assert (trace.trains.limited_by == "signal").any()
    assert trace.summary["trips_completed"] == 6


def test_moving_block_closes_up_to_the_safety_margin(traced):
    trace = traced(queue_behind_a_delay("moving-block"))
    assert least_gap_m(trace) == pytest.approx(50, abs=0.01)


def test_without_signalling_trains_pass_through_each_other(traced):
    assert least_gap_m(traced(queue_behind_a_delay("none"))) < 0


@SIGNALLING
def test_signals_never_need_more_than_service_braking(traced, signalling):
    rows = traced(queue_behind_a_delay(signalling)).trains
    assert rows.groupby("trip", observed=True).speed_kmh.diff().min() / 3.6 > -0.9001


@SIGNALLING
def test_train_due_inside_anothers_braking_distance_waits(traced, signalling):
    # The express is 150 m from B's platform, at 20 m/s, when the other is due to appear on it.
    trips = [
        {"name": "express", "stations": ["A", "C"], "departure": 0},
        {"name": "starter", "stations": ["B", "C"], "departure": 72.5},
    ]
    service = {"trips": trips, "driver": "flat-out", "dwell_s": 0}
    stock = IDEAL | {"length_m": 100}
    trace = traced(small_scenario(stock, (0, 1500, 4000), {"signalling": signalling}, service))
    stops = trace.stops.set_index(["trip", "station"])
    assert stops.arrival_s["express", "C"] == pytest.approx(4000 / 20 + 20)
    assert stops.arrival_s["starter", "B"] >= 10 + 1600 / 20
    assert least_gap_m(trace) >= 0


@SIGNALLING
@pytest.mark.parametrize("platforms", [1, 2])
def test_two_trains_for_one_terminal_platform_queue(signalling, platforms):
    stations = [["A", 0], {"name": "B", "position_m": 3000, "platforms": platforms}]
    service = {"departures": [60, 200], "dwells_s": {"B": 400}}
    line = {"stations": stations, "signalling": signalling}
    stops = calls(sim.run(small_scenario(line=line, service=service)))
    waited = stops.arrival_s["main-F2", "B"] > stops.departure_s["main-F1", "B"]
    assert waited == (platforms == 1)


@SIGNALLING
@pytest.mark.parametrize("platforms", [1, 2])
def test_express_overtakes_only_at_a_passing_loop(signalling, platforms):
    stations = [["A", 0], {"name": "B", "position_m": 2000, "platforms": platforms}, ["C", 4000]]
    trips = [
        {
            "name": "local",
            "stations": ["A", "B", "C"],
            "arrivals": [30, 200, 640],
            "departures": [60, 500, 670],
        },
        {"name": "express", "stations": ["A", "C"], "departure": 240},
    ]
    line = {"stations": stations, "signalling": signalling}
    stops = calls(sim.run(small_scenario(line=line, service={"trips": trips})))
    assert (stops.arrival_s["express", "C"] < stops.arrival_s["local", "C"]) == (platforms == 2)


@SIGNALLING
def test_branches_take_turns_at_a_junction(traced, signalling):
    def line(*stations):
        return {"stations": list(stations), "signalling": signalling}

    def service(branch, origin):
        keys = {"line": [branch, "trunk"], "stock": "s", "direction": "forward", "first": 60}
        return keys | {"stations": [origin, "End"]}

    scenario = {
        "stock": {"s": METRO},
        "lines": {
            "east": line(["East", 0], ["Junction", 1000]),
            "west": line(["Junction", 0], ["West", 1000]),
            "trunk": line(["Junction", 0], ["End", 3000]),
        },
        "services": {"e": service("east", "East"), "w": service("west", "West")},
    }
    rows = traced(sim.Scenario.parse(scenario)).trains
    heads_m = rows.pivot(index="time_s", columns="trip", values="position_m").dropna()
    both_on_trunk = heads_m[heads_m.min(axis=1) > 1000.01]
    assert len(both_on_trunk) > 10
    assert (both_on_trunk["e-F1"] - both_on_trunk["w-F1"]).abs().min() >= 100


def packed_ring(trains, signalling="fixed-block"):
    """Four blocks and four platforms, and a train that is due to leave each of some stations."""
    names = "ABCD"
    trips = [
        {"name": f"t{n}", "stations": [names[(n + k) % 4] for k in range(13)], "departure": at_s}
        for n, at_s in ((n, 60 + 100 * (n // 4)) for n in range(trains))
    ]
    line = {"ring_length_m": 1600, "signalling": signalling, "block_length_m": 1000}
    return small_scenario(METRO, (0, 400, 800, 1200), line, {"trips": trips})


@SIGNALLING
def test_busy_ring_keeps_moving(traced, signalling):
    trace = traced(packed_ring(6, signalling))
    assert trace.summary["trips_completed"] == 6
    assert least_gap_m(trace) >= 0


def test_true_deadlock_names_its_trains():
    # Each train stands on a section that is all platform, and waits for the next one.
    trips = [
        {"name": f"t{n}", "stations": list("ABCA"[n : n + 2]), "departure": 60} for n in range(3)
    ]
    scenario = small_scenario(METRO, (0, 105, 210), {"ring_length_m": 315}, {"trips": trips})
    with pytest.raises(sim.InfeasibleError, match=r"deadlock: 3 trains.*'t0'.*'t1'.*'t2'"):
        sim.run(scenario)
