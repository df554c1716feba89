"""What a change saves and what it costs passengers, on one day and as a mean over days."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...sim.intervals import half_interval
from ..solvers.savings import reduction_pct
from .days import DayResult, Level, in_words

Outcome = dict[str, float | None]

_SAVED = {"saved_kwh": "supplied_kwh", "saved_cost": "cost", "saved_co2_kg": "co2_kg"}
_HOURS = ("added_passenger_hours", "stranded_hours", "speed_up_hours", "outside_passenger_hours")


class Pair(NamedTuple):
    """One day, as it goes today and after a change. One `Gauge` has measured both."""

    today: DayResult
    changed: DayResult

    def cut_pct(self, key: str) -> float:
        """By how much a figure of the span has fallen."""
        return reduction_pct(self.today.within[key], self.changed.within[key])

    @property
    def added_delay_s(self) -> float:
        """How much less punctual the changed day is, against its own timetable."""
        return self.changed.summary["mean_delay_s"] - self.today.summary["mean_delay_s"]

    @property
    def harm(self) -> float:
        """Added passenger-hours, or without a demand, added seconds of mean lateness.

        It is taken over the whole day, so that none is hidden just outside the span.
        """
        if "passenger_hours" in self.today.summary:
            return self._hours(whole_day=True)[0]
        return self.changed.measured.whole_day.lateness_s - self.today.measured.whole_day.lateness_s

    @property
    def outcome(self) -> Outcome:
        """The figures within the span, and the passenger-hours that are added outside it."""
        today, changed = self
        before, after = today.within, changed.within
        lateness_s = changed.measured.within.lateness_s - today.measured.within.lateness_s
        figures: Outcome = {
            "saving_pct": self.cut_pct("supplied_kwh"),
            "window_peak_kw": after["peak_kw"],
            "baseline_window_peak_kw": before["peak_kw"],
            "added_lateness_s": lateness_s,
        }
        for name, key in _SAVED.items():
            figures[name] = before[key] - after[key] if key in before else None
        if "passenger_hours" not in before:
            return figures | dict.fromkeys(_HOURS)
        hours = self._hours(whole_day=False)
        return figures | dict(zip(_HOURS, (*hours, self.harm - hours[0]), strict=True))

    def _hours(self, *, whole_day: bool) -> tuple[float, float, float]:
        """The added passenger-hours, and the parts of them for missed trains and faster runs."""
        before, after = (day.summary if whole_day else day.within for day in self)
        then, now = (day.measured.whole_day if whole_day else day.measured.within for day in self)
        stranded = now.stranded_hours - then.stranded_hours
        # The simulation counts faster runs as a gain. Adding them back cancels that.
        speed_up = now.quickened_hours + max(now.ahead_hours - then.ahead_hours, 0.0)
        simulated = after["passenger_hours"] - before["passenger_hours"]
        return simulated + stranded + speed_up, stranded, speed_up


def stress_figures(level: Level, pairs: Sequence[Pair | None]) -> dict[str, Any]:
    """The outcome over the days of a level on which the railway ran."""
    ran = [pair for pair in pairs if pair is not None]
    figures = {"delays": in_words(level), "days": len(ran), "days_seized_up": len(pairs) - len(ran)}
    if not ran:
        return figures | {"saving_pct": None, "interval": {}}
    days = [
        pair.outcome
        | {"peak_cut_pct": pair.cut_pct("peak_kw"), "added_delay_s": pair.added_delay_s}
        for pair in ran
    ]
    windows = {
        name: {key: float(np.mean([day.within[key] for day in seen])) for key in seen[0].within}
        for name, seen in zip(
            ("baseline_window", "plan_window"), zip(*ran, strict=True), strict=True
        )
    }
    return figures | over_days(days) | windows


def over_days(days: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """The mean of each figure, with its 95% interval. Of a peak, the highest is kept."""
    figures: dict[str, Any] = {"days": len(days)}
    intervals = {}
    for key, first in days[0].items():
        values = [day[key] for day in days]
        if first is None or key.endswith("peak_kw"):
            figures[key] = None if first is None else max(values)
            continue
        figures[key] = mean = float(np.mean(values))
        half = half_interval(values) if len(days) > 1 else 0.0
        intervals[key] = [mean - half, mean + half]
    return figures | {"interval": intervals}
