"""The outcome of a change against today's railway, and the days that it is taken over."""

import numpy as np
import pytest
from scipy import stats

from railwatt import controllers
from railwatt.controllers.studies.days import AS_IT_STANDS, Day, DayDelays, run_here
from railwatt.controllers.studies.gauge import Gauge
from railwatt.controllers.studies.outcome import over_days
from railwatt.controllers.studies.paired_runs import PairedRuns
from railwatt.scenarios.experiments import days
from railwatt.sim.clock import WHOLE_RUN
from railwatt.sim.railway.timetable import schedule, with_trips
from support import METRO, small_scenario

# 360 passengers ride each of three trains from A to B. They all come in one minute, well before it.
FLOWS = [
    {"origin": "A", "destination": "B", "passengers": 360, "start": at - 200, "end": at - 140}
    for at in (1000, 2000, 3000)
]
SERVICE = {"departures": [1000, 2000, 3000], "supplement_pct": 40}


def outcome_of(moves_s, span=WHOLE_RUN):
    """Of moving some trips' departures and arrivals, each given as a pair."""
    today = small_scenario(METRO, service=SERVICE, demand={"flows": FLOWS})
    trips = schedule(today)
    for index, move_s in moves_s.items():
        trips[index].arrivals_s = trips[index].arrivals_s + move_s
        trips[index].departures_s = trips[index].departures_s + move_s
    runs = PairedRuns(today, span, "none", run_here)
    [pair] = runs.pairs([(with_trips(today, trips), AS_IT_STANDS)])
    return pair.outcome | runs.gauge.early_departures(trips)


def test_a_speed_up_is_shown_apart_and_offsets_no_harm():
    figures = outcome_of({0: (0, 10), 1: (0, -10)})
    assert figures["added_passenger_hours"] == pytest.approx(360 * 10 / 3600, abs=0.02)
    assert figures["speed_up_hours"] == pytest.approx(360 * 10 / 3600, abs=0.02)


def test_leaving_early_is_counted_and_priced():
    figures = outcome_of({1: (-40, -40)})
    assert figures["stranded_hours"] == pytest.approx(360 * 40 / 3600)
    assert figures["added_lateness_s"] == pytest.approx(40 / 3, abs=0.05)
    assert [figures[key] for key in ("departures", "early", "over_30_s", "most_s")] == [3, 1, 1, 40]


def test_harm_is_measured_in_the_window():
    figures = outcome_of({0: (0, 10), 1: (0, 20)}, span=(1500, 2500))
    assert figures["added_passenger_hours"] == pytest.approx(360 * 20 / 3600, abs=0.02)
    assert figures["outside_passenger_hours"] == pytest.approx(360 * 10 / 3600, abs=0.02)
    assert figures["added_lateness_s"] == pytest.approx(20, abs=0.1)


def test_a_cancelled_arrival_is_late_until_the_next_train():
    trips = schedule(small_scenario(service={"departures": [60, 360, 960]}))
    made_s = {t.name: t.arrivals_s + late_s for t, late_s in ((trips[0], -5), (trips[2], 9))}
    assert Gauge(trips, WHOLE_RUN).mean_lateness_s(made_s) == pytest.approx((0 + 609 + 9) / 3)


def test_the_interval_is_students():
    values = np.array([14.0, 15.5, 17.0, 15.1])
    figures = over_days([{"saving_pct": value, "window_peak_kw": value} for value in values])
    expected = stats.ttest_1samp(values, 0).confidence_interval()
    assert figures["interval"]["saving_pct"] == pytest.approx(list(expected))
    assert figures["window_peak_kw"] == 17


def test_no_day_is_both_designed_on_and_judged_on():
    runs = PairedRuns(small_scenario(service=SERVICE), WHOLE_RUN, "light", run_here)
    seeds = [{luck.offset for luck in own} for own in (runs.design, runs.unseen("light"))]
    assert min(map(len, seeds)) >= 3
    assert not seeds[0] & seeds[1]


@pytest.mark.parametrize("where", ["processes", pytest.param("cluster", marks=pytest.mark.slow)])
def test_days_go_the_same_elsewhere(where, monkeypatch):
    scenario = small_scenario(METRO, service=SERVICE, demand={"flows": FLOWS})
    scenario = scenario.replace(controllers=[controllers.Cooperative(0.1, "00:20-01:00")])
    span = (1500.0, 3500.0)
    gauge = Gauge(schedule(scenario), span)
    work = [Day(DayDelays("heavy", seed).applied_to(scenario), span, gauge) for seed in range(3)]
    here = run_here(work)
    if where == "processes":
        monkeypatch.setattr(days, "_WORTH_A_PROCESS_STEPS", 0)
        there = days.day_runner(2)(work)
    else:
        distributed = pytest.importorskip("distributed")
        options = {"dashboard_address": None, "host": "127.0.0.1", "threads_per_worker": 1}
        with distributed.LocalCluster(n_workers=1, **options) as cluster:
            there = days.day_runner(scheduler=cluster.scheduler_address)(work)
    for mine, theirs in zip(here, there, strict=True):
        assert theirs.measured == mine.measured
        assert theirs.within | {"sim_cpu_s": 0} == mine.within | {"sim_cpu_s": 0}
