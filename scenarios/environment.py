"""A Gymnasium environment: the agent is a limiting controller that sets each train's notch."""

import math
from collections.abc import Generator
from typing import Any

import numpy as np

try:
    import gymnasium
except ImportError as error:
    raise ImportError("the environment needs Gymnasium: pip install gymnasium") from error

from ..sim import InfeasibleError, InputError, Result, Scenario, State
from ..sim.arrays import Table
from ..sim.files import PathLike
from ..sim.railway.timetable import schedule
from ..sim.units import HOUR_S, KILO
from ..sim.world.run import stepping
from .formats.loading import as_scenario

# Late trains overlap with more of the others than the timetable says.
_SLOT_SLACK_S = 600.0
_FAILURE_LATENESS_S = HOUR_S
_BOUND = 100.0


class _Meter:
    """Acts before the trains propose, so it sees the power that the last step really took."""

    stage = "drive"

    def __init__(self) -> None:
        self.supplied_kwh = self.over_cap_kwh = self.late_s = 0.0
        self._last: tuple[float, Table] | None = None

    def act(self, state: State) -> None:
        if self._last is not None:
            period_s, powers_kw = state.time_s - self._last[0], state.feeders.power_kw
            self.supplied_kwh += powers_kw.sum() * period_s / HOUR_S
            self.over_cap_kwh += np.maximum(powers_kw - self._last[1], 0).sum() * period_s / HOUR_S
            self.late_s += np.clip(state.time_s - state.trains.due_s, 0, period_s).sum()
        self._last = state.time_s, state.feeders.cap_kw.copy()

    def totals(self) -> Table:
        return np.array([self.supplied_kwh, self.over_cap_kwh, self.late_s])


class RailwayEnv(gymnasium.Env):
    """An episode is one run. A train keeps its slot from entering service until it leaves.

    The action is each slot's notch limit, from 0 (coast) to 1 (no limit), held for `action_s`.
    The reward is minus: the kWh supplied, `over_cap_weight` times the kWh over a cap, and
    `late_kwh_per_s` times the seconds for which trains were behind time.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike = "three-trains",
        *,
        action_s: int = 1,
        over_cap_weight: float = 10.0,
        late_kwh_per_s: float = 0.1,
        slots: int | None = None,
        render_mode: None = None,
    ) -> None:
        if render_mode is not None:  # on a TypeError, training libraries try again without it
            raise TypeError(f"render_mode must be None, not {render_mode!r}: nothing is drawn")
        self.scenario = as_scenario(scenario)
        if not (1 <= action_s < math.inf and (slots is None or slots >= 1)):
            raise InputError("action_s and slots must be 1 or more")
        self._action_s = action_s
        self._weights = np.array([1.0, over_cap_weight, late_kwh_per_s])
        self._slots = slots or _most_trains(self.scenario)
        self._run: Generator[State, None, Result] | None = None
        self._start(self.scenario.seed)
        spaces = {
            key: gymnasium.spaces.Box(-_BOUND, _BOUND, values.shape, np.float32)
            for key, values in self._observe().items()
        }
        self.observation_space = gymnasium.spaces.Dict(spaces)  # type: ignore[arg-type]
        self.action_space = gymnasium.spaces.Box(0.0, 1.0, (self._slots,), np.float32)
        self.close()

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Table], dict[str, Any]]:
        """Start a run. `seed` is the scenario's, so a controller can meet the same delays."""
        super().reset(seed=seed)
        self._start(int(self.np_random.integers(2**63)) if seed is None else seed)
        return self._observe(), {"time_s": self._state.time_s}

    def step(self, action: Any) -> tuple[dict[str, Table], float, bool, bool, dict[str, Any]]:
        """Hold the limits for `action_s`. The last step's info has `summary` or `error`."""
        if self._run is None:
            raise gymnasium.error.ResetNeeded("call reset to start a run")
        shares = np.asarray(action, float)
        if shares.shape != (self._slots,) or np.isnan(shares).any():
            raise InputError(f"an action is {self._slots} numbers from 0 to 1, one for each slot")
        # The last place is for trains that have no slot.
        shares = np.append(np.clip(shares, 0, 1), 1.0)
        state, meter = self._state, self._meter
        info: dict[str, Any] = {}
        before, until_s = meter.totals(), state.time_s + self._action_s
        try:
            while state.time_s < until_s - 1e-6:
                slots = self._slot_of_trip[state.trains.trip]
                state.commands.notch_limit = np.round(shares[slots] * state.trains.notches)
                next(self._run)
        except StopIteration as end:
            info = {"summary": end.value.summary}
            meter.supplied_kwh = end.value.summary["supplied_kwh"]
        except InfeasibleError as error:
            # Without a penalty, stopping every train would be a way to save energy.
            meter.late_s += _FAILURE_LATENESS_S * len(state.trip_names)
            info = {"error": str(error)}
        if info:
            self.close()
        costs = meter.totals() - before
        info |= dict(zip(("supplied_kwh", "over_cap_kwh", "late_s"), costs.tolist(), strict=True))
        info["time_s"] = state.time_s
        return self._observe(), -float(costs @ self._weights), self._run is None, False, info

    def close(self) -> None:
        if self._run is not None:
            self._run.close()
        self._run = None

    def _start(self, seed: int) -> None:
        self.close()
        self._meter = _Meter()
        controllers = [self._meter, *self.scenario.controllers]
        self._run = stepping(self.scenario.replace(seed=seed), controllers)
        try:
            self._state = next(self._run)
        except StopIteration:
            raise InputError("every trip is cancelled, so there is nothing to control") from None
        self._slot_of_trip = np.full(len(self._state.trip_names), -1)

    def _seat_trains(self) -> Table:
        """Give each new train a free slot, if there is one. Return every train's slot, or -1."""
        trips = self._state.trains.trip
        slots = self._slot_of_trip[trips]
        if (new := trips[slots < 0]).size:
            free = np.setdiff1d(np.arange(self._slots), slots)
            self._slot_of_trip[np.sort(new)[: len(free)]] = free[: len(new)]
        return self._slot_of_trip[trips]

    def _observe(self) -> dict[str, Table]:
        """Scaled so that usual values lie near 1."""
        state = self._state
        trains, feeders = state.trains, state.feeders
        cap_shares = feeders.power_kw / np.maximum(feeders.cap_kw, 1.0)
        columns = (
            np.ones(len(trains)),
            trains.controlled,
            trains.at_platform,
            trains.speed_kmh / 100,
            trains.speed_limit_kmh / 100,
            trains.to_stop_m / KILO,
            (trains.due_s - state.time_s) / 60,
            trains.power_kw / KILO,
            cap_shares[trains.feeder],
        )
        by_slot = np.zeros((self._slots + 1, len(columns)))
        by_slot[self._seat_trains()] = np.column_stack(columns)
        observation = {
            "trains": by_slot[:-1],
            "feeders": np.column_stack([feeders.power_kw / KILO, cap_shares]),
            "clock": np.array([state.time_s / HOUR_S % 24 / 24]),
        }
        return {k: np.clip(v, -_BOUND, _BOUND).astype(np.float32) for k, v in observation.items()}


def _most_trains(scenario: Scenario) -> int:
    trips = schedule(scenario)
    starts_s = np.sort([trip.arrivals_s[0] for trip in trips])
    ends_s = np.sort([trip.departures_s[-1] + _SLOT_SLACK_S for trip in trips])
    return int((np.arange(1, len(trips) + 1) - np.searchsorted(ends_s, starts_s)).max())


gymnasium.register("railwatt/NotchLimits-v0", f"{__name__}:RailwayEnv")
