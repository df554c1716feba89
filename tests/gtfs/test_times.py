"""Calendars, frequencies, blocks, and times made runnable."""

import numpy as np
import pytest

from railwatt import sim
from support import IDEAL

TRIP = {"t": "A 5:00, B 5:02, C 5:04"}
EXCEPTIONS = "service_id,date,exception_type\nweek,20260114,2\nweek,20260301,1\n"


def minutes(times_s):
    return list(np.round(times_s / 60).astype(int))


def unusual(result):
    return {change.trip: change.change for change in result.report.changes if not change.routine}


def test_exceptions_add_and_remove_dates(feed, imported):
    path = feed(TRIP, calendar_dates=EXCEPTIONS)
    assert imported(path, date="2026-03-01").report.trips == 1
    dates = r"2026-01-05 to 2026-01-30 \(Mon Tue Wed Thu Fri\), 2026-03-01 \(Sun\)"
    for date in ("2026-01-14", "2026-01-17", "2031-01-01"):
        with pytest.raises(sim.InputError, match=f"runs on {date}.*there is service on {dates}"):
            imported(path, date=date)


def test_calendar_dates_alone_are_enough(feed, imported):
    path = feed(TRIP, calendar_dates=EXCEPTIONS)
    (path / "calendar.txt").unlink()
    assert imported(path, date="20260301").report.trips == 1


def test_frequencies_leave_out_the_end_of_each_period(feed, imported):
    periods = (
        "trip_id,start_time,end_time,headway_secs\nt,7:00:00,7:20:00,600\nt,7:20:00,7:30:00,300"
    )
    calls = imported(feed(TRIP, frequencies=periods)).calls
    assert list(calls.departure_s[calls.station == "A"] / 60) == [420, 430, 440, 445]


def test_too_many_trips_are_refused_before_they_are_made(feed, imported):
    periods = "trip_id,start_time,end_time,headway_secs\nt,0:00:00,999:00:00,1\n"
    with pytest.raises(sim.InputError, match="3,596,400 trips; the limit is 200,000"):
        imported(feed(TRIP, frequencies=periods))


@pytest.mark.parametrize("trip", ["A 23:59:00, B 25:05:00", "A 23:59:00, B 01:05:00"])
def test_times_past_midnight(feed, imported, trip):
    assert minutes(imported(feed({"t": trip})).calls.arrival_s)[1] == 25 * 60 + 5


def test_two_stops_in_one_minute_still_round_to_it(feed, imported):
    stops = {"A": (0, 0), "B": (1, 0), "C": (1.25, 0), "D": (2.25, 0)}
    result = imported(feed({"t": "A 0:00, B 0:02, C 0:02, D 0:04"}, stops))
    assert minutes(result.calls.departure_s)[:3] == [0, 2, 2]
    assert minutes(result.calls.arrival_s)[3] == 4
    assert min((result.calls.departure_s - result.calls.arrival_s)[1:3]) >= 15
    assert sim.run(result.scenario).summary["max_delay_s"] < 1


def test_rounding_is_evened_out_between_equal_sections(feed, imported):
    result = imported(feed({"t": "A 5:00, B 5:03, C 5:05, D 5:08, E 5:10"}))
    calls = result.calls
    assert minutes(calls.arrival_s) == minutes(calls.departure_s) == [300, 303, 305, 308, 310]
    # As published they differ by 60 s. The first cannot be under 151 s and still round to 5:03.
    runs_s = calls.arrival_s.to_numpy()[1:] - calls.departure_s.to_numpy()[:-1]
    assert (runs_s[0], np.ptp(runs_s[1:]) < 10) == (151, True)
    assert [(change.trip, change.routine) for change in result.report.changes] == [("t", True)]


def test_runnable_times_with_dwells_are_kept(feed, imported):
    result = imported(feed({"t": "A 5:00, B 5:02-5:03, C 5:07"}))
    assert list(result.calls.arrival_s / 60) == [300, 302, 307]
    assert not result.report.changes


def test_exact_departures_are_kept_and_arrivals_go_before_them(feed, imported):
    calls = imported(feed({"t": "A 0:10:07, B 0:12:21, C 0:14:14"})).calls
    assert (list(calls.departure_s[:2]), list(calls.arrival_s[1:])) == ([607, 741], [716, 854])


def test_blank_and_backward_times_are_worked_out(feed, imported):
    result = imported(feed({"blank": "A 5:00, B, C 5:06", "back": "A 6:00, B 5:03, C 6:06"}))
    assert minutes(result.calls.departure_s[[1, 4]]) == [303, 363]
    assert list(unusual(result)) == ["back"]


def test_a_train_that_is_too_slow_is_given_the_time_and_the_trip_is_named(feed, imported):
    # 1,500 m at 20 m/s and 1 m/s² take 95 s.
    result = imported(feed({"t": "A 0:10:01, B 0:11:02"}), stock=sim.Stock.parse(IDEAL))
    assert result.calls.arrival_s[1] - result.calls.departure_s[0] in (95, 96)
    assert "later than published" in unusual(result)["t"]


def test_the_default_train_is_as_fast_as_the_timetable_needs(feed, imported):
    stops = {"A": (0, 0), "B": (20, 0)}
    slow, fast = (imported(feed({"t": f"A 5:00, B 5:{m}"}, stops)) for m in (20, 12))
    assert slow.scenario.stock["train"].max_speed_kmh == 80
    assert fast.scenario.stock["train"].max_speed_kmh > 100
    assert not unusual(fast)


def test_blocks_become_vehicles_and_an_overlap_gets_another(feed, imported):
    trips = {"t r k": "A 5:00, B 5:02", "u r k": "B 5:02, A 5:04", "v r k": "A 5:03, B 5:05"}
    result = imported(feed(trips))
    assert [trip.vehicle for trip in result.scenario.services["r"].trips] == ["k", "k", "k (2)"]
    assert list(unusual(result)) == ["v"]
    assert sim.run(result.scenario).summary["trips_completed"] == 3
