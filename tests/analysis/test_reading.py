import shutil

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray

from railwatt import analysis, sim
from railwatt.analysis import trace as trace_module
from support import small_scenario

FEEDERS = {
    "west": {"line": "line", "to_m": 1400, "cap_kw": 1500},
    "east": {"line": "line", "from_m": 1400, "cap_kw": 1500},
}


def busy_line(**keys):
    service = {"direction": "both", "first": "06:00", "last": "06:20", "headway_s": 200}
    return small_scenario(stations_m=(0, 900.3, 2100.7), service=service, feeders=FEEDERS, **keys)


@pytest.fixture(scope="module")
def trace(tmp_path_factory):
    path = tmp_path_factory.mktemp("reading") / "run.h5"
    sim.run(busy_line(cancelled=["main-F2"]), out=path)
    return analysis.open_trace(path)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(trace_module, "_BLOCK_ROWS", 700)


def assert_rows(found, trains, keep):
    assert keep.any() and not keep.all()
    pd.testing.assert_frame_equal(found, trains[keep].reset_index(drop=True))


def test_one_trip_is_its_rows_of_the_whole(trace):
    assert_rows(trace.trip("main-R3"), trace.trains, trace.trains["trip"] == "main-R3")
    assert trace.trip("main-F2").empty


@pytest.mark.parametrize("window", ["06:05-06:10", ("06:05", "06:10"), (21_900, 22_200)])
def test_a_window_holds_its_start_and_not_its_end(trace, window):
    times_s = trace.trains["time_s"]
    assert_rows(trace.select(window=window), trace.trains, (times_s >= 21_900) & (times_s < 22_200))
    assert trace.power("west", window).index.tolist() == list(range(21_900, 22_200))


def test_rows_by_feeder_follow_each_direction(trace):
    trains = trace.trains
    is_forward = trains["trip"].astype(str).str.contains("-F")
    on_line_m = trains["position_m"].where(is_forward, 2100.7 - trains["position_m"])
    assert_rows(trace.select(feeder="east"), trains, on_line_m > 1400)


def test_rows_by_section_hold_that_sections_traction(trace):
    rows = trace.select(section=("B", "C"), trip="main-F1")
    stops = trace.stops[trace.stops["trip"] == "main-F1"]
    left_s, reached_s = stops["departure_s"].iloc[1], stops["arrival_s"].iloc[2]
    assert rows["time_s"].tolist() == list(range(int(left_s), int(np.ceil(reached_s))))
    drawn_kwh = (rows["power_kw"] - 60).clip(lower=0).sum() / 3600
    assert drawn_kwh == pytest.approx(stops["traction_kwh"].iloc[1], rel=0.01)
    assert set(trace.select(section=("C", "B"))["trip"]) == {f"main-R{n}" for n in range(1, 8)}


def test_a_slice_reads_only_its_own_rows(trace, monkeypatch):
    counts, read = [], h5py.Dataset.__getitem__

    def counting(dataset, rows, **options):
        values = read(dataset, rows, **options)
        counts.append(np.size(values) * (dataset.name == "/trains/speed_kmh"))
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counting)
    rows = trace.select(window="06:05-06:06", columns=["speed_kmh"])
    assert list(rows) == ["speed_kmh"]
    assert sum(counts) == len(rows) > 0


@pytest.mark.parametrize(
    ("choice", "words"),
    [
        ({"trip": "main-F"}, "did you mean 'main-F"),
        ({"feeder": "wets"}, "did you mean 'west'"),
        ({"columns": ["speed"]}, "did you mean 'speed_kmh'"),
        ({"section": ("A", "C")}, "no trip calls at 'A' and next at 'C'"),
        ({"window": (50, 10)}, "must end after it starts"),
    ],
)
def test_a_bad_choice_is_explained(trace, choice, words):
    with pytest.raises(sim.InputError, match=words):
        trace.select(**choice)


def test_a_replaced_file_is_not_mixed_with_the_old_one(trace, tmp_path):
    path = shutil.copy(trace.path, tmp_path / "run.h5")
    opened = analysis.open_trace(path)
    sim.run(small_scenario(), out=path)
    with pytest.raises(sim.InputError, match="open it again"):
        opened.trip("main-F1")


def test_every_quantity_has_units_and_named_axes_in_plain_h5py(trace):
    with h5py.File(trace.path) as file:
        names = []
        file.visit(names.append)
        datasets = [file[name] for name in names if isinstance(file[name], h5py.Dataset)]
        for dataset in datasets:
            assert dataset.dtype.kind == "O" or "units" in dataset.attrs, dataset.name
            assert dataset.is_scale or all(len(axis) == 1 for axis in dataset.dims), dataset.name
        assert file["trains/speed_kmh"].attrs["units"] == "km/h"


def test_xarray_opens_it_with_named_dimensions(trace):
    with xarray.open_datatree(trace.path, engine="h5netcdf", decode_timedelta=False) as tree:
        assert tree["feeders/power_kw"].dims == ("step", "feeder")
        assert tree["feeders/power_kw"].attrs["units"] == "kW"
        np.testing.assert_array_equal(tree["trains/time_s"], trace.trains["time_s"])
        assert not any("phony" in name for node in tree.subtree for name in node.dims)


def test_it_can_be_read_while_h5py_has_it_open(trace):
    with h5py.File(trace.path):
        assert len(analysis.open_trace(trace.path).trip("main-F1")) > 100


def test_names_stay_text_in_a_notebook(traced):
    html = traced(small_scenario(name="<b>x</b>"))._repr_html_()
    assert "&lt;b&gt;x" in html and "supplied_kwh" in html
