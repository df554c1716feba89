"""Runs side by side, each with its change from the first."""

import math
from collections.abc import Mapping, Sequence
from html import escape
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..sim import InputError
from ..sim.clock import Span, format_window
from ..sim.display import format_figure
from ..sim.intervals import CONFIDENCE, half_interval
from ..sim.units import PERCENT
from .runs import Runs, named_runs, open_trace
from .trace import Trace
from .words import Summary, figure_text

if TYPE_CHECKING:
    import pandas as pd

HEADLINES = {
    "supplied_kwh": "Energy supplied (kWh)",
    "cost": "Cost",
    "co2_kg": "CO2 (kg)",
    "peak_kw": "System peak (kW)",
    "peak_30min_kw": "30-minute peak (kW)",
    "over_cap_s": "Over a cap (s)",
    "mean_delay_s": "Mean delay (s)",
    "max_delay_s": "Longest delay (s)",
    "trips_cancelled": "Trips cancelled",
    "passenger_hours": "Passenger-hours",
    "max_load_pct": "Highest load (%)",
    "passengers_unserved": "Passengers unserved",
    "min_voltage_v": "Lowest voltage (V)",
}
# The others start at or near zero, or are shares already, so a percentage would mislead.
_CHANGED_IN_PERCENT = (
    "supplied_kwh",
    "cost",
    "co2_kg",
    "peak_kw",
    "peak_30min_kw",
    "passenger_hours",
)
# The two parts of a saving over the typical driver.
ON_TIME_KEYS = {
    "on_time_saving_kwh": "  from driving to the timetable",
    "further_saving_kwh": "  from all else",
}


class Change(NamedTuple):
    """A mean difference from the first run, with its interval; NaN from a single seed."""

    mean: float
    low: float
    high: float


class Comparison:
    """Summaries under their names, one for each seed, paired by their order."""

    def __init__(
        self,
        runs: Mapping[str, Sequence[Summary]],
        traces: Mapping[str, Trace] | None = None,
        *,
        window: Span | None = None,
        currency: str = "",
    ) -> None:
        counts = {len(summaries) for summaries in runs.values()}
        if len(counts) != 1 or 0 in counts:
            raise InputError("a comparison needs the same number of summaries under each name")
        self._runs, self._first = runs, next(iter(runs))
        self._window, self._currency = window, currency
        self.seeds = counts.pop()
        self.traces = {name: open_trace(run) for name, run in (traces or {}).items()}
        """The first seed's traces, if they were kept."""
        self.summaries = {name: _mean(summaries) for name, summaries in runs.items()}
        """Each name's summary: the mean over the seeds."""

    def __repr__(self) -> str:
        from rich.cells import cell_len

        lines = self._cells()
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        text = []
        for line in lines:
            pads = (" " * (w - cell_len(cell)) for cell, w in zip(line, widths, strict=True))
            first, *rest = zip(pads, line, strict=True)
            text.append("  ".join([first[1] + first[0], *map("".join, rest)]).rstrip())
        return "\n".join([*text, *self._notes, self._footnote()]).rstrip()

    def _repr_html_(self) -> str:
        header, *rows = self._cells()
        html = "<tr>" + "".join(f"<th>{escape(cell)}</th>" for cell in header) + "</tr>"
        for title, *cells in rows:
            html += f'<tr><th style="text-align:left">{escape(title)}</th>'
            html += "".join(f"<td>{escape(cell)}</td>" for cell in cells) + "</tr>"
        return f"<table>{html}</table><p>{escape(' '.join([*self._notes, self._footnote()]))}</p>"

    def change(self, name: str, key: str) -> Change:
        """The change in a summary key from the first name, with Student's paired 95% interval."""
        pairs = zip(self._runs[name], self._runs[self._first], strict=True)
        return _interval([own.get(key, np.nan) - first.get(key, np.nan) for own, first in pairs])

    @property
    def table(self) -> "pd.DataFrame":
        """A row per name and summary key: `value`, `change`, `change_pct`, `low` and `high`."""
        import pandas as pd

        rows = []
        for name, summary in self.summaries.items():
            for key, value in summary.items():
                mean, low, high = self.change(name, key)
                share = mean / (self.summaries[self._first].get(key) or math.nan)
                rows.append((name, key, value, mean, share / PERCENT, low, high))
        columns = ["controller", "key", "value", "change", "change_pct", "low", "high"]
        return pd.DataFrame(rows, columns=pd.Index(columns)).set_index(columns[:2])

    def _headline_rows(self) -> list[tuple[str, list[tuple[str, str]]]]:
        """Each headline's title, and each name's figure and change as text."""
        energy, *others = HEADLINES.items()
        titles = dict([energy, *ON_TIME_KEYS.items(), *others])
        titles["cost"] += f" ({self._currency})" if self._currency else ""
        return [
            (title, [self._texts(name, key) for name in self.summaries])
            for key, title in titles.items()
            if self._has(key)
        ]

    @property
    def _notes(self) -> list[str]:
        """What a reader must know to take the figures rightly."""
        notes = [f"The figures are for {format_window(self._window)}."] if self._window else []
        if any(map(self._has, ON_TIME_KEYS)):
            notes.append(
                "The part from driving to the timetable is what the on-time driver saves over the "
                "typical one. It rests on an assumption about how trains are driven today."
            )
        return notes

    def _has(self, key: str) -> bool:
        return any(key in summary for summary in self.summaries.values())

    def _cells(self) -> list[list[str]]:
        """A header and rows, with a column for the change after each name but the first."""
        rows = [("", [(name, "change") for name in self.summaries]), *self._headline_rows()]
        return [
            [title, first[0], *(text for pair in rest for text in pair)]
            for title, (first, *rest) in rows
        ]

    def _footnote(self) -> str:
        if self.seeds == 1:
            return ""
        return f"Means of {self.seeds} seeds; ± is the paired {CONFIDENCE:.0%} confidence interval."

    def _texts(self, name: str, key: str) -> tuple[str, str]:
        value, first = self.summaries[name].get(key), self.summaries[self._first].get(key)
        if value is None:
            return "", ""
        if key in ON_TIME_KEYS:
            part = _interval([-summary[key] for summary in self._runs[name]])
            return "", self._change_text("supplied_kwh", part)
        if name == self._first or first is None:
            return _figure(key, value), ""
        return _figure(key, value), self._change_text(key, self.change(name, key))

    def _change_text(self, key: str, change: Change) -> str:
        (mean, _, high), first = change, self.summaries[self._first][key]
        if key in _CHANGED_IN_PERCENT and first > 0:
            size, half = (f"{part / first / PERCENT:.2f}%" for part in (abs(mean), high - mean))
        else:
            size, half = _figure(key, abs(mean)), _figure(key, high - mean)
        sign = "" if not size.strip("0.%") else "+" if mean > 0 else "-"
        return sign + size + (f" ± {half}" if self.seeds > 1 else "")


def compared(runs: Comparison | Runs) -> Comparison:
    """Stored runs, set against the first."""
    if isinstance(runs, Comparison):
        return runs
    traces = named_runs(runs)
    tariff = next(iter(traces.values())).scenario.tariff
    summaries = {name: [trace.summary] for name, trace in traces.items()}
    return Comparison(summaries, traces, currency=tariff.currency if tariff else "")


def _interval(changes: Sequence[float]) -> Change:
    mean, half = float(np.mean(changes)), half_interval(changes)
    return Change(mean, mean - half, mean + half)


def _figure(key: str, value: float) -> str:
    is_count = key in ("over_cap_s", "trips_cancelled")
    return figure_text(key, value) if is_count else format_figure(key, value)


def _mean(summaries: Sequence[Summary]) -> dict[str, float]:
    """A figure that is the same on every seed stays exactly as it is."""
    columns = {key: [summary[key] for summary in summaries] for key in summaries[0]}
    return {
        key: values[0] if len(set(values)) == 1 else math.fsum(values) / len(values)
        for key, values in columns.items()
    }
