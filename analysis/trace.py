"""A stored run, read as its tables are asked for."""

import json
import math
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..sim import InputError, Scenario
from ..sim.arrays import Table
from ..sim.clock import format_clock, parse_clock, parse_window
from ..sim.errors import unknown
from ..sim.files import PathLike
from ..sim.trace import TRACE_FORMAT
from .places import on_feeder, on_section

if TYPE_CHECKING:
    import pandas as pd

# "07:00-09:00", or a start and an end as clock times or seconds. None is the whole run.
Window = str | tuple[float | str, float | str] | None

_BLOCK_ROWS = 2**19
_SAME_TIME_S = 1e-6


def _open(path: Path) -> Any:
    """Without a lock, which network drives may refuse, unless h5py or xarray already holds one."""
    import h5py

    try:
        return h5py.File(path, "r", locking=False)
    except OSError as error:
        if "lock" not in str(error):
            raise
        return h5py.File(path, "r")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with _open(path) as file:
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


def _blocks(first: int, end: int) -> list[slice]:
    return [slice(start, min(start + _BLOCK_ROWS, end)) for start in range(first, end, _BLOCK_ROWS)]


def stored_scenario(path: Path) -> dict[str, Any]:
    """The data of the scenario that a trace was run from, with its controllers' SPECs."""
    with _opened(path) as file:
        return json.loads(file.attrs["scenario"])


def window_s(window: Window) -> tuple[float, float]:
    """A window's start and end in seconds after midnight."""
    if window is None:
        return 0.0, math.inf
    if isinstance(window, str):
        return parse_window(window)
    start_s, end_s = (parse_clock(end) if isinstance(end, str) else float(end) for end in window)
    if not start_s < end_s:
        raise InputError(f"the window {window!r} must end after it starts")
    return start_s, end_s


class Trace:
    """A trace file. It is open only while a table is read, so there is nothing to close."""

    _has_steps = True
    """Whether it holds each train's and each feeder's steps."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).absolute()
        with _opened(Path(path)) as file:
            self.summary: dict[str, float] = json.loads(file.attrs["summary"])
            self.energy_kwh: dict[str, float] = json.loads(file.attrs["energy_kwh"])
            self.controllers: list[str] = json.loads(file.attrs["controllers"])
            self.step_s = float(file.attrs["step_s"])
            self._version = str(file.attrs["railwatt_version"])
            self._summary_text = file.attrs["summary"]
            self._steps = len(file["time_s"])
            self.start_s = float(file["time_s"][0]) if self._steps else 0.0
            self.end_s = self.start_s + self._steps * self.step_s

    def __repr__(self) -> str:
        return f"<Trace {self.path.name!r}: {self._caption()}>"

    def _repr_html_(self) -> str:
        from ..sim.display import summary_html

        return summary_html(f"{self.path.name}: {self._caption()}", self.summary)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as it was loaded, without its controllers."""
        with self._file() as file:
            data = json.loads(file.attrs["scenario"])
        return Scenario.parse(data | {"controllers": []}, self.path)

    @cached_property
    def trains(self) -> "pd.DataFrame":
        """A row per train in service per step. `select` reads a part of it."""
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

    def power(self, feeder: str | None = None, window: Window = None) -> "pd.DataFrame":
        """A feeder's `power_kw` and `cap_kw` by `time_s`. The whole system's has no cap."""
        import pandas as pd

        steps = self._step_slice(window)
        if feeder is None:
            columns = {"power_kw": self._read("supplied_kw", steps), "cap_kw": math.inf}
        else:
            cells = (steps, self._number("feeder", feeder))
            columns = {key: self._read(f"feeders/{key}", cells) for key in ("power_kw", "cap_kw")}
        return pd.DataFrame(columns, pd.Index(self._read("time_s", steps), name="time_s"))

    def trip(self, name: str) -> "pd.DataFrame":
        """The rows of `trains` for one trip, without reading the rest."""
        return self.select(trip=name)

    def select(
        self,
        *,
        trip: str | None = None,
        section: tuple[str, str] | None = None,
        feeder: str | None = None,
        window: Window = None,
        columns: Sequence[str] | None = None,
    ) -> "pd.DataFrame":
        """The rows of `trains` that meet every condition, read a block at a time.

        `section` names two calls in a row, and takes the steps of the runs between them.
        """
        first, end = self._train_rows(window)
        tests = []
        if trip is not None:
            number = self._number("trip", trip)
            first = max(first, int(self._read("trips/first_row", number)))
            end = min(end, int(self._read("trips/end_row", number)))
            tests.append(lambda read: read("trip") == number)
        if section is not None:
            tests.append(on_section(self, *section))
        if feeder is not None:
            tests.append(on_feeder(self, self._number("feeder", feeder)))
        known = self._column_names("trains")
        for name in set(columns or ()) - set(known):
            raise InputError(f"{self.path}: {unknown('column', name, known)}")
        with self._file() as file:
            group = file["trains"]
            pieces = {name: [group[name][:0]] for name in columns or known}
            for rows in _blocks(first, end):
                keep = np.ones(rows.stop - rows.start, bool)
                for test in tests:
                    keep &= test(lambda name, rows=rows: group[name][rows])
                for name in pieces if keep.any() else ():
                    pieces[name].append(group[name][rows][keep])
        return self._named("trains", {name: np.concatenate(p) for name, p in pieces.items()})

    @property
    def _spec(self) -> str:
        """Its controllers as one SPEC."""
        return "+".join(self.controllers) or "none"

    def _caption(self) -> str:
        span = f"{format_clock(self.start_s)} to {format_clock(self.end_s)}"
        return f"{self.scenario.name}, controller {self._spec}, {span}"

    @contextmanager
    def _file(self) -> Iterator[Any]:
        with _opened(self.path) as file:
            # The summary holds the run's CPU time, so it tells any two runs apart.
            if file.attrs["summary"] != self._summary_text:
                raise InputError(f"{self.path}: another run has replaced it; open it again")
            yield file

    def _read(self, name: str, rows: Any = ()) -> Table:
        with self._file() as file:
            dataset = file[name]
            return (dataset.asstr() if dataset.dtype.kind == "O" else dataset)[rows]

    def _names(self, group: str) -> list[str]:
        return self._read(f"{group}/name").tolist()

    def _number(self, kind: str, name: str) -> int:
        names = self._names(f"{kind}s")
        if name not in names:
            raise InputError(f"{self.path}: {unknown(kind, str(name), names)}")
        return names.index(name)

    def _span(self, window: Window) -> tuple[float, float]:
        """The part of a window that the run covers."""
        start_s, end_s = window_s(window)
        return max(start_s, self.start_s), min(end_s, self.end_s)

    def _step_slice(self, window: Window) -> slice:
        """The steps that start within a window."""
        steps = (np.array(window_s(window)) - self.start_s - _SAME_TIME_S) / self.step_s
        return slice(*np.clip(np.ceil(steps), 0, self._steps).astype(int).tolist())

    def _train_rows(self, window: Window) -> tuple[int, int]:
        with self._file() as file:
            times_s = file["trains/time_s"]
            if window is None:
                return 0, len(times_s)
            first, end = (bisect_left(times_s, t_s - _SAME_TIME_S) for t_s in window_s(window))
        return first, end

    def _train_blocks(self, window: Window = None) -> list[slice]:
        """A window's rows of `trains`, in blocks that are small enough to read at once."""
        return _blocks(*self._train_rows(window))

    def _by_step(self, group: str, name: str, window: Window = None) -> "pd.DataFrame":
        import pandas as pd

        steps = self._step_slice(window)
        index = pd.Index(self._read("time_s", steps), name="time_s")
        values = self._read(f"{group}/{name}", steps)
        return pd.DataFrame(values, index, pd.Index(self._names(group)))

    def _column_names(self, group: str) -> list[str]:
        with self._file() as file:
            names = [name for name, data in file[group].items() if not data.is_scale]
        leading = ("time_s", "trip", "name", "station", "position_m", "speed_kmh", "power_kw")
        return sorted(names, key=lambda name: (*leading, name).index(name))

    def _flag_meanings(self, group: str) -> dict[str, Any]:
        with self._file() as file:
            return {name: data.attrs.get("flag_meanings") for name, data in file[group].items()}

    def _frame(self, group: str) -> "pd.DataFrame":
        names = self._column_names(group)
        return self._named(group, {name: self._read(f"{group}/{name}") for name in names})

    def _named(self, group: str, columns: dict[str, Any]) -> "pd.DataFrame":
        """A group's columns, with names in place of the numbers that index other groups."""
        import pandas as pd

        flags = self._flag_meanings(group)
        for name, values in columns.items():
            if name in ("trip", "station", "line", "feeder"):
                columns[name] = pd.Categorical.from_codes(values, pd.Index(self._names(f"{name}s")))
            elif flags.get(name):
                columns[name] = pd.Categorical.from_codes(values, flags[name].split())
            elif name == "cancelled":
                columns[name] = values.astype(bool)
        return pd.DataFrame(columns, copy=False)
