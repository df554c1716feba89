"""What the built-in controllers share."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from ..sim import Controller, InputError, Result, State
from ..sim.clock import Span, format_clock
from ..sim.kernel.jit import entry_point


def require(condition: object, message: str) -> None:
    """Refuse an option. Write the condition so that NaN fails it."""
    if not condition:
        raise InputError(message)


def energy_to_cut_kwh(result: Result, window: Span) -> float:
    """The energy supplied in a window. One with none is refused, as it is surely a slip."""
    end = "the end" if math.isinf(window[1]) else format_clock(window[1])
    energy_kwh = result.supplied_kwh(*window)
    require(energy_kwh > 0, f"no energy is supplied from {format_clock(window[0])} to {end}")
    return energy_kwh


def bound(kernel: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A kernel with its arguments fixed, callable at the least cost."""
    return partial(entry_point(kernel, *arguments), *arguments)


class CompiledController(Controller):
    """A controller whose every second is one call, set up when it first meets a run."""

    _state: State | None = None
    _act: Callable[[], Any]

    def _start(self, state: State) -> Callable[[], Any]:
        """Reset for a new run, and return what to call each second."""
        raise NotImplementedError

    def act(self, state: State) -> None:
        if state is not self._state:
            self._act, self._state = self._start(state), state
        self._act()

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle leaves the run behind."""
        return {key: value for key, value in vars(self).items() if key not in ("_state", "_act")}
