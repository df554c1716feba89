"""Tables of a run on a DC or AC network."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..sim import InputError
from ..sim.arrays import NONE
from ..sim.rolling import DEMAND_WINDOW_S, highest_mean
from ..sim.units import HOUR_S
from .places import Places
from .runs import Run, open_trace
from .trace import Trace, Window

if TYPE_CHECKING:
    import pandas as pd

_BINS = 400


def _with_network(run: Run) -> Trace:
    trace = open_trace(run)
    if "min_voltage_v" not in trace.summary:
        raise InputError(
            f"{trace.path}: this run had no DC network and no AC one; "
            "give [supply.dc] or [supply.ac]"
        )
    return trace


def supply_series(trace: Run, window: Window = None) -> "pd.DataFrame":
    """A row per step. Columns are (group, quantity, name), as in `["storage", "charge_pct"]`."""
    import pandas as pd

    trace = _with_network(trace)
    groups = ["substations", *["storage"] * ("storage_gain" in trace.energy_kwh)]
    tables = {
        (group, name): trace._by_step(group, name, window)
        for group in groups
        for name in set(trace._column_names(group)) - {"name", "line", "position_m"}
    }
    index = tables["substations", "power_kw"].index
    loss_kw = trace._read("loss_kw", trace._step_slice(window))
    tables["network", "loss_kw"] = pd.DataFrame({"all": loss_kw}, index)
    return pd.concat(dict(sorted(tables.items())), axis=1)


def substation_loads(
    trace: Run, window: Window = None, *, windows_s: Sequence[float] = (60, 900, 7200)
) -> "pd.DataFrame":
    """A row per substation. `rms_60s_a` is the highest RMS current over any 60 s, and so on."""
    import pandas as pd

    trace = _with_network(trace)
    if not all(length_s > 0 for length_s in windows_s):
        raise InputError("windows_s must be above 0")
    power_kw, current_a, voltage_v = (
        trace._by_step("substations", name, window).to_numpy(float).T
        for name in ("power_kw", "current_a", "voltage_v")
    )
    step_s = trace.step_s
    columns = {
        "line": np.array(trace._names("lines"))[trace._read("substations/line")],
        "position_m": trace._read("substations/position_m"),
        "supplied_kwh": power_kw.sum(axis=1) * step_s / HOUR_S,
        "returned_kwh": np.maximum(-power_kw, 0).sum(axis=1) * step_s / HOUR_S,
        "peak_kw": power_kw.max(axis=1, initial=0),
        "peak_30min_kw": [highest_mean(row, step_s, DEMAND_WINDOW_S) for row in power_kw],
        "min_voltage_v": voltage_v.min(axis=1, initial=np.inf),
        "peak_a": np.abs(current_a).max(axis=1, initial=0),
    }
    for length_s in windows_s:
        squares = [highest_mean(row**2, step_s, length_s) for row in current_a]
        columns[f"rms_{length_s:g}s_a"] = np.sqrt(squares)
    return pd.DataFrame(columns, pd.Index(trace._names("substations"), name="substation"))


def voltage_envelope(trace: Run, line: str | None = None, window: Window = None) -> "pd.DataFrame":
    """The lowest, mean and highest train voltage along a line (by default the first)."""
    import pandas as pd

    trace = _with_network(trace)
    name = line or next(iter(trace.scenario.lines))
    number, places = trace._number("line", name), Places(trace)
    edges_m = np.linspace(
        trace.scenario.lines[name].start_m, trace.scenario.lines[name].end_m, _BINS + 1
    )
    low_v, high_v = np.full(_BINS, np.inf), np.full(_BINS, -np.inf)
    sum_v, counts = np.zeros(_BINS), np.zeros(_BINS)
    causes = trace._flag_meanings("trains")["limited_by"].split()
    neutral = causes.index("neutral_section") if "neutral_section" in causes else NONE
    for rows in trace._train_blocks(window):
        trips, heads_m, volts = (
            trace._read(f"trains/{key}", rows) for key in ("trip", "position_m", "voltage_v")
        )
        at = places.find(trips, heads_m)
        on_line = (places.line[at] == number) & (trace._read("trains/limited_by", rows) != neutral)
        bins = np.searchsorted(edges_m[1:-1], places.along_line_m(at, heads_m)[on_line])
        volts = volts[on_line].astype(float)
        np.minimum.at(low_v, bins, volts)
        np.maximum.at(high_v, bins, volts)
        sum_v += np.bincount(bins, volts, _BINS)
        counts += np.bincount(bins, minlength=_BINS)
    met = counts > 0
    columns = {"min_v": low_v[met], "mean_v": sum_v[met] / counts[met], "max_v": high_v[met]}
    middles_m = 0.5 * (edges_m[:-1] + edges_m[1:])
    return pd.DataFrame(columns, pd.Index(middles_m[met], name="position_m"))
