import pickle
from collections import Counter
from itertools import combinations

import numpy as np
import pytest

from railwatt import controllers, scenarios, sim
from railwatt.controllers.live.thinning import Thinning
from railwatt.controllers.solvers.cancellations.choice import choose
from railwatt.controllers.solvers.cancellations.every_nth import every_nth, nth_for_saving
from railwatt.controllers.solvers.cancellations.fallbacks import Fallbacks
from railwatt.controllers.solvers.cancellations.problem import Problem
from railwatt.sim.model.spec import spec_of
from railwatt.sim.railway.timetable import schedule
from railwatt.sim.world.protocol import acts
from support import IDEAL, METRO, shared, small_scenario

PEAKED = [
    ["05:00", "07:00", 5],
    ["07:00", "09:00", 25],
    ["09:00", "17:00", 30],
    ["17:00", "19:30", 25],
    ["19:30", "23:40", 15],
]


def shuttle(capacity=None, demand=(), **service):
    """Four hours of trains both ways, with a peak in the second."""
    profile = [["06:00", "07:00", 1], ["07:00", "08:00", 5], ["08:00", "10:10", 2]]
    return small_scenario(
        METRO | {"capacity_passengers": capacity},
        (0, 1200, 2500, 3600),
        service={"direction": "both", "first": "06:00", "last": "10:00", "headway_s": 300}
        | service,
        demand={"daily_passengers": 20_000, "profile": profile} | dict(demand),
    )


def twelve_trains(**overrides):
    return scenarios.load("twelve-trains", {"controllers": []} | overrides)


def test_f1_to_f4_match_a_case_worked_out_by_following_passengers():
    # Departures from A and B and the arrival at C; an express does not call at B.
    times_s = {
        "L1": (600, 700, 800),
        "E1": (900, None, 1030),
        "L2": (1100, 1200, 1300),
        "L3": (1500, 1600, 1700),
        "E2": (1800, None, 1930),
        "L4": (2000, 2100, 2200),
    }
    flows = [(0, 2, 0.30), (0, 1, 0.10), (1, 2, 0.05)]  # from, to, per second from 300 to 2,000 s
    trips = []
    for name, times in times_s.items():
        calls = {station: t for station, t in zip("ABC", times, strict=True) if t}
        given = list(calls.values())
        trips.append(
            {"name": name, "stations": list(calls), "arrivals": given, "departures": given}
        )
    rows = [["ABC"[start], "ABC"[end], rate * 1700, 300, 2000] for start, end, rate in flows]
    scenario = small_scenario(
        IDEAL | {"capacity_passengers": 700, "max_regen_force_kn": 0},
        (0, 1000, 2000),
        service={"trips": trips, "driver": "flat-out"},
        demand={"flows": rows, "passenger_mass_kg": 0},
    )

    def follow(running):
        riding_s, arrivals_s, loads = 0.0, 0.0, Counter()
        for start, end, rate in flows:
            for time_s in np.arange(305, 2000, 10):
                useful = (
                    n for n in running if times_s[n][end] and (times_s[n][start] or 0) > time_s
                )
                name = min(useful, key=lambda n: times_s[n][end])
                riding_s += 10 * rate * (times_s[name][end] - times_s[name][start])
                arrivals_s += 10 * rate * times_s[name][end]
                loads.update({(name, section): 10 * rate for section in range(start, end)})
        return np.array([max(loads.values()) / 7, riding_s / 3600, arrivals_s / 3600])

    problem = Problem(scenario)
    weighed = {frozenset(problem.names(c)): c for c in choose(problem, 0).candidates}
    assert len(weighed) == 16
    start_kwh = 0.5 * 100_000 * 20**2 / 3.6e6
    for count in range(5):
        for cancelled in combinations(["E1", "L2", "L3", "E2"], count):
            running = [name for name in times_s if name not in cancelled]
            got, starts = weighed[frozenset(cancelled)], sum(1 + (n[0] == "L") for n in running)
            expected = follow(running) - follow(times_s) * [0, 1, 1]
            assert got.f1_energy_kwh == pytest.approx(starts * start_kwh, rel=1e-6)
            figures = [got.f2_load_pct, got.f3_riding_hours, got.f4_lateness_hours]
            assert figures == pytest.approx(expected, abs=1e-5)


def test_twelve_trains(cli, tmp_path):
    out, plot = tmp_path / "thinned.toml", tmp_path / "candidates.png"
    figures = cli("thin", "twelve-trains", "--json", "--out", out, "--plot", plot).json()
    assert (figures["method"], figures["candidates"]) == ("enumeration", 794)
    assert figures["simulated_saving_pct"] >= 20
    assert figures["f2_load_pct"] <= 100
    assert any(each["f3_riding_hours"] != 0 for each in figures["pareto"])
    assert plot.read_bytes().startswith(b"\x89PNG")
    for source in (out, "twelve-trains"):
        summary = cli("run", source, "--json").json()
        assert summary["trips_cancelled"] == len(figures["cancelled"])
        assert summary["supplied_kwh"] == pytest.approx(figures["summary"]["supplied_kwh"])
    text = cli("thin", "twelve-trains").out
    assert all(word in text for word in ("794", "Simulated saving (%)", *figures["cancelled"]))


def test_the_choice_is_the_nearest_of_the_sets_that_none_beats():
    choice = choose(Problem(twelve_trains()), 20, max_cancelled=4)
    points = {(c.f3_riding_hours, c.f4_lateness_hours) for c in choice.kept}
    unbeaten = {
        p for p in points if not any(q != p and q[0] <= p[0] and q[1] <= p[1] for q in points)
    }
    assert {(c.f3_riding_hours, c.f4_lateness_hours) for c in choice.pareto} == unbeaten
    assert 1 < len(unbeaten) < len(points)
    assert all(c.saving_pct >= 20 and c.f2_load_pct <= 100 for c in choice.kept)
    assert choice.outcome.candidate.harm == min(c.harm for c in choice.kept)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_what_enumeration_finds(seed):
    rng = np.random.default_rng(seed)
    profile = [[35_400 + 900 * n, 36_300 + 900 * n, rng.uniform(1, 3)] for n in range(6)]
    scenario = twelve_trains(**{"demand.profile": profile, "demand.daily_passengers": 5000})
    save_pct = rng.uniform(8, 28)
    exact = choose(Problem(scenario), save_pct, max_cancelled=5)
    found = choose(Problem(scenario), save_pct, max_cancelled=5, enumerate_if_few=False)
    assert exact.enumerated
    assert len(found.candidates) < len(exact.candidates) / 4
    assert found.outcome.saving_pct >= save_pct
    assert found.outcome.candidate.harm <= exact.outcome.candidate.harm * 1.02


def test_the_search_model_is_exact_on_a_plain_line():
    problem = Problem(shuttle())
    trips = frozenset(trip for trips in problem.rounds[10:40:3] for trip in trips)
    model, order = Fallbacks(problem), sorted(trips)
    one_by_one = sum(model.margins(frozenset(order[:n]))[trip] for n, trip in enumerate(order))
    assert one_by_one == pytest.approx(problem.weigh(trips).f4_lateness_hours)


def test_a_full_day_beats_every_nth_trip():
    demand = {"daily_passengers": 250_000, "profile": PEAKED}
    problem = Problem(scenarios.load(shared("scenarios/yizhuang-day.toml"), {"demand": demand}))
    chosen, (_, naive) = choose(problem, 15).outcome, nth_for_saving(problem, 15)
    assert 15 <= chosen.saving_pct < 15.5
    assert 15 <= naive.saving_pct < 15.5
    assert chosen.result.summary["passenger_hours"] < naive.result.summary["passenger_hours"]


@pytest.mark.parametrize("turnround_s", [None, 120])
def test_every_trip_keeps_a_train_and_the_first_and_last_run(turnround_s):
    # Nearly everyone travels one way, so cancelling only the other would be cheapest.
    scenario = shuttle(demand={"flows": [["A", "D", 50_000]]}, turnround_s=turnround_s)
    thinned = Thinning(25).prepare(scenario)

    def trains_at_each_end(scenario):
        """The number needed there at dawn, and the gain by night."""
        trips, found = [trip for trip in schedule(scenario) if not trip.cancelled], []
        for end in "AD":
            moves = [(t.departures_s[0], 1) for t in trips if t.route.stations[0] == end]
            back = (t for t in trips if t.route.stations[-1] == end)
            moves += [(t.arrivals_s[-1] + (turnround_s or 30), -1) for t in back]
            out = np.cumsum([change for _, change in sorted(moves)])
            found += [out.max(), abs(out[-1])]
        return np.array(found)

    assert len(thinned.cancelled) > 20
    assert (trains_at_each_end(thinned) <= trains_at_each_end(scenario)).all()
    assert not {"main-F1", "main-R1", "main-F49", "main-R49"} & set(thinned.cancelled)


def test_a_vehicle_is_never_left_at_the_wrong_end():
    trips = [
        {"name": f"{vehicle}{n}", "vehicle": vehicle, "departure": 21_600 + offset_s + 600 * n}
        | {"direction": "reverse" if n % 2 else "forward"}
        for vehicle, offset_s in (("x", 0), ("y", 400), ("z", 800))
        for n in range(16)
    ]
    scenario = shuttle(first=None, last=None, headway_s=None, trips=trips)
    running = {t.name: t for t in schedule(Thinning(30).prepare(scenario)) if not t.cancelled}
    assert len(running) < 36
    for trip in running.values():
        if trip.next_trip:
            assert running[trip.next_trip].route.stations[0] == trip.route.stations[-1]


def test_the_load_limit_binds():
    # After 08:00 fewer people board, but they all ride together.
    hops = [[origin, to, 1200, "06:10", "08:00"] for origin, to in ("AB", "BC", "CD")]
    flows = [*hops, ["A", "D", 2400, "08:00", "10:00"]]
    problem = Problem(shuttle(160, {"daily_passengers": 0, "flows": flows}))
    free, held = choose(problem, 10, max_load_pct=200).outcome, choose(problem, 10).outcome
    assert free.candidate.f2_load_pct > 100 >= held.candidate.f2_load_pct
    assert held.saving_pct >= 10
    assert held.result.summary["passengers_left_behind"] == 0
    assert held.candidate.harm > free.candidate.harm


def test_a_window_takes_only_its_own_trips_and_meets_its_target():
    scenario, window = shuttle(), (7 * 3600, 8 * 3600)
    full = sim.run(scenario)
    thinned = sim.run(scenario, [Thinning(20, window="07:00-08:00")])
    assert 0.7 < thinned.supplied_kwh(*window) / full.supplied_kwh(*window) <= 0.8
    departures_s = [t.departures_s[0] for t in schedule(thinned.scenario) if t.cancelled]
    assert window[0] - 900 <= min(departures_s) <= max(departures_s) <= window[1] + 900


def test_a_request_during_the_run_cancels_only_trips_that_have_not_left():
    scenario, at_s = shuttle(turnround_s=120), 8 * 3600
    [thinning] = controllers.from_spec("thinning:save_pct=20,at=08:00")
    full, thinned = sim.run(scenario), sim.run(scenario, [thinning])
    assert thinned.summary["trips_cancelled"] == len(thinning.cancelled) > 0
    assert all(t.arrivals_s[0] > at_s for t in schedule(scenario) if t.name in thinning.cancelled)
    assert thinned.supplied_kwh(0, at_s) == full.supplied_kwh(0, at_s)
    assert thinned.supplied_kwh(at_s) <= 0.8 * full.supplied_kwh(at_s)

    def dispatcher(env, state):
        yield env.timeout(at_s - env.now)
        assert Thinning(20).request(state) == thinning.cancelled

    again = sim.run(scenario, processes=[dispatcher])
    assert again.summary["supplied_kwh"] == thinned.summary["supplied_kwh"]


def test_the_plain_controller_needs_no_demand_and_no_calls():
    scenario, thinning = shuttle().replace(demand=None), pickle.loads(pickle.dumps(Thinning()))
    supplied_kwh = sim.run(scenario, [thinning]).summary["supplied_kwh"]
    assert 0.85 < supplied_kwh / sim.run(scenario).summary["supplied_kwh"] <= 0.9
    assert not acts(thinning)
    assert controllers.from_spec(spec_of(timed := Thinning(5, 3, 90, "7:00-9:00", "6:30"))) == [
        timed
    ]


def test_every_nth_counts_from_the_first_trip_that_may_go():
    problem = Problem(shuttle(direction="forward"))
    names = problem.names(every_nth(problem, 10).candidate)
    assert names == ["main-F11", "main-F21", "main-F31", "main-F41"]


def test_an_unreachable_target_names_a_best_that_can_be_reached(cli):
    done = cli("thin", "twelve-trains", "--save", 60)
    assert done.code == 1
    assert "60% cannot be met" in done.err
    best_pct = float(done.err.split("the best is ")[1].split("%")[0])
    assert cli("thin", "twelve-trains", "--save", best_pct).code == 0
    assert cli("thin", "twelve-trains", "--save", best_pct + 0.5).code == 1


def test_a_search_also_names_its_best():
    problem = Problem(shuttle(capacity=450))
    with pytest.raises(sim.InfeasibleError, match=r"95% cannot be met.*loads up to 100%") as error:
        choose(problem, 95)
    best_pct = float(str(error.value).split("the best is ")[1].split("%")[0])
    assert choose(Problem(problem.scenario), best_pct).outcome.saving_pct >= best_pct > 30


@pytest.mark.parametrize(
    ("arguments", "code", "message"),
    [
        (["--max-load", 10], 1, "a load limit of 10% cannot be met: the best is"),
        (["--save", "nan"], 2, "between 0 and 100"),
        (["--window", "03:00-04:00"], 2, "no energy is supplied from 03:00:00 to 04:00:00"),
        (["--window", "10:00-10:30", "--at", "11:00"], 2, "before the window ends"),
        (["--every", 3, "--save", 5], 2, "--every chooses nothing"),
        (["--out", "thinned.h5"], 2, "must end in .toml"),
    ],
)
def test_a_wrong_request_is_explained(cli, arguments, code, message):
    done = cli("thin", "twelve-trains", *arguments)
    assert (done.code, done.out) == (code, "")
    assert message in done.err


@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_window_with_only_a_standing_load_has_nothing_to_save():
    service = {"departures": ["07:00", "07:05", "09:00"]}
    problem = Problem(small_scenario(service=service, supply={"base_kw": 50}), (27_000, 30_600))
    assert problem.baseline_kwh == pytest.approx(50)
    assert problem.savings_pct.tolist() == [0, 0, 0]
    with pytest.raises(sim.InfeasibleError, match=r"the best is 0\.0%"):
        choose(problem, 10)
