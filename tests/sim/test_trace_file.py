"""The layout of a trace, and what becomes of files when a run goes wrong."""

import json
import signal
import subprocess
import sys
import time

import h5py
import numpy as np
import pytest
import xarray

from railwatt import analysis, scenarios, sim
from support import railwatt, small_scenario

EARLIER = b"an earlier result"
LAYOUT = {
    "": "step time_s supplied_kw",
    "trains": "time_s trip position_m speed_kmh power_kw notch",
    "stops": "trip station arrival_s departure_s planned_arrival_s planned_departure_s",
    "trips": "name",
    "stations": "name",
    "feeders": "name power_kw",
}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    path = tmp_path_factory.mktemp("layout") / "run.h5"
    service = {"direction": "both", "first": 60, "last": 36_000, "headway_s": 300}
    sim.run(small_scenario(stations_m=(0, 1000, 2500), service=service, seed=7), out=path)
    return path


@pytest.fixture
def earlier(tmp_path):
    (tmp_path / "run.h5").write_bytes(EARLIER)
    return tmp_path / "run.h5"


def test_layout_is_plain_hdf5_with_units_and_axes(path):
    with h5py.File(path) as file:
        for group, names in LAYOUT.items():
            assert set(names.split()) <= set(file[f"/{group}"])
        datasets = []
        file.visititems(lambda _, item: datasets.append(item))
        for dataset in (item for item in datasets if isinstance(item, h5py.Dataset)):
            assert "units" in dataset.attrs
            assert dataset.is_scale or all(len(axis) == 1 for axis in dataset.dims)
            assert dataset.compression in (None, "gzip")
        assert (file.attrs["format"], file.attrs["seed"]) == (1, 7)
        assert len(file["trains/trip"]) == json.loads(file.attrs["summary"])["train_steps"] > 40_000


def test_xarray_keeps_each_groups_own_time(path):
    with xarray.open_datatree(path, engine="h5netcdf", decode_timedelta=False) as tree:
        assert tree["supplied_kw"].dims == ("step",)
        assert tree["trains/time_s"].dims == ("row",)
        assert tree["feeders/power_kw"].dims == ("step", "feeder")
        assert tree["trains/speed_kmh"].attrs["units"] == "km/h"


def test_trains_powers_add_up_to_the_supply(path):
    trace = analysis.open_trace(path)
    summed_kw = trace.trains.groupby("time_s").power_kw.sum()
    assert np.abs(trace.feeders["line"][summed_kw.index] - summed_kw).max() < 0.01
    assert summed_kw.sum() / 3600 == pytest.approx(trace.summary["supplied_kwh"])


def test_trace_holds_enough_to_repeat_the_run(path, traced):
    assert traced(scenarios.load(path)).trains.equals(analysis.open_trace(path).trains)


def test_truncated_newer_and_foreign_files_are_refused(path, tmp_path):
    (tmp_path / "short.h5").write_bytes(path.read_bytes()[:50_000])
    (tmp_path / "text.h5").write_text("not a trace")
    (tmp_path / "newer.h5").write_bytes(path.read_bytes())
    with h5py.File(tmp_path / "newer.h5", "r+") as file:
        file.attrs["format"] = 2
    for name, cause in [("short", "truncated"), ("text", "not a railwatt"), ("newer", "upgrade")]:
        with pytest.raises(sim.InputError, match=f"{name}.h5: .*{cause}"):
            analysis.open_trace(tmp_path / f"{name}.h5")


def test_failed_run_leaves_the_earlier_result_and_nothing_else(earlier):
    scenario = small_scenario(feeders={"all": {"line": "line", "cap_kw": 0, "enforce": True}})
    with pytest.raises(sim.InfeasibleError):
        sim.run(scenario, out=earlier)
    assert earlier.read_bytes() == EARLIER
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_killed_run_leaves_the_earlier_result(earlier, tmp_path_factory, stop):
    slow = tmp_path_factory.mktemp("controller") / "slow.py"
    slow.write_text(
        "import pathlib, time\n"
        "class Slow:\n"
        "    def act(self, state):\n"
        "        if state.time_s > 30_000:\n"
        "            pathlib.Path(__file__).with_name('reached').touch()\n"
        "            time.sleep(600)\n"
    )
    command = ["run", "ring", "--out", earlier, "--force", "-c", f"{slow}:Slow"]
    with subprocess.Popen(
        [sys.executable, "-m", "railwatt.cli", *command],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        while process.poll() is None and not slow.with_name("reached").exists():
            time.sleep(0.05)
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1]
    assert slow.with_name("reached").exists()
    assert process.returncode != 0
    assert earlier.read_bytes() == EARLIER
    assert stop == signal.SIGKILL or list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("room_bytes", [100, 9000, 40_000])
def test_full_disk_leaves_the_earlier_result(earlier, room_bytes):
    import resource

    def limit_file_size():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room_bytes, room_bytes))

    sim.run(scenarios.load("three-trains"))  # so that the kernels are already cached
    done = railwatt("run", "three-trains", "--out", earlier, "--force", preexec_fn=limit_file_size)
    messages = [line for line in done.stderr.splitlines() if not line.startswith("simulating: ")]
    assert (done.returncode, messages) == (1, [f"error: {earlier}: File too large"])
    assert earlier.read_bytes() == EARLIER
    assert list(earlier.parent.iterdir()) == [earlier]


@pytest.mark.parametrize("inside", ["run.h5", "deeper/run.h5"])
def test_a_file_in_the_place_of_a_folder_is_named(inside, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(sim.InputError, match=r"'notes\.txt' is a file, not a folder"):
        sim.run(scenarios.load("three-trains"), out=tmp_path / "notes.txt" / inside)
