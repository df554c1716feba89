"""Running times for a whole timetable, at one price of passengers' time.

Each run is lengthened until the energy saved by one more second equals the value of that second to
its passengers. A second that is taken from the next dwell delays only those who get off there, and
so is used first. A run is quickened only to make room for others: that is no gain in itself, since
it rests on the train that was assumed. No train leaves earlier than today, nor ends its trip later
than it can afford.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....sim import Scenario
from ....sim.arrays import Table
from ....sim.railway.trips import ScheduledTrip
from ....sim.units import HOUR_S
from ....sim.world.billing import prices_per_kwh
from ...solvers.running_times.spacing import Spacing
from ..dwells import needed_dwells_s
from .curve_tables import LOG_WORTHS, CurveTables
from .fleet import Termini
from .request import Request

# No run takes longer than this share of today's time.
_LONGEST_SHARE = 1.5
# No run is hurried to within this share of its minimum time.
_RESERVE_SHARE = 1.03
_HALVINGS = 16
# A run may borrow this share of the next dwell's spare time. The rest absorbs delays.
_BORROWED_SHARE = 0.6
# Energy is never valued at less than this share of its mean price, even where it is free.
_LEAST_PRICE_SHARE = 0.05


class Changes(NamedTuple):
    """For each run, how much later the train arrives at its end, and leaves again."""

    arrivals_s: Table
    departures_s: Table

    @property
    def borrowed_s(self) -> Table:
        """What each run takes from the dwell that follows it."""
        return self.arrivals_s - self.departures_s

    @property
    def added_s(self) -> Table:
        """How much longer each run takes."""
        return np.diff(self.departures_s, prepend=0.0) + self.borrowed_s


class Pacing:
    """Arrays have a row for each trip and a column for each run; short trips are padded."""

    def __init__(
        self,
        scenario: Scenario,
        trips: Sequence[ScheduledTrip],
        stops: Table | None,
        termini: Termini,
        request: Request,
        regen_credit: float,
    ) -> None:
        """`stops` has the passengers at each call. Without it, lateness is what counts."""
        self._window, self._termini = request.span, termini
        counts = np.array([len(trip.route.legs) for trip in trips])
        self._exists = np.arange(counts.max()) < counts[:, None]
        self._first_calls = np.cumsum(counts + 1) - counts - 1
        self._running = np.array([not trip.cancelled for trip in trips])
        self._leaves_s = self._padded([trip.departures_s[:-1] for trip in trips])
        self._today_s = self._padded([t.arrivals_s[1:] - t.departures_s[:-1] for t in trips])
        self._dwells_s = self._padded([(t.departures_s - t.arrivals_s)[1:] for t in trips])
        demand, min_dwells_s = scenario.demand, np.concatenate([t.min_dwells_s for t in trips])
        needed_s = self._at_ends(needed_dwells_s(min_dwells_s, demand, stops))
        if stops is not None and demand is not None:
            self._alighting = self._at_ends(stops["alighted"])
            self._loads = self._at_ends(np.roll(stops["load"], 1))
            loads_kg = self._loads * demand.passenger_mass_kg
        else:  # one passenger gets off at each stop, so that harm is lateness
            self._alighting, loads_kg = self._exists * 1.0, np.zeros(self._exists.shape)
            self._loads = np.cumsum(self._alighting[:, ::-1], axis=1)[:, ::-1]
        auxiliaries_kw = [scenario.stock[trip.route.stock].auxiliary_kw for trip in trips]
        self._auxiliary_kwh_per_s = np.array(auxiliaries_kw)[:, None] / HOUR_S
        controlled = np.array([trip.controlled for trip in trips])
        self._may_change = self._counted(self._leaves_s, self._today_s) & controlled[:, None]
        self._allowances_s, self._spacing = termini.allowances_s(trips), Spacing(trips)
        clear_s = self._at_ends(self._spacing.room_s())
        spare_s = np.minimum(_BORROWED_SHARE * (self._dwells_s - needed_s), clear_s).clip(min=0)
        self._spare_s = np.floor(spare_s) * (np.arange(counts.max()) < counts[:, None] - 1)
        self._prices = np.ones(self._exists.shape)
        tariff = scenario.tariff
        if request.cheapest and tariff and tariff.has_energy_price and self._may_change.any():
            prices = prices_per_kwh(tariff, self._leaves_s[self._may_change])
            shares = prices / (abs(prices).mean() or 1.0)
            self._prices[self._may_change] = shares.clip(min=_LEAST_PRICE_SHARE)
        self._curves = curves = CurveTables(trips, loads_kg, regen_credit)
        saved_kwh = curves.energies_kwh(self._today_s) - curves.energies_kwh(1.1 * self._today_s)
        seconds = 0.1 * self._today_s[self._may_change].sum()
        self.usual_kwh_per_s = max(
            float(saved_kwh[self._may_change].sum() / (seconds or 1.0)), 1e-3
        )
        """What a further second on a run saves, near today's running times."""
        mean_load = self._loads[self._may_change].sum() / max(self._may_change.sum(), 1)
        self.usual_kwh_per_passenger_s = self.usual_kwh_per_s / float(mean_load or 1.0)

    def changes(self, ease: float, *, reallocate: bool = True, longer: bool = True) -> Changes:
        """`ease` runs from 0 to 1. The price of passengers' time goes as (1 - ease) / ease."""
        today_s, auxiliary = self._today_s, self._auxiliary_kwh_per_s
        lowest_s = np.minimum(today_s, _RESERVE_SHARE * self._curves.min_times_s)
        lowest_s = np.where(self._may_change & reallocate, lowest_s, today_s)
        highest_s = np.where(self._may_change, _LONGEST_SHARE, 1.0) * today_s
        price = self.usual_kwh_per_passenger_s * (1 - ease) / max(ease, 0.01) / self._prices
        cheap_s = self._curves.times_s(price * self._alighting).clip(today_s, highest_s) - today_s
        borrowed_s = np.minimum(cheap_s.round(), self._spare_s * reallocate)
        worths, start_s = price * self._loads + auxiliary, today_s + borrowed_s

        def added_s(trip_worths: Table | float) -> Table:
            slower_s = np.minimum(self._curves.times_s(worths + trip_worths), highest_s) - start_s
            quicker_s = (
                np.maximum(self._curves.times_s(auxiliary + trip_worths), lowest_s) - start_s
            )
            return slower_s.clip(min=0) + quicker_s.clip(max=0) * self._exists

        wanted_s = added_s(0.0).sum(axis=1).clip(0, self._allowances_s if longer else 0)
        wanted_s = self._termini.evened_s(self._leaves_s[:, 0], wanted_s, self._running)
        # A further price on each trip's own time brings its total down to what is wanted.
        low, high = np.full((2, len(worths)), LOG_WORTHS[[0, -1], None])
        for _ in range(_HALVINGS):
            middle = 0.5 * (low + high)
            too_long = added_s(np.exp(middle)[:, None]).sum(axis=1) > wanted_s + 1e-6
            low, high = np.where(too_long, middle, low), np.where(too_long, high, middle)
        later_s = np.cumsum(added_s(np.exp(high)[:, None]), axis=1).clip(min=0)
        later_s[later_s[:, -1] > wanted_s + 0.5] = 0.0
        shares = self._spacing.shares(np.concatenate(self.by_trip(later_s)))
        later_s = (shares[:, None] * later_s).round()
        return Changes(later_s + borrowed_s, later_s)

    def unchanged(self) -> Changes:
        return Changes(*np.zeros((2, *self._exists.shape)))

    def energy_kwh(self, changes: Changes) -> float:
        """The planner's energy for the runs that then fall in the window."""
        times_s = self._today_s + changes.added_s
        auxiliary_kwh = self._auxiliary_kwh_per_s * (times_s + self._dwells_s - changes.borrowed_s)
        counted = self._counted(self._leaves_s + changes.arrivals_s - changes.added_s, times_s)
        return float((self._curves.energies_kwh(times_s) + auxiliary_kwh)[counted].sum())

    def lost_s(self, changes: Changes) -> Table:
        """How much later each run would end, if none were quicker than today."""
        return changes.arrivals_s - np.cumsum(changes.added_s.clip(max=0), axis=1)

    def riding_hours(self, changes: Changes) -> float:
        """The added time of those aboard, if no run were quicker than today."""
        aboard_s = np.diff(changes.departures_s, prepend=0.0) - changes.added_s.clip(max=0)
        return float((self._loads * aboard_s + self._alighting * changes.borrowed_s).sum() / HOUR_S)

    def by_trip(self, changes_s: Table) -> list[Table]:
        """Each trip's change at each of its calls."""
        return [np.append(0.0, row[own]) for row, own in zip(changes_s, self._exists, strict=True)]

    def _padded(self, rows: Sequence[Table]) -> Table:
        table = np.zeros(self._exists.shape)
        table[self._exists] = np.concatenate(rows)
        return table

    def _at_ends(self, by_call: Table) -> Table:
        """For each run, the value of the call at which it ends."""
        return self._padded([np.delete(by_call, self._first_calls)])

    def _counted(self, leaves_s: Table, times_s: Table) -> Table:
        """The runs whose middle lies in the window."""
        middles_s = leaves_s + 0.5 * times_s
        within = (self._window[0] <= middles_s) & (middles_s < self._window[1])
        return within & self._exists & self._running[:, None]
