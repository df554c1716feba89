import numpy as np
import pytest
from scipy import stats

from railwatt import analysis, scenarios, sim
from support import IDEAL, small_scenario

# The ideal train takes 20 s to reach 20 m/s at 100 kN: 20 MJ, at a power of 100 kW times the time.
START_KWH = 20e6 / 3.6e6
FLAT_OUT = {"driver": "flat-out", "supplement_pct": 0, "dwell_s": 30, "departures": [60, 660]}


@pytest.fixture(scope="module")
def ideal(tmp_path_factory):
    path = tmp_path_factory.mktemp("metrics") / "run.h5"
    scenario = small_scenario(
        IDEAL,
        (0, 1000, 3000),
        service=FLAT_OUT,
        feeders={"all": {"line": "line", "cap_kw": 1500}},
        disturbances=[{"trip": "main-F2", "station": "B", "delay_s": 100}],
    )
    sim.run(scenario, out=path)
    return analysis.open_trace(path)


def test_by_section(ideal):
    table = analysis.by_section(ideal)
    assert table.index.tolist() == [("A", "B"), ("B", "C")]
    assert table["running_time_s"].tolist() == pytest.approx([70, 120], abs=0.01)
    assert table["traction_kwh"].tolist() == pytest.approx([2 * START_KWH] * 2)
    assert table["mean_delay_s"].tolist() == pytest.approx([0, 50], abs=0.01)
    assert analysis.by_section(ideal, (0, 600))["runs"].tolist() == [1, 1]


def test_by_trip(ideal):
    late = analysis.by_trip(ideal).loc["main-F2"]
    assert (late["origin"], late["destination"], late["length_m"]) == ("A", "C", 3000)
    assert late["arrival_s"] == pytest.approx(660 + 70 + 30 + 100 + 120, abs=0.01)
    assert late["terminus_delay_s"] == pytest.approx(100, abs=0.01)
    assert late["traction_kwh"] == pytest.approx(2 * START_KWH)
    assert analysis.by_trip(ideal, (0, 600)).index.tolist() == ["main-F1"]


def test_by_feeder(ideal):
    row = analysis.by_feeder(ideal).loc["all"]
    assert row["over_cap_s"] == ideal.summary["over_cap_s"] == 4 * 5
    assert row["over_cap_kwh"] == pytest.approx(4 * (500 * 5 / 2) / 3600)
    assert row["peak_kw"] == pytest.approx(1950)
    assert row["supplied_kwh"] == pytest.approx(4 * START_KWH)


def test_by_window_keeps_to_the_clock_and_loses_no_energy(ideal):
    table = analysis.by_window(ideal, 600)
    assert table["start"].tolist() == ["00:00:00", "00:10:00"]
    assert table["mean_kw"].tolist() == pytest.approx([2 * START_KWH * 6] * 2)
    assert analysis.by_window(ideal, 7.5)["supplied_kwh"].sum() == pytest.approx(4 * START_KWH)


def test_peaks_over_any_window(ideal):
    assert analysis.peak_kw(ideal) == pytest.approx(1950)
    assert analysis.peak_kw(ideal, 10) == pytest.approx(1500)
    assert analysis.peak_kw(ideal, 40, "all") == pytest.approx(500)
    assert analysis.peak_kw(ideal, window=(60, 70)) == pytest.approx(950)
    with pytest.raises(sim.InputError, match="mean_s"):
        analysis.peak_kw(ideal, 0)


def test_load_duration(ideal):
    curve = analysis.load_duration(ideal)
    assert curve.loc[[4, 5, 80]].tolist() == pytest.approx([1950, 1850, 50])
    assert curve.loc[81] == pytest.approx(0, abs=0.01)


def test_punctuality(ideal):
    table = analysis.punctuality(ideal, [60, 120])
    assert table.to_numpy().tolist() == [[75, 50], [100, 100]]


def test_the_breakdown_adds_up_on_a_climb_with_losses(traced):
    feeders = {"all": {"line": "line", "loss_pct": 5}}
    trace = traced(small_scenario(line={"gradients": [[-500, 10]]}, feeders=feeders))
    table = analysis.energy_breakdown(trace)
    assert "other" not in table.index
    assert table["energy_kwh"].sum() == pytest.approx(trace.summary["supplied_kwh"])
    assert table.loc["gravity", "energy_kwh"] == pytest.approx(200e3 * 9.81 * 10 / 3.6e6, rel=0.01)
    assert table.loc["loss", "share_pct"] == pytest.approx(5)


def test_loads_agree_with_the_summary(traced, ideal):
    periods = [{"first": "07:00", "last": "07:15", "headway_s": 300}]
    trace = traced(scenarios.load("ring", {"services.local.periods": periods}))
    table = analysis.loads(trace)
    assert len(table) == 60
    assert table["max_load_pct"].max() == pytest.approx(trace.summary["max_load_pct"])
    assert table["max_passengers"].max() == pytest.approx(16 * trace.summary["max_load_pct"])
    with pytest.raises(sim.InputError, match="no demand"):
        analysis.loads(ideal)


def test_intervals_are_those_of_a_paired_t_test():
    before, after = np.array([100.0, 140, 90, 120, 133]), np.array([97.0, 135, 89, 113, 131])
    runs = {"a": before, "b": after}
    comparison = analysis.Comparison({k: [{"peak_kw": x} for x in v] for k, v in runs.items()})
    expected = stats.ttest_rel(after, before).confidence_interval()
    row = comparison.table.loc["b", "peak_kw"]
    assert (row["low"], row["high"]) == pytest.approx(tuple(expected))
    assert row["change_pct"] == pytest.approx(100 * -3.6 / 116.6)
    assert "-3.09% ± 2.56%" in repr(comparison)
