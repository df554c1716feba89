import numpy as np
import pytest

from railwatt import analysis, sim
from support import METRO, small_scenario


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    store = {"position_m": 1500, "power_kw": 500, "capacity_kwh": 5}
    dc = {"nominal_v": 750, "source_ohm": 0.02, "loop_ohm_per_km": 0.03, "substations_m": [0, 3000]}
    dc["storage"] = {"bank": store | {"charge_above_v": 850, "discharge_below_v": 780}}
    service = {"direction": "both", "first": 60, "last": 2400, "headway_s": 170}
    path = tmp_path_factory.mktemp("dc") / "run.h5"
    sim.run(small_scenario(METRO, (0, 1400, 3000), (), service, supply={"dc": dc}), out=path)
    return analysis.open_trace(path)


def test_substation_loads_agree_with_pandas_and_the_summary(trace):
    loads, series = analysis.substation_loads(trace), analysis.supply_series(trace)
    rms_a = np.sqrt(
        (series["substations", "current_a"].astype(float) ** 2).rolling(60).mean().max()
    )
    assert list(loads.rms_60s_a) == pytest.approx(list(rms_a))
    assert loads.supplied_kwh.sum() == pytest.approx(trace.summary["supplied_kwh"])
    assert series["network", "loss_kw", "all"].sum() / 3600 == pytest.approx(
        trace.summary["loss_kwh"], rel=1e-5
    )
    assert 0 < series["storage", "charge_pct", "bank"].max() <= 100


def test_envelope_is_lowest_between_the_substations(trace):
    envelope = analysis.voltage_envelope(trace)
    assert envelope.min_v.min() == pytest.approx(trace.summary["min_voltage_v"])
    assert envelope.max_v.max() == pytest.approx(trace.summary["max_voltage_v"])
    assert 500 < envelope.min_v.idxmin() < 2500


def test_plots_have_units(trace):
    assert analysis.plot_voltage(trace).axes[0].get_ylabel().endswith("(V)")
    assert analysis.plot_substations(trace).axes[0].get_ylabel().endswith("(A)")


def test_run_without_a_network_is_refused(traced):
    with pytest.raises(sim.InputError, match="no DC network"):
        analysis.substation_loads(traced(small_scenario()))
