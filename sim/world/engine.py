"""The SimPy process that steps the kernels and calls the controllers."""

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import simpy

from ..arrays import NONE, Table
from ..clock import format_clock
from ..errors import ControllerError, InfeasibleError, InputError, explained
from ..kernel import layout
from ..kernel.compiler.jit import entry_point
from ..kernel.tick import advance
from ..model.spec import spec_of
from .columns import Columns, unknown_field
from .dispatch import Depot, Process, until
from .disturbances import start_disturbances
from .protocol import CompiledController, acts, started
from .routines import Shortcuts
from .state import State
from .supply_changes import start_supply_changes
from .tables import STEPS_BUFFERED, Tables
from .watchdog import watch, whereabouts

if TYPE_CHECKING:
    from ..trace.recorder import Recorder

UserProcess = Callable[[simpy.Environment, State], Process]
Progress = Callable[[float], None]

# Events this close to a step's start belong to that step.
_SAME_TIME_S = 1e-7


class Outside:
    """Stands in for a caller who steps the run, and who acts when this controller would."""

    def act(self, state: State) -> None:
        pass


def failure_of(controller: object, error: Exception, when: str) -> Exception:
    """The error to raise when a controller has raised one."""
    if isinstance(error, InputError | InfeasibleError):
        return type(error)(f"controller {spec_of(controller)!r} {when}: {error}")
    if isinstance(error, AttributeError) and isinstance(error.obj, State | Columns):
        known = [name for name in dir(error.obj) if not name.startswith("_")]
        error.args = (unknown_field(error.name or "", known),)
    cause = explained(error)
    return ControllerError(f"controller {spec_of(controller)!r} failed {when}: {cause}")


def _in_acting_order(controllers: Iterable[Any]) -> tuple[list[Any], int]:
    """The controllers that act, drivers first, and the number of drivers."""
    stages: dict[str, list[Any]] = {"drive": [], "limit": []}
    for controller in filter(acts, controllers):
        stage = getattr(controller, "stage", "limit")
        if stage not in stages:
            raise InputError(f"controller {spec_of(controller)!r}: stage must be drive or limit")
        stages[stage].append(controller)
    return stages["drive"] + stages["limit"], len(stages["drive"])


class Engine:
    """One run. Between SimPy events the kernel runs on by itself, stopping only for controllers."""

    def __init__(
        self,
        tables: Tables,
        controllers: Sequence[Any],
        recorder: "Recorder | None",
        progress: Progress | None,
    ) -> None:
        self._tables, self._recorder, self._progress = tables, recorder, progress
        status = tables.world.status
        self._status = {name: memoryview(status[name]) for name in status.dtype.names or ()}
        self._controllers, drivers = _in_acting_order(controllers)
        status["controllers"], status["drivers"] = len(self._controllers), drivers
        status["recording"] = recorder is not None
        self.start_s = float(status[0].time_s)
        self._last_due_s = float(tables.world.calls["due_departure_s"].max())
        self._supplied_w: list[Table] = []
        self._state = State(tables)
        self._is_paused = False
        self._env = simpy.Environment(self.start_s)

    def run(self, processes: Iterable[UserProcess]) -> Generator[State, None, Table]:
        """Run until every trip has ended, and return the supplied power of each step.

        It yields only where an `Outside` controller is to act.
        """
        env, tables = self._env, self._tables
        start_supply_changes(env, tables)
        start_disturbances(env, tables)
        depot = Depot(env, tables)
        env.process(watch(env, tables))
        for process in processes:
            env.process(process(env, self._state))
        ticking = env.process(self._tick(depot))
        try:
            while not ticking.processed:
                env.step()
                if self._is_paused:
                    self._is_paused = False
                    yield self._state
        except Exception as error:
            # SimPy raises a copy, with the original as its cause.
            if type(error.__cause__) is type(error):
                raise error.__cause__ from error.__cause__.__cause__  # type: ignore[misc]
            raise
        finally:
            self._state._started.clear()  # these refer to the state, and would outlive the run
        self._flush()
        return np.concatenate(self._supplied_w)

    def _tick(self, depot: Depot) -> Process:
        env, state, status = self._env, self._state, self._status
        handle, step_s = self._tables.handle, self._tables.scenario.step_s
        step = entry_point(advance, handle, 0)
        actions = [self._action(index) for index in range(len(self._controllers))]
        outside = next((i for i, c in enumerate(self._controllers) if isinstance(c, Outside)), None)
        while status["trips_left"][0]:
            depot.announce_endings()
            now_s = status["time_s"][0]
            if env.peek() <= now_s + _SAME_TIME_S:
                yield until(env, max(env.peek(), now_s))  # due events go first
                continue
            next_tick = max(math.ceil((env.peek() - _SAME_TIME_S) / step_s), status["tick"][0] + 1)
            acting = NONE
            try:
                while (acting := step(handle, next_tick)) >= 0:
                    actions[acting](state)
                    if acting == outside:
                        self._is_paused = True
                        yield env.timeout(0)
                    acting = NONE
            except Exception as error:
                if acting == NONE and not status["in_shortcut"][0]:
                    raise
                controller = self._controllers[status["acting"][0]]
                raise failure_of(controller, error, f"at {format_clock(state.time_s)}") from error
            if status["fault"][0] != layout.NO_FAULT:
                raise self._fault()
            if (
                status["steps"][0] == STEPS_BUFFERED
                or status["rows"][0] >= status["rows_to_flush"][0]
            ):
                self._flush()
            yield until(env, status["time_s"][0])

    def _action(self, index: int) -> Callable[[State], None]:
        """A controller's `act`. After a compiled one's, the kernel is told how to do without it."""
        controller, rows = self._controllers[index], self._tables.world.shortcuts
        is_compiled = getattr(controller.act, "__func__", None) is CompiledController.act
        if not is_compiled or index >= len(rows):
            return controller.act
        shortcuts = Shortcuts(rows[index])

        def act(state: State) -> None:
            second = started(controller.act.__self__, state)
            second()
            shortcuts.update(second)

        return act

    def _flush(self) -> None:
        world, status = self._tables.world, self._status
        self._supplied_w.append(world.supplied_w[: status["steps"][0]].copy())
        if self._recorder is not None:
            self._recorder.store()
        status["rows_flushed"][0] += status["rows"][0]
        status["rows"][0] = status["steps"][0] = 0
        if self._progress is not None:
            done = (status["time_s"][0] - self.start_s) / max(self._last_due_s - self.start_s, 1.0)
            self._progress(min(done, 1.0))

    def _fault(self) -> Exception:
        tables = self._tables
        status = tables.world.status[0]
        when = f"at {format_clock(status.time_s)}"
        if status.fault == layout.NO_CONVERGENCE:
            return InfeasibleError(f"{when}, no stable voltages could be found for the network")
        train = tables.world.trains[tables.world.trips[status.fault_trip].slot]
        if status.fault == layout.BAD_COMMAND:
            command = tables.world.commands[tables.world.trips[status.fault_trip].slot]
            field = next(name for name in command.dtype.names if np.isnan(command[name]))
            return ControllerError(
                f"controller {spec_of(self._controllers[status.acting])!r} gave NaN as {field} "
                f"for train {tables.trips[train.trip].name!r} {when}"
            )
        if status.fault == layout.STRANDED:
            at_m = tables.world.circuit.pickups[tables.world.trips[train.trip].slot].line_position_m
            return InfeasibleError(
                f"{when}, {whereabouts(tables, train)}, is stranded: it has stopped in the neutral "
                f"section at {at_m:.0f} m, where it can draw no power"
            )
        return InfeasibleError(
            f"{when}, {whereabouts(tables, train)}, has stalled: its traction is too weak"
        )
