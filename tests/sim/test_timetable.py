import numpy as np
import pytest

from railwatt import sim
from railwatt.sim.railway.timetable import schedule, with_trips
from support import IDEAL, METRO, small_scenario

FOUR = (0, 1000, 2000, 3000)
EXACT = {"supplement_pct": 0, "dwell_s": 20}


def calls(scenario, **options):
    return sim.run(scenario, **options).stops.set_index(["trip", "station"])


def test_headway_includes_first_and_last_in_both_directions():
    service = {"direction": "both", "first": "5:00", "last": "05:06", "headway_s": 180} | EXACT
    table = sim.timetable(small_scenario(IDEAL, FOUR, service=service))
    assert table.trip.nunique() == 6
    last = table[table.trip == "main-R3"]
    assert list(last.station) == list("DCBA")
    assert list(last.arrival_s) == pytest.approx([18_340, 18_430, 18_520, 18_610])


def test_short_turns_and_skipped_stops():
    short = sim.timetable(small_scenario(IDEAL, FOUR, service={"stations": ["B", "C"]}))
    express = sim.run(small_scenario(IDEAL, FOUR, service={"skip": ["B", "C"]} | EXACT)).stops
    assert list(short.station) == ["B", "C"]
    assert list(express.station) == ["A", "D"]
    assert express.arrival_s[1] == pytest.approx(60 + 3000 / 20 + 20)


def test_ring_goes_all_the_way_round_each_way():
    service = {"direction": "both", "laps": 2}
    table = sim.timetable(small_scenario(IDEAL, FOUR[:3], {"ring_length_m": 3500}, service))
    assert "".join(table[table.trip == "main-R1"].station) == "ACBACBA"
    assert list(table[table.trip == "main-F1"].position_m[:4]) == [0, 1000, 2000, 3500]


def shuttle(delay_s, **service):
    trips = [
        {"name": "out", "direction": "forward", "departure": 60},
        {"name": "back", "direction": "reverse", "departure": 250},
    ]
    delay = {"trip": "out", "station": "A", "delay_s": delay_s}
    return small_scenario(IDEAL, service={"trips": trips} | EXACT | service, disturbances=[delay])


@pytest.mark.parametrize(("delay_s", "leaves_s"), [(0, 250), (20, 250), (100, 320)])
def test_turn_round_carries_a_delay_into_the_next_trip(delay_s, leaves_s):
    assert calls(shuttle(delay_s, turnround_s=90)).departure_s["back", "B"] == pytest.approx(
        leaves_s
    )


def test_trips_are_not_linked_without_a_turn_round():
    assert calls(shuttle(100)).departure_s["back", "B"] == pytest.approx(250)


@pytest.mark.parametrize("signalling", ["fixed-block", "moving-block"])
def test_ring_train_runs_on_as_its_next_trip(signalling):
    # A lap is 3 × (70 + 20) s, so two trains work the ring at a 135 s headway.
    service = {"first": 60, "last": 60 + 9 * 135, "headway_s": 135, "turnround_s": 0} | EXACT
    line = {"ring_length_m": 3000, "signalling": signalling}
    stops = calls(small_scenario(IDEAL | {"length_m": 100}, FOUR[:3], line, service)).sort_index()
    assert (stops.arrival_s - stops.planned_arrival_s).max() < 1e-3
    assert stops.arrival_s["main-F1", "A"].max() == stops.arrival_s["main-F3", "A"].min()


def test_late_train_runs_flat_out_and_shortens_its_dwells():
    service = {"running_times_s": [80] * 3, "dwell_s": 30, "min_dwell_s": 20}
    delay = {"trip": "main-F1", "delay_s": 35}
    stops = sim.run(small_scenario(IDEAL, FOUR, service=service, disturbances=[delay])).stops
    assert list(stops.arrival_s - stops.planned_arrival_s)[1:] == pytest.approx(
        [25, 5, 0], abs=0.05
    )


def test_disturbance_at_a_station_hits_the_next_departure():
    delay = {"station": "B", "at": 200, "delay_s": 50}
    service = {"departures": [60, 360, 660]} | EXACT
    stops = calls(small_scenario(IDEAL, FOUR, service=service, disturbances=[delay]))
    late_s = (stops.departure_s - stops.planned_departure_s).xs("B", level="station")
    assert list(late_s) == pytest.approx([0, 50, 0], abs=1e-6)


def test_halt_stops_a_train_on_the_line():
    halt = {"trip": "main-F1", "at": 90, "delay_s": 100}
    stops = calls(small_scenario(IDEAL, (0, 3000), service=EXACT, disturbances=[halt]))
    # Braking and starting again cover 400 m in 120 s that would have taken 20 s.
    assert stops.arrival_s["main-F1", "B"] == pytest.approx(60 + 170 + 100)


def first_delays_s(seed, **keys):
    service = {"first": 60, "last": 600_000, "headway_s": 1000}
    delays = {"probability_pct": 50, "mean_s": 40}
    stops = calls(small_scenario(IDEAL, service=service, random_delays=delays, seed=seed, **keys))
    return (stops.departure_s - stops.planned_departure_s).xs("A", level="station")


def test_random_delays_follow_the_seed_and_their_distribution():
    delays_s = first_delays_s(1)
    assert delays_s.equals(first_delays_s(1))
    assert not delays_s.equals(first_delays_s(2))
    assert (delays_s > 0).mean() == pytest.approx(0.5, abs=0.07)
    assert delays_s[delays_s > 0].mean() == pytest.approx(40, rel=0.2)


def test_cancelling_a_trip_leaves_the_others_their_random_delays():
    assert first_delays_s(1, cancelled=["main-F2"]).equals(first_delays_s(1).drop("main-F2"))


def test_listing_the_trips_changes_nothing():
    service = {"direction": "both", "first": 60, "last": 1500, "headway_s": 180, "turnround_s": 45}
    delays = {"probability_pct": 30, "mean_s": 60}
    scenario = small_scenario(METRO, FOUR, service=service, random_delays=delays)
    listed = with_trips(scenario, schedule(scenario))
    assert np.array_equal(sim.run(listed).stops.arrival_s, sim.run(scenario).stops.arrival_s)


def test_process_can_cancel_a_trip_that_has_not_entered():
    answers = []

    def dispatcher(env, state):
        yield env.timeout(100 - env.now)
        answers.extend([state.time_s, state.cancel("out"), state.cancel("back")])

    summary = sim.run(shuttle(0, turnround_s=90), processes=[dispatcher]).summary
    assert answers == [100, False, True]
    assert (summary["trips_completed"], summary["trips_cancelled"]) == (1, 1)
