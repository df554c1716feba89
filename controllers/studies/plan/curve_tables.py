"""The energy against time of every run in a timetable, as tables that are read all at once.

A second's worth is the energy that one more second of running would save, in kWh.
"""

from collections.abc import Sequence

import numpy as np

from ....sim.arrays import Table
from ....sim.railway.trips import ScheduledTrip
from ...solvers.run_curves.energy_time import energy_time_curve

# Curves are made for loads in steps of this share of the empty mass.
_LOAD_STEP = 0.1
# Each curve is sampled at these worths, and at these multiples of its minimum time.
LOG_WORTHS = np.linspace(np.log(1e-4), np.log(1e3), 400)
_MULTIPLES = np.linspace(1.0, 3.0, 401)


class CurveTables:
    """Arguments and results have a row for each trip and a column for each of its runs."""

    def __init__(
        self, trips: Sequence[ScheduledTrip], loads_kg: Table, regen_credit: float
    ) -> None:
        numbers, self._curves = {}, np.zeros(loads_kg.shape, np.int64)
        for row, trip in enumerate(trips):
            step_kg = _LOAD_STEP * float(trip.route.legs[0].stocks[0].mass_kg)
            rounded_kg = (np.rint(loads_kg[row] / step_kg) * step_kg).tolist()
            for column, key in enumerate(zip(trip.route.legs, rounded_kg, strict=False)):
                self._curves[row, column] = numbers.setdefault(key, len(numbers))
        curves = [energy_time_curve(leg, regen_credit, load_kg) for leg, load_kg in numbers]
        self.min_times_s = np.array([curve.times_s[0] for curve in curves])[self._curves]
        self._kwh_by_multiple = np.array([c.energy_kwh(c.times_s[0] * _MULTIPLES) for c in curves])
        self._times_by_worth_s = np.empty((len(curves), len(LOG_WORTHS)))
        for row, curve in zip(self._times_by_worth_s, curves, strict=True):
            worths = np.maximum(-curve.slopes_kwh_per_s, 1e-9)
            row[:] = np.interp(LOG_WORTHS, np.log(worths[::-1]), curve.slope_times_s[::-1])

    def times_s(self, worths_kwh_per_s: Table) -> Table:
        """The running times at which a second has these worths."""
        log_worths = np.log(np.maximum(worths_kwh_per_s, 1e-9))
        return self._look_up(self._times_by_worth_s, LOG_WORTHS, log_worths)

    def energies_kwh(self, times_s: Table) -> Table:
        return self._look_up(self._kwh_by_multiple, _MULTIPLES, times_s / self.min_times_s)

    def _look_up(self, table: Table, grid: Table, values: Table) -> Table:
        places = ((values - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1.000001)
        below = places.astype(np.int64)
        lower, upper = table[self._curves, below], table[self._curves, below + 1]
        return lower + (places - below) * (upper - lower)
