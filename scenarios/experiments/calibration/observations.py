"""Meter readings as observations of the scenario's day, and what a run makes of them.

Readings that cover the same hours on different days are pooled, since one simulated day has to
stand for all of them. Those of a day or more, such as bills, are pooled into one for each meter.
"""

import math
from collections.abc import Sequence

import numpy as np

from ....sim import InputError
from ....sim.arrays import Table
from ....sim.clock import Span
from ....sim.model.tariff import WEEKDAYS
from ....sim.units import DAY_S, HOUR_S
from ....sim.world.meters import Metered
from ...formats.tables.meters import Readings

# Below this share of the mean power, a meter reads nothing.
_NOTHING_SHARE = 0.002
_LEAST_SIZE_SHARE = 0.1
_LATEST_TRAIN_S = 900.0
_EDGE_SHARE = 0.1
_MOST_LEFT_OUT_SHARE = 0.25


class Observations:
    """Each observation is a mean power, in order of meter and then of time."""

    def __init__(
        self, readings: Readings, service: Span, days: Sequence[str], other_days_share: float
    ) -> None:
        """The timetable lasts for `service`, on each of `days`. Other days draw a share of that."""
        self._service = service
        self._period_s = DAY_S * max(round((service[1] - service[0]) / DAY_S), 1)
        self._first_day = math.floor(-service[1] / self._period_s) - 1
        last_day = math.ceil(readings.ends_s.max() / self._period_s) + 2
        numbers = np.arange(self._first_day, last_day + 1)
        # Clock times that go on for over a day are the run's own, and nothing repeats.
        lasting_s = readings.ends_s.max() - readings.starts_s.min()
        repeats = readings.date is not None or lasting_s <= self._period_s
        runs = np.ones(len(numbers), bool) if repeats else numbers == 0
        if readings.date is not None and self._period_s == DAY_S:
            runs = np.isin(np.array(WEEKDAYS)[(readings.date.weekday() + numbers) % 7], days)
        self._day_shares = np.where(runs, 1.0, other_days_share if repeats else 0.0)

        is_long = readings.ends_s - readings.starts_s >= self._period_s - HOUR_S
        own_days = ((readings.starts_s - service[0]) // self._period_s).astype(int)
        kept = is_long | runs[own_days - self._first_day] | (not repeats)
        if not kept.any():
            raise InputError(f"{readings.source}: no reading is from {', '.join(days)}")
        is_night, is_edge = self._outside_service(readings.starts_s, readings.ends_s)
        self.sees_night = bool(((is_night | is_long) & kept).any())
        # Without a whole night's reading, nothing says whether the base load goes on at the edges.
        if not self.sees_night and (kept & is_edge).sum() <= _MOST_LEFT_OUT_SHARE * kept.sum():
            kept &= ~is_edge
        self.readings_used = int(kept.sum())
        self.meter_names = [readings.meter_names[n] for n in np.unique(readings.meters[kept])]
        self._meters = np.unique(readings.meters[kept], return_inverse=True)[1]
        self._starts_s, self._ends_s = readings.starts_s[kept], readings.ends_s[kept]
        self._pool(readings.kwh[kept], is_long[kept], repeats)
        self.is_off_at_night = self._is_off_at_night()

    def _pool(self, kwh: Table, is_long: Table, repeats: bool) -> None:
        lengths_s = self._ends_s - self._starts_s
        clocks_s = self._starts_s % self._period_s if repeats else self._starts_s
        keys = [self._meters, np.where(is_long, 0, clocks_s), np.where(is_long, 0, lengths_s)]
        pools, self._pools = np.unique(np.column_stack(keys), axis=0, return_inverse=True)
        self._pools = self._pools.ravel()
        self.meters, self.starts_s = pools[:, 0].astype(int), pools[:, 1]
        self.ends_s = self.starts_s + np.where(pools[:, 2] > 0, pools[:, 2], self._period_s)
        self.hours = np.bincount(self._pools, lengths_s / HOUR_S)
        self.metered_kw = np.bincount(self._pools, kwh) / self.hours
        means_kw = self.by_meter_kwh(np.abs(self.metered_kw)) / np.bincount(self.meters, self.hours)
        self._means_kw = np.maximum(means_kw, _LEAST_SIZE_SHARE * means_kw.mean())[self.meters]

    @property
    def least_sizes_kw(self) -> Table:
        return _LEAST_SIZE_SHARE * self._means_kw

    def by_meter_kwh(self, powers_kw: Table) -> Table:
        """The energy over all of each meter's readings."""
        return np.bincount(self.meters, powers_kw * self.hours)

    def simulated_kw(self, run: Metered) -> Table:
        """A run has its base load only while it lasts, but a meter sees it day and night."""
        kwh = np.zeros(len(self._meters))
        elapsed_h = (run.times_s - run.times_s[0]) / HOUR_S
        for meter, base_kw in enumerate(run.base_kw):
            own = self._meters == meter
            always_kw = 0.0 if self.is_off_at_night else base_kw
            days_kwh = run.sums_kwh[:, meter] - always_kw * elapsed_h
            start_kwh, end_kwh = (
                self._repeated(run.times_s, days_kwh, times_s) + always_kw * times_s / HOUR_S
                for times_s in (self._starts_s[own], self._ends_s[own])
            )
            kwh[own] = end_kwh - start_kwh
        return np.bincount(self._pools, kwh) / self.hours

    def _repeated(self, run_times_s: Table, sums_kwh: Table, times_s: Table) -> Table:
        """The energy up to each time, of the run made again on each day."""
        unfinished = np.floor((times_s - run_times_s[-1]) / self._period_s).astype(int) + 1
        rows = np.clip(unfinished - self._first_day, 0, len(self._day_shares) - 2)
        total_kwh = np.append(0.0, np.cumsum(self._day_shares))[rows] * sums_kwh[-1]
        for row in (rows, rows + 1):  # one day's run may last into the next one's
            clocks_s = times_s - (row + self._first_day) * self._period_s
            total_kwh += self._day_shares[row] * np.interp(clocks_s, run_times_s, sums_kwh)
        return total_kwh

    def _outside_service(self, starts_s: Table, ends_s: Table) -> tuple[Table, Table]:
        """The periods that surely see no train, and those that pass the service's start or end."""
        service_s, lengths_s = self._service[1] - self._service[0], ends_s - starts_s
        from_s = (starts_s - self._service[0]) % self._period_s
        idle_s = np.minimum(from_s + lengths_s, self._period_s) - np.maximum(from_s, service_s)
        is_night = (from_s >= service_s + _LATEST_TRAIN_S) & (from_s + lengths_s <= self._period_s)
        return is_night, idle_s > _EDGE_SHARE * lengths_s

    def _is_off_at_night(self) -> bool:
        is_night, _ = self._outside_service(self.starts_s, self.ends_s)
        is_nothing = np.abs(self.metered_kw) < _NOTHING_SHARE * self._means_kw
        return bool(is_night.any() and is_nothing[is_night].all())
