"""What controllers may ask beyond the usual view. Each is compiled and run only when asked for."""

import math

import numpy as np

from ..arrays import NONE, Record, Table, signed
from ..units import KILO, PERCENT, PERMILLE
from .compiler.handle import Handle
from .compiler.jit import inlined, kernel
from .layout import ENDING, RUNNING, World
from .motion.driver import time_to_stop_s
from .motion.formulas import gradient_at
from .motion.integration import NEAR_M
from .motion.proposal import predicted_power_w
from .readiness import hoped_ready_s


@kernel
def predict_powers_w(handle: Handle, notches: Table, powers_w: Table) -> None:
    """Each train's net power if it were held to the given notch."""
    world = handle.world
    for slot in range(world.status[0].trains):
        powers_w[slot] = predicted_power_w(world, world.trains[slot], notches[slot], math.inf)


@kernel
def show_places(handle: Handle) -> None:
    """Where each train is on its line, and the gradient and mass that it feels."""
    world = handle.world
    for slot in range(world.status[0].trains):
        train, view = world.trains[slot], world.train_views[slot]
        place = world.places[train.place]
        view.line, view.direction = place.line, place.direction
        view.line_position_m = place.origin_m + place.direction * _head_m(train)
        along_m = world.legs[train.leg].length_m if train.activity == ENDING else train.position_m
        view.gradient_permille = gradient_at(world.segments[train.segment], along_m) / PERMILLE
        view.mass_t = (world.stocks[train.stock].mass_kg + train.load_kg) / KILO


@kernel
def show_slack(handle: Handle) -> None:
    """The time in hand at the next stop, running flat out as soon as the timetable allows."""
    world = handle.world
    for slot in range(world.status[0].trains):
        train, view = world.trains[slot], world.train_views[slot]
        call, start_s = world.calls[train.call], world.status[0].time_s
        if train.activity == ENDING:
            view.slack_s = call.due_arrival_s - call.arrival_s
            continue
        if train.activity != RUNNING:
            start_s = max(start_s, hoped_ready_s(world, train))
        stock, leg = world.stocks[train.stock], world.legs[train.leg]
        run_s = time_to_stop_s(stock, leg, world.segments, train, train.speed_mps, math.inf)
        view.slack_s = world.calls[train.call + 1].due_arrival_s - start_s - run_s


@kernel
def show_devices(handle: Handle) -> None:
    """The substations and stores, at the network's last solution."""
    world = handle.world
    for substation in world.circuit.substations:
        view = world.substation_views[substation.column]
        view.power_kw = substation.power_w / KILO
        view.voltage_v = substation.voltage_v
    for store in world.circuit.stores:
        view = world.store_views[store.column]
        view.power_kw = store.power_w / KILO
        view.charge_pct = store.energy_j / store.capacity_j / PERCENT


@inlined
def _head_m(train: Record) -> float:
    return train.leg_start_m + train.position_m


@inlined
def _track(place: Record) -> int:
    return 2 * place.line + (place.direction > 0)


@inlined
def _place_start_m(world: World, train: Record, index: int) -> float:
    is_first = index == world.trips[train.trip].first_place
    return -math.inf if is_first else world.places[index - 1].end_m


@kernel
def show_gaps(handle: Handle, rings_m: Table) -> None:
    """The distance along each train's route to the next tail. `rings_m` is 0 for an open line.

    A train is cut into a piece for each place under it. Positions on a track rise the way it runs.
    """
    world = handle.world
    newest = np.full(2 * len(rings_m), NONE)  # each track's pieces are a linked list
    pieces = []
    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        front_m, index = _head_m(train), signed(train.place)
        tail_m = front_m - world.stocks[train.stock].length_m
        while front_m >= tail_m:
            place, start_m = world.places[index], _place_start_m(world, train, index)
            shift_m = place.direction * place.origin_m
            rear_m = max(tail_m, start_m)
            pieces.append((slot, rear_m + shift_m, front_m + shift_m, newest[_track(place)]))
            newest[_track(place)] = len(pieces) - 1
            front_m, index = start_m, index - 1

    for slot in range(world.status[0].trains):
        train = world.trains[slot]
        head_m, index, nearest_m = _head_m(train), train.place, math.inf
        from_m = head_m + NEAR_M
        while from_m < nearest_m:
            place = world.places[index]
            shift_m, piece = place.direction * place.origin_m, newest[_track(place)]
            # Beyond the end of its trip, a ring still leads round.
            lap_m = rings_m[place.line] if place.end_m == math.inf else 0.0
            while piece != NONE:
                owner, rear_m, front_m, piece = pieces[piece]
                lead_m = lap_m if front_m - shift_m < from_m else 0.0
                rear_m, front_m = rear_m - shift_m + lead_m, front_m - shift_m + lead_m
                if owner != slot and front_m >= from_m and rear_m <= place.end_m:
                    nearest_m = min(nearest_m, rear_m)
            from_m, index = place.end_m - NEAR_M, index + 1
        world.train_views[slot].gap_ahead_m = max(nearest_m - head_m, 0.0)
