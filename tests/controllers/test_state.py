"""The fields that are worked out on demand, the store commands, and compiled controllers."""

import math
from types import SimpleNamespace

import numba
import numpy as np
import pytest

from railwatt import controllers, sim
from support import IDEAL, METRO, Bound, small_scenario

LONG = IDEAL | {"length_m": 100}


def seen(scenario, *fields):
    """The fields of each train, by time and trip name."""
    rows = {}

    def act(state):
        for row, trip in enumerate(state.trains.trip):
            values = [getattr(state.trains, field)[row].item() for field in fields]
            rows[state.time_s, state.trip_names[trip]] = values

    sim.run(scenario, [SimpleNamespace(act=act)])
    return rows


def test_place_gradient_and_mass_in_both_directions():
    service = {"direction": "both", "driver": "flat-out"}
    scenario = small_scenario(LONG, (500, 2500), {"gradients": [[0, 10]]}, service)
    rows = seen(
        scenario, "position_m", "line_position_m", "direction", "gradient_permille", "mass_t"
    )
    for trip, start_m, sign in (("main-F1", 500, 1), ("main-R1", 2500, -1)):
        gone_m, *rest = rows[120, trip]
        assert gone_m > 500
        assert rest == pytest.approx([start_m + sign * gone_m, sign, sign * 10, 100])


def test_slack_is_the_supplement_until_it_is_spent():
    # Flat out, 1,000 m take 70 s.
    scenario = small_scenario(IDEAL, service={"running_times_s": [100], "driver": "flat-out"})
    rows = seen(scenario, "slack_s")
    assert [rows[t, "main-F1"][0] for t in (40, 70, 120)] == pytest.approx([30] * 3, abs=0.01)


@pytest.mark.parametrize("signalling", ["fixed-block", "moving-block", "none"])
def test_gap_is_to_the_tail_in_front_on_the_same_track(signalling):
    service = {"direction": "both", "driver": "flat-out", "departures": [60, 180]}
    scenario = small_scenario(LONG, (0, 9000), {"signalling": signalling}, service)
    rows = seen(scenario, "gap_ahead_m")
    for way in "FR":
        assert rows[300, f"main-{way}1"] == [math.inf]
        assert rows[300, f"main-{way}2"] == pytest.approx([120 * 20 - 100])


def test_gaps_round_a_ring_add_up_to_its_length():
    service = {"departures": [60, 240], "laps": 2}
    scenario = small_scenario(LONG, (0, 2000, 4000), {"ring_length_m": 6000}, service)
    rows = seen(scenario, "gap_ahead_m")
    for time_s in range(250, 850):
        assert rows[time_s, "main-F1"][0] + rows[time_s, "main-F2"][0] == pytest.approx(5800)


def test_gap_reaches_onto_the_next_line():
    data = small_scenario(LONG).model_dump(exclude_unset=True)
    data["lines"]["on"] = {"stations": [["C", 0], ["B", 3000]]}
    data["services"]["main"] |= {"line": ["line", "on"], "stations": ["A", "C"]}
    ahead = {"line": "on", "stock": "train", "direction": "reverse", "departures": [10]}
    data["services"]["ahead"] = ahead | {"dwell_s": 5}
    rows = seen(sim.Scenario.parse(data), "gap_ahead_m", "position_m")
    (gap_m, own_m), (_, leader_m) = rows[70, "main-F1"], rows[70, "ahead-R1"]
    assert gap_m == pytest.approx(1000 - own_m + leader_m - 100)


def with_store(**store):
    store = {
        "position_m": 0,
        "power_kw": 500,
        "capacity_kwh": 100,
        "initial_charge_pct": 50,
    } | store
    dc = {"nominal_v": 1500, "source_ohm": 0.02, "loop_ohm_per_km": 0.03, "substations_m": [0]}
    store |= {"charge_above_v": 1900, "discharge_below_v": 1000, "efficiency_pct": 81}
    return small_scenario(METRO, supply={"dc": dc | {"storage": {"bank": store}}})


@pytest.mark.parametrize(("asked_kw", "given_kw"), [(200, 200), (math.inf, 500), (-40, -40)])
def test_a_store_does_as_it_is_told_within_its_rating(asked_kw, given_kw):
    readings = {}

    def act(state):
        readings[state.time_s] = state.stores.charge_pct[0]
        if 40 <= state.time_s < 50:
            state.store_commands.power_kw = asked_kw

    result = sim.run(with_store(), [SimpleNamespace(act=act)])
    kept_kwh = given_kw * 10 / 3600 * (0.9 if given_kw > 0 else 1 / 0.9)
    assert readings[55] - readings[35] == pytest.approx(kept_kwh)
    assert result.peak_kw(41, 49) == pytest.approx(METRO["auxiliary_kw"] + given_kw, rel=0.01)


def test_a_store_cannot_discharge_into_a_line_that_takes_nothing():
    def act(state):
        state.store_commands.power_kw = -500

    assert sim.run(with_store(), [SimpleNamespace(act=act)]).summary["max_voltage_v"] <= 2000


def test_substations_show_what_the_step_then_supplies():
    powers_kw = []
    result = sim.run(
        with_store(), [SimpleNamespace(act=lambda s: powers_kw.append(s.substations.power_kw[0]))]
    )
    assert max(powers_kw) == pytest.approx(result.summary["peak_kw"])


@numba.njit
def _gap_m(state, row):
    return state.trains.gap_ahead_m[row]


def _keep_distance(state, calls):
    calls[0] += state.time_s > 0
    for row in range(len(state.trains)):
        if _gap_m(state, row) < 2000:
            state.commands.target_speed_kmh[row] = 30


def test_a_compiled_controller_does_what_the_same_code_does_in_python():
    scenario = small_scenario(LONG, (0, 9000), service={"departures": [60, 150]})
    calls = np.zeros(1)

    def act(state):
        state.commands.target_speed_kmh[state.trains.gap_ahead_m < 2000] = 30

    results = [
        sim.run(scenario, [c]) for c in (Bound(_keep_distance, calls), SimpleNamespace(act=act))
    ]
    assert results[0].stops.equals(results[1].stops)
    assert results[0].summary["max_delay_s"] > 10
    assert calls[0] > 500


def _misspelt(state):
    state.commands.coast[0] = state.trains.gradient[0] < 0


@pytest.mark.parametrize("controller", [Bound(_misspelt), SimpleNamespace(act=_misspelt)])
def test_an_unknown_field_gives_the_line_and_the_known_fields(controller):
    line = _misspelt.__code__.co_firstlineno + 1
    with pytest.raises(sim.ControllerError, match=rf"slack_s.*test_state.py, line {line}"):
        sim.run(small_scenario(), [controller])


def test_an_unknown_part_of_the_state_lists_the_known_ones():
    with pytest.raises(sim.ControllerError, match=r"did you mean 'stores'.*substations"):
        sim.run(small_scenario(), [SimpleNamespace(act=lambda state: state.store)])


def test_an_error_inside_a_library_gives_the_users_own_line(tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(
        "import numpy\nclass Mine:\n  def act(self, state):\n    numpy.linspace(0, 1, -1)\n"
    )
    with pytest.raises(sim.ControllerError, match=r"ValueError.*mine.py, line 4"):
        sim.run(small_scenario(), controllers.from_spec(f"{path}:Mine"))
    path.write_text("\n1 / 0\n")
    with pytest.raises(sim.InputError, match=r"ZeroDivisionError.*mine.py, line 2"):
        controllers.from_spec(f"{path}:Mine")
