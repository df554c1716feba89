import numpy as np
import pytest

from railwatt import sim
from support import IDEAL, METRO, small_scenario

FLAT_OUT = {"driver": "flat-out", "supplement_pct": 0}
BUSY = {"direction": "both", "first": 60, "last": 900, "headway_s": 140}
KINETIC_KWH = 0.5 * 100e3 * 20**2 / 3.6e6


def feeder(**keys):
    return {"line": "line"} | keys


def braking_meets_starting(feeders):
    # The first brakes into B from 110 to 130 s, while the second starts from C.
    trips = [
        {"name": "brakes", "stations": ["A", "B"], "departure": 60},
        {"name": "starts", "stations": ["C", "D"], "departure": 110},
    ]
    service = {"trips": trips} | FLAT_OUT
    return sim.run(small_scenario(IDEAL, (0, 1000, 2000, 3000), service=service, feeders=feeders))


def test_regeneration_is_used_on_the_same_feeder():
    # One power falls in a straight line as the other rises, so half the energy overlaps.
    assert braking_meets_starting({}).summary["regen_used_kwh"] == pytest.approx(KINETIC_KWH / 2)


def test_regeneration_does_not_cross_to_another_feeder():
    result = braking_meets_starting({"west": feeder(to_m=1500), "east": feeder(from_m=1500)})
    assert result.summary["regen_used_kwh"] == pytest.approx(0, abs=1e-9)
    assert result.energy_kwh["regen_wasted"] == pytest.approx(2 * KINETIC_KWH)


def test_losses_are_a_share_of_what_is_supplied():
    summary = braking_meets_starting({"all": feeder(loss_pct=10)}).summary
    assert summary["supplied_kwh"] == pytest.approx(1.5 * KINETIC_KWH / 0.9)
    assert summary["loss_kwh"] == pytest.approx(0.1 * summary["supplied_kwh"])


def test_run_that_only_brakes_reports_its_energies_apart():
    class Coast:
        def act(self, state):
            state.commands.notch_limit = 0

    stock = IDEAL | {"auxiliary_kw": 36}
    scenario = small_scenario(stock, line={"gradients": [[0, -30]]}, service=FLAT_OUT)
    energy = sim.run(scenario, [Coast()]).energy_kwh
    assert energy["traction"] == 0
    assert energy["regen_offered"] == pytest.approx(100e3 * 9.81 * 30 / 3.6e6)
    assert 0 < energy["regen_used"] < energy["auxiliary"]
    assert energy["regen_wasted"] == pytest.approx(energy["regen_offered"] - energy["regen_used"])
    assert energy["supplied"] == pytest.approx(energy["auxiliary"] - energy["regen_used"])


def busy(**keys):
    return small_scenario(METRO, (0, 1000, 2200), service=BUSY, feeders={"all": feeder(**keys)})


def test_recording_feeder_counts_the_excess_and_changes_nothing(traced):
    trace = traced(busy(cap_kw=3000))
    assert trace.summary["over_cap_s"] == (trace.feeders["all"] > 3000).sum() > 0
    assert trace.summary["supplied_kwh"] == sim.run(busy()).summary["supplied_kwh"]


def test_enforcing_feeder_holds_the_cap_and_says_so(traced):
    trace = traced(busy(cap_kw=2000, enforce=True, loss_pct=5))
    assert trace.summary["peak_kw"] == pytest.approx(2000)
    assert trace.summary["over_cap_s"] == 0
    assert trace.summary["max_delay_s"] > 1
    assert (trace.trains.limited_by == "cap").any()


def test_cap_changes_through_the_day(traced):
    window = {"start": 300, "end": 600, "cap_kw": 1500}
    power_kw = traced(busy(enforce=True, cap_windows=[window])).feeders["all"]
    assert power_kw.loc[300:599].max() == pytest.approx(1500)
    assert min(power_kw.loc[:299].max(), power_kw.loc[600:].max()) > 3000


def test_cap_of_zero_names_the_train_and_the_place():
    scenario = small_scenario(
        line={"gradients": [[0, 35]]}, feeders={"all": feeder(cap_kw=0, enforce=True)}
    )
    with pytest.raises(sim.InfeasibleError, match=r"'main-F1', at 'A'.*cap of feeder 'all'"):
        sim.run(scenario)


def test_trains_sit_out_a_long_power_cut():
    cut = feeder(enforce=True, cap_windows=[{"start": 70, "end": "9:00", "cap_kw": 0}])
    summary = sim.run(small_scenario(METRO, (0, 30_000), feeders={"all": cut})).summary
    assert summary["trips_completed"] == 1
    assert summary["max_delay_s"] > 8 * 3600


def test_peak_over_30_minutes_is_the_highest_rolling_mean(traced):
    periods = [
        {"first": 60, "last": 3000, "headway_s": 600},
        {"first": 3300, "last": 6000, "headway_s": 150},
    ]
    trace = traced(small_scenario(service={"periods": periods}))
    rolling_kw = np.convolve(trace.feeders["line"], np.ones(1800) / 1800)
    assert trace.summary["peak_30min_kw"] == pytest.approx(rolling_kw.max())


@pytest.mark.parametrize(
    ("feeders", "message"),
    [
        ({"a": feeder(to_m=400)}, "nothing feeds line 'line' from 400 m to 1000 m"),
        ({"a": feeder(to_m=600), "b": feeder(from_m=500)}, "'a' and 'b' overlap"),
        ({"a": feeder(), "b": feeder(from_m=5000)}, "feeders.b: from_m and to_m enclose none"),
    ],
)
def test_gaps_and_overlaps_are_refused(feeders, message):
    with pytest.raises(sim.InputError, match=message):
        small_scenario(feeders=feeders)


def test_feeder_may_span_the_join_of_a_ring(traced):
    feeders = {"join": feeder(from_m=2500, to_m=500), "rest": feeder(from_m=500, to_m=2500)}
    line, service = {"ring_length_m": 3000}, {"direction": "both"} | FLAT_OUT
    trace = traced(small_scenario(IDEAL, (0, 1000, 2000), line, service, feeders=feeders))
    assert list(trace.feeders.sum() / 3600) == pytest.approx([2 * KINETIC_KWH, 4 * KINETIC_KWH])
