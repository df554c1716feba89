"""What a controller is."""

from collections.abc import Callable
from typing import Any, Literal

from ..model.scenario import Scenario
from .state import State


class Controller:
    """The controller protocol. Any object with either method will do; subclassing is optional."""

    stage: Literal["drive", "limit"] = "limit"
    """`drive` acts before the trains propose their moves; `limit` acts after, and sees them."""

    def prepare(self, scenario: Scenario) -> Scenario | None:
        """Run once before each run. May return a changed scenario."""
        return None

    def act(self, state: State) -> None:
        """Run each second, or each step if that is longer: read `state`, write its commands."""


class CompiledController(Controller):
    """A controller whose every second is one call, set up when it first meets a run."""

    def start(self, state: State) -> Callable[[], Any]:
        """Reset for a new run, and return what to call each second, such as `state.bind(...)`."""
        raise NotImplementedError("a CompiledController needs a method start(self, state)")

    def act(self, state: State) -> None:
        started(self, state)()


def started(controller: CompiledController, state: State) -> Callable[[], Any]:
    """What its `start` gave in this run. The run keeps that, so one object can serve several."""
    if (found := state._started.get(id(controller))) is None:
        act = controller.start(state)
        if not callable(act):
            raise TypeError(f"start must return what to call each second, not {act!r:.60}")
        found = state._started[id(controller)] = act, controller  # so its id is not used again
    return found[0]


def acts(controller: object) -> bool:
    """Whether the controller has anything to do each second."""
    act = getattr(controller, "act", None)
    return act is not None and getattr(act, "__func__", None) is not Controller.act
