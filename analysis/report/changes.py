"""What an operator must change to run a plan: read from today's timetable and the plan's."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...sim.clock import format_clock
from ..trace import Trace
from ..words import counted
from .section import Folded

_LEAST_CHANGE_S = 0.5
_VISIBLE_S = 20.0
_MOST_ROWS = 1000
_MOST_OPEN_ROWS = 12
# What each controller asks of the railway, by its name in a SPEC.
_DUTIES = {
    "eco-running": "Drive each section on its least-energy curve, by advice or automatically.",
    "cooperative": (
        "Drive on least-energy curves that are chosen during the day, so that late trains recover "
        "gradually and braking energy is reused. This needs automatic driving or live advice."
    ),
    "cap-allocator": (
        "Limit the trains' power from a control centre whenever the supply nears its cap."
    ),
}


class Changes:
    """The trips that a plan cancels, retimes or gives another train."""

    def __init__(self, today: Trace, plan: Trace) -> None:
        self._controllers = [spec for spec in plan.controllers if spec not in today.controllers]
        before, after = _calls(today), _calls(plan)
        journeys = before.groupby("trip").agg(
            leaves_s=("due_s", "first"), origin=("station", "first"), end=("station", "last")
        )
        self._journeys: Any = journeys.sort_values("leaves_s", kind="stable")
        self.cancelled = self._journeys[~self._journeys.index.isin(after["trip"])]
        calls: Any = before.merge(after, on=["trip", "station", "visit"], suffixes=("", "_new"))
        calls["change_s"] = calls["due_s_new"] - calls["due_s"]
        moved = calls["trip"][calls["change_s"].abs() >= _LEAST_CHANGE_S]
        self._moved = calls[calls["trip"].isin(moved)]
        self.retimed = self._journeys[self._journeys.index.isin(moved)]
        old, new = (trace.trips.set_index("name")["stock"] for trace in (today, plan))
        running = self._journeys.drop(self.cancelled.index).assign(stock=new)
        self.reformed = running[running["stock"] != old[running.index]]

    @property
    def alters_loads(self) -> bool:
        return bool(len(self.cancelled) or len(self.reformed))

    @property
    def shows_on_a_diagram(self) -> bool:
        return bool(len(self.cancelled) or (self._moved["change_s"].abs() >= _VISIBLE_S).any())

    def parts(self) -> Iterator[Any]:
        """Each thing to do, in a sentence, with its list of trains."""
        if not (self._controllers or len(self.cancelled) + len(self.retimed) + len(self.reformed)):
            yield "Nothing: today's timetable meets the request."
        for spec in self._controllers:
            duty = _DUTIES.get(spec.partition(":")[0], "Run the trains under this controller.")
            yield f"{duty} ({spec})"
        if len(self.cancelled):
            yield f"Cancel {counted(len(self.cancelled), 'trip')}."
            yield from _listed("The cancelled trips", _named(self.cancelled))
        if len(self.reformed):
            yield f"Run {counted(len(self.reformed), 'trip')} with a shorter train."
            table = _named(self.reformed).assign(Train=self.reformed["stock"])
            yield from _listed("The trips with a shorter train", table)
        if len(self.retimed):
            changes_s = self._moved["change_s"]
            ways = ((changes_s.max(), "later"), (-changes_s.min(), "earlier"))
            most = " or ".join(f"{s:,.0f} s {word}" for s, word in ways if s >= _LEAST_CHANGE_S)
            yield (
                f"Retime {counted(len(self.retimed), 'trip')}, with calls up to {most} than "
                "today. The plan's timetable file gives every call."
            )
            yield from _listed("The retimed trips", self._retimings())

    def _retimings(self) -> Any:
        calls = self._moved
        by_trip = calls.assign(size_s=calls["change_s"].abs()).groupby("trip")
        most = calls.loc[by_trip["size_s"].idxmax()].set_index("trip")
        columns = {
            "New departure": by_trip["due_s_new"].first().map(format_clock),
            "New arrival": by_trip["due_s_new"].last().map(format_clock),
            "Largest change": [
                f"{row.station}: {format_clock(row.due_s)} becomes {format_clock(row.due_s_new)}"
                for row in most.itertuples()
            ],
        }
        return _named(self.retimed).join(pd.DataFrame(columns, most.index))


def _calls(trace: Trace) -> Any:
    """Each call's published time: its departure, or at a trip's end, its arrival."""
    stops: Any = trace.stops
    calls = stops[["trip", "station"]].astype(str)
    goes_on = calls["trip"].duplicated(keep="last")
    return calls.assign(
        visit=calls.groupby(["trip", "station"]).cumcount(),
        due_s=stops["planned_departure_s"].where(goes_on, stops["planned_arrival_s"]),
    )


def _named(journeys: Any) -> Any:
    columns = {
        "Leaves today": journeys["leaves_s"].map(format_clock),
        "From": journeys["origin"],
        "To": journeys["end"],
    }
    return pd.DataFrame(columns).rename_axis("Trip")


def _listed(title: str, table: Any) -> Iterator[Any]:
    if len(table) <= _MOST_OPEN_ROWS:
        yield table
    else:
        cut = f": the first {_MOST_ROWS:,}" if len(table) > _MOST_ROWS else ""
        yield Folded(f"{title}, by time{cut}", [table.head(_MOST_ROWS)])
