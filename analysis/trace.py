"""A stored run, read as its tables are asked for."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..sim import InputError, Scenario
from ..sim.errors import unknown
from ..sim.files import PathLike
from ..sim.kernel.layout import Table
from ..sim.trace import TRACE_FORMAT

if TYPE_CHECKING:
    import pandas as pd


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import h5py

    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with h5py.File(path, "r", locking=False) as file:
            if "format" not in file.attrs or "scenario" not in file.attrs:
                raise InputError(f"{path}: an HDF5 file, but not a railwatt trace")
            if file.attrs["format"] != TRACE_FORMAT:
                raise InputError(
                    f"{path}: trace format {file.attrs['format']} is newer than this railwatt "
                    f"reads ({TRACE_FORMAT}); upgrade railwatt"
                )
            yield file
    except (OSError, KeyError, RuntimeError, json.JSONDecodeError) as error:
        cause = "truncated" if "truncated" in str(error) else "damaged, or not a railwatt trace"
        raise InputError(f"{path}: the file is {cause} ({error})") from None


def stored_scenario(path: Path) -> dict[str, Any]:
    """The data of the scenario that a trace was run from, with its controllers' SPECs."""
    with _opened(path) as file:
        return json.loads(file.attrs["scenario"])


class Trace:
    """A trace file. It is open only while a table is read, so there is nothing to close."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()
        with _opened(Path(path)) as file:
            self.summary: dict[str, float] = json.loads(file.attrs["summary"])
            self.energy_kwh: dict[str, float] = json.loads(file.attrs["energy_kwh"])
            self.controllers: list[str] = json.loads(file.attrs["controllers"])
            self.step_s = float(file.attrs["step_s"])

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was loaded, without its controllers."""
        return Scenario.parse(stored_scenario(self.path) | {"controllers": []}, self.path)

    @cached_property
    def trains(self) -> "pd.DataFrame":
        """A row per train in service per step."""
        return self._frame("trains")

    @cached_property
    def stops(self) -> "pd.DataFrame":
        """A row per call."""
        return self._frame("stops")

    @cached_property
    def trips(self) -> "pd.DataFrame":
        """A row per trip."""
        return self._frame("trips")

    @cached_property
    def feeders(self) -> "pd.DataFrame":
        """Power in kW: a row per step, indexed by `time_s`, and a column per feeder."""
        return self._by_step("feeders", "power_kw")

    def trip(self, name: str) -> "pd.DataFrame":
        """The rows of `trains` for one trip, without reading the rest."""
        names = self._names("trips")
        if name not in names:
            raise InputError(f"{self.path}: {unknown('trip', name, names)}")
        number = names.index(name)
        first, end = (self._read(f"trips/{key}", number) for key in ("first_row", "end_row"))
        rows = slice(int(first), int(end))
        return self._frame("trains", rows, self._read("trains/trip", rows) == number)

    def _read(self, name: str, rows: Any = ()) -> Table:
        with _opened(self.path) as file:
            dataset = file[name]
            return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[rows]

    def _names(self, group: str) -> list[str]:
        return self._read(f"{group}/name").tolist()

    def _by_step(self, group: str, name: str) -> "pd.DataFrame":
        import pandas as pd

        index = pd.Index(self._read("time_s"), name="time_s")
        return pd.DataFrame(self._read(f"{group}/{name}"), index, pd.Index(self._names(group)))

    def _frame(self, group: str, rows: Any = (), keep: Any = slice(None)) -> "pd.DataFrame":
        """A group's columns, with names in place of the numbers that index other groups."""
        import pandas as pd

        with _opened(self.path) as file:
            datasets = {name: data for name, data in file[group].items() if not data.is_scale}
            flags = {name: data.attrs.get("flag_meanings") for name, data in datasets.items()}
        columns: dict[str, Any] = {}
        for name in sorted(datasets, key=lambda name: name not in ("time_s", "trip", "name")):
            values = self._read(f"{group}/{name}", rows)[keep]
            if name in ("trip", "station", "line", "feeder"):
                values = pd.Categorical.from_codes(values, pd.Index(self._names(f"{name}s")))
            elif flags[name]:
                values = pd.Categorical.from_codes(values, flags[name].split())
            columns[name] = np.asarray(values, bool) if name == "cancelled" else values
        return pd.DataFrame(columns, copy=False)


def open_trace(path: PathLike) -> Trace:
    """Open a trace that `sim.run` or `railwatt run` wrote."""
    return Trace(path)
