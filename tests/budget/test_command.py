"""`railwatt budget`, and the way from a scenario to its circuits."""

import pytest

from railwatt import scenarios, sim
from railwatt.controllers.studies.budget.sharing import share_budget
from railwatt.controllers.studies.budget.steady_service import SteadyService
from support import METRO, small_scenario

HOURS = {"first": "06:00", "last": "10:00", "headway_s": 300, "direction": "both"}


def flow(origin, destination, per_s):
    return [origin, destination, per_s * 5 * 3600, "06:00", "11:00"]


def shuttle(**service):
    """Four stations out and back, with nobody between C and D."""
    return small_scenario(
        METRO,
        (0, 1200, 2200, 3500),
        service=HOURS | {"turnround_s": 120} | service,
        demand={"flows": [flow("A", "C", 1.0), flow("B", "C", 0.5), flow("C", "A", 0.25)]},
    )


@pytest.fixture
def problem(tmp_path):
    """Write a problem file on the shuttle."""
    scenarios.save(shuttle(), tmp_path / "shuttle.toml")

    def write(text=""):
        path = tmp_path / "problem.toml"
        path.write_text(f'format = 1\nscenario = "shuttle.toml"\n{text}')
        return path

    return write


def test_two_lines(cli, tmp_path):
    figures = cli("budget", "two-lines", "--json", "--out", tmp_path / "plan.toml").json()
    cases = figures["cases"]
    assert [case["paper"]["added_passengers"] for case in cases] == [1176, 699, 760, 609, 698, 698]
    thin, alone_free, alone, pooled_free, pooled, shared = (c["added_passengers"] for c in cases)
    assert thin == pytest.approx(1176, rel=0.002)
    assert pooled_free < alone_free < alone < thin
    assert pooled_free < shared <= pooled + 1e-3 < alone
    assert [case["saving_pct"] for case in cases] == pytest.approx([15] * 6)
    shares = [line["power_kw"] / line["waiting_passengers"] for line in cases[3]["lines"]]
    assert shares == pytest.approx([shares[0]] * 3)

    plan, result = figures["plan"], sim.run(scenarios.load(tmp_path / "plan.toml"))
    assert result.summary["supplied_kwh"] == pytest.approx(plan["predicted_kwh"], rel=0.01)
    assert result.summary["max_delay_s"] < 1
    assert result.supplied_kwh(9 * 3600, 12 * 3600) / 3 == pytest.approx(plan["power_kw"], rel=0.01)
    vehicles = {trip.vehicle for s in result.scenario.services.values() for trip in s.trips}
    assert len(vehicles) == sum(line["trains"] for line in plan["lines"]) <= 55


def test_riders_boardings_and_dwelling_follow_from_the_flows():
    service = SteadyService(shuttle(), "07:00-09:00")
    [working], [ridership] = service.workings, service.riderships
    assert ridership.riders_per_s == pytest.approx([1, 1.5, 0, 0, 0.25, 0.25])
    assert ridership.boardings_per_s == pytest.approx(1.75)
    assert ridership.dwelling_passengers == pytest.approx(1.25 * 30)
    trains = (working.running_s.sum() + working.standing_s) / 300
    assert trains == pytest.approx(round(trains))


def test_those_who_change_trains_board_twice():
    services = {
        name: HOURS | {"line": "line", "stock": "train", "stations": stations}
        for name, stations in (("west", ["A", "B", "C"]), ("east", ["C", "D"]))
    }
    scenario = shuttle().replace(services=services, demand={"flows": [flow("A", "D", 1.0)]})
    riderships = SteadyService(scenario, "07:00-09:00").riderships
    assert [r.boardings_per_s for r in riderships] == pytest.approx([1, 1])
    assert sorted(r.riders_per_s.sum() for r in riderships) == pytest.approx([1, 2])


def test_two_services_on_one_route_halve_the_wait():
    both = {name: HOURS | {"line": "line", "stock": "train"} for name in ("one", "two")}
    riderships = SteadyService(shuttle().replace(services=both), "07:00-09:00").riderships
    assert sum(r.boardings_per_s * 300 / 2 for r in riderships) == pytest.approx(1.75 * 150 / 2)


def test_a_trip_of_many_laps_counts_lap_by_lap():
    service = {"departures": [21600, 21780], "laps": 30, "running_times_s": [90, 90, 90]}
    ring = small_scenario(
        METRO,
        (0, 1000, 2000),
        {"ring_length_m": 3000},
        service,
        demand={"flows": [flow("C", "B", 1.0)]},
    )
    steady = SteadyService(ring, "07:00-08:00")
    [working] = steady.workings
    assert (working.headway_s, working.standing_s) == pytest.approx((180, 90))
    assert steady.riderships[0].riders_per_s == pytest.approx([1, 0, 1])


def test_with_regeneration_the_saving_is_met_in_simulation():
    shared = share_budget(shuttle(), save_pct=10)
    today, plan = shared.figures["today"], shared.figures["plan"]
    assert plan["simulated_saving_pct"] >= 10
    supplied_kwh = sim.run(shared.scenario).summary["supplied_kwh"]
    assert supplied_kwh == pytest.approx(plan["predicted_kwh"], rel=0.03)
    before_s, after_s = (figures["lines"][0]["running_times_s"] for figures in (today, plan))
    assert after_s[2:4] == before_s[2:4]


def test_a_problem_file_sets_the_saving_and_a_fleet(cli, problem):
    path = problem('save_pct = 5\n[fleets.few]\nlines = "main"\ntrains = 3')
    figures = cli("budget", path, "--json").json()
    assert figures["save_pct"] == 5
    assert figures["cases"][-1]["lines"][0]["trains"] <= 3 + 1e-6
    assert "paper" not in figures["cases"][0]
    assert "In whole trains, thin" in cli("budget", path, "--case", "thin").out


def test_a_target_out_of_reach_names_the_best(cli, problem):
    refused = cli("budget", problem(), "--save", 99)
    assert refused.code == 1
    best_pct = float(refused.err.split("the most is ")[1].split("%")[0])
    assert 50 < best_pct < 99
    assert cli("budget", problem(), "--save", best_pct + 0.2).code == 1


@pytest.mark.parametrize(
    ("text", "arguments", "cause"),
    [
        ("save_pc = 5", [], "did you mean 'save_pct'"),
        ('[fleets.f]\nlines = ["mane"]', [], "fleets.f.lines: unknown line 'mane'"),
        ('[fleets.f]\nlines = "main"\n[fleets.g]\nlines = "main"', [], "is in 'f' too"),
        ("min_headway_s = 400\nmax_headway_s = 300", [], "is above max_headway_s"),
        ("", ["--window", "01:00-02:00"], "no route has two trips"),
        ("", ["--save", "nan"], "save_pct"),
        ("", ["--set", "demand.flows.0.origin=Atlantis"], "unknown station 'Atlantis'"),
    ],
)
def test_bad_input_is_named(cli, problem, text, arguments, cause):
    refused = cli("budget", problem(text), *arguments)
    assert refused.code == 2
    assert cause in refused.err


def test_a_scenario_without_demand_is_refused(cli):
    assert "needs a [demand]" in cli("budget", "three-trains").err


def sharing_track(second):
    services = {
        "local": HOURS | {"line": "line", "stock": "train", "headway_s": 360},
        "second": HOURS | {"line": "line", "stock": "train", "first": "06:04"} | second,
    }
    flows = [flow("A", "F", 0.6), flow("F", "A", 0.5), flow("B", "E", 0.4), flow("E", "B", 0.4)]
    stations_m = (0, 1200, 2200, 3500, 4800, 6000)
    return small_scenario(METRO, stations_m, demand={"flows": flows}).replace(services=services)


@pytest.mark.parametrize(
    "second",
    [
        {"stations": ["A", "C", "F"], "headway_s": 720},
        pytest.param({"stations": ["B", "C", "D", "E"], "headway_s": 360}, marks=pytest.mark.slow),
    ],
    ids=["an express", "a short working"],
)
def test_lines_that_share_track_run_as_predicted(second):
    shared = share_budget(sharing_track(second), save_pct=15)
    plan, summary = shared.figures["plan"], sim.run(shared.scenario).summary
    assert summary["supplied_kwh"] == pytest.approx(plan["predicted_kwh"], rel=0.03)
    assert summary["mean_delay_s"] < 1
    assert plan["simulated_saving_pct"] >= 15


def test_a_standing_load_counts_and_is_not_cut():
    figures = share_budget(shuttle().replace(supply={"base_kw": 400}), save_pct=10).figures
    plan = figures["plan"]
    assert [case["saving_pct"] for case in figures["cases"]] == pytest.approx([10] * 6)
    assert plan["power_kw"] == pytest.approx(plan["simulated_power_kw"], rel=0.03)
    assert plan["summary"]["supplied_kwh"] == pytest.approx(plan["predicted_kwh"], rel=0.03)


def test_a_train_that_goes_on_round_a_ring_needs_no_turn_round():
    service = {"departures": [21600, 21780], "laps": 30, "turnround_s": 120}
    demand = {"flows": [flow("C", "B", 1.0)]}
    ring = small_scenario(METRO, (0, 1000, 2000), {"ring_length_m": 3000}, service, demand=demand)
    plan = share_budget(ring, save_pct=10, window="07:00-08:00").figures["plan"]
    assert plan["summary"]["max_delay_s"] < 1
    assert plan["summary"]["supplied_kwh"] == pytest.approx(plan["predicted_kwh"], rel=0.02)


def test_trains_that_do_not_turn_today_are_given_their_turn_round():
    peak = shuttle(first="07:00", last="07:10", turnround_s=600)
    steady = SteadyService(peak, "07:00-07:20")
    assert steady.workings[0].standing_s == pytest.approx(2 * (600 + 2 * 30))
    plan = share_budget(peak, save_pct=10, window="07:00-07:20").figures["plan"]
    assert plan["summary"]["max_delay_s"] < 1
