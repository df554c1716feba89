"""The SimPy process in which the dispatcher looks at the railway."""

from collections.abc import Generator

import numpy as np
import simpy

from ..errors import InfeasibleError, listing
from ..kernel.compiler.jit import entry_point
from ..kernel.layout import CANCELLED, World
from ..kernel.signalling.authority import free_block
from ..kernel.signalling.dispatcher.layout import PAST, TAKE
from ..kernel.signalling.dispatcher.review import review
from ..railway.dispatching import skip_cancelled
from .tables import Tables

LOOK_EVERY_S = 10.0


def regulate(env: simpy.Environment, tables: Tables) -> Generator[simpy.Event, object, None]:
    """Give the trains their turns before any moves, and keep those up to date."""
    world = tables.world
    handle, statuses, cancelled = tables.handle, world.trips["status"], None
    look = entry_point(review, handle)
    while True:
        if cancelled != (cancelled := np.count_nonzero(statuses == CANCELLED)):
            _leave_out_cancelled(world)
        if cancelled:
            _free_kept_track(world)
        if not look(handle):
            raise InfeasibleError(_no_room(tables))
        yield env.timeout(LOOK_EVERY_S)


def _leave_out_cancelled(world: World) -> None:
    """The others keep their order, which is still free of deadlock."""
    plan = world.dispatching
    steps = plan.steps
    was_skipped = steps["skipped"].copy()
    skip_cancelled(steps, world.trips)
    np.copyto(steps["skipped"], was_skipped, where=steps["order"] == PAST)
    takes = steps[(steps["kind"] == TAKE) & ~steps["skipped"] & (steps["order"] != PAST)]
    takes = takes[np.lexsort((takes["rank"], takes["block"]))]
    ahead = np.arange(len(takes)) - np.searchsorted(takes["block"], takes["block"])
    rows = world.trips["first_turn"][takes["trip"]] + takes["row"]
    plan.turns[rows] = plan.claims["served"][takes["block"]] + ahead


def _free_kept_track(world: World) -> None:
    """A train whose next trip is cancelled goes to the depot."""
    for number in np.flatnonzero(world.trips["inherits"] & (world.trips["status"] == CANCELLED)):
        trip = world.trips[number]
        entries = world.route_blocks[trip.first_block : trip.end_block]
        for block in entries["block"][entries["inherited"]]:
            free_block(world.blocks[block], world.status[0].time_s)
        trip.inherits = False


def _no_room(tables: Tables) -> str:
    plan = tables.world.dispatching
    knot = plan.vehicles[plan.knot[: plan.desk[0].trapped]]
    places = []
    for step in plan.steps[knot["cursor"]]:
        route = tables.trips[step.trip].route
        nearest = route.stations[np.argmin(np.abs(route.positions_m - step.at_m))]
        places.append(f"{tables.trips[step.trip].name} near {nearest}")
    return (
        f"no order was found in which every train can finish; these trap each other: "
        f"{listing(places)}. The railway needs more passing loops or sidings, or fewer trains"
    )
