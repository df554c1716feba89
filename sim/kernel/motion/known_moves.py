"""A train's move in one step, worked out anew only if the last train's will not do.

Punctual trains run a leg alike, to the last bit. So each step of a leg has a row that keeps the
move last made in it, with all that the move depends on. A row is used only if all of that is equal,
and so no result depends on what is kept.

A train that leaves unlike the last one would only spoil the rows and fill the processor's cache. It
uses the table's last row for the rest of the leg.
"""

from ...arrays import Record, signed
from ..compiler.jit import inlined
from ..compiler.prefetch import prefetch
from ..layout import World
from .integration import SPAN_S, drive, hold_speed
from .notch import notch_of
from .orders import Orders


@inlined
def _is_same(known: Record, train: Record, orders: Orders, duration_s: float) -> bool:
    if known.start_m != train.position_m or known.start_mps != train.speed_mps:
        return False
    is_same = (known.duration_s == duration_s) & (known.start_segment == train.segment)
    for index in range(len(orders)):
        is_same &= known.orders[index] == orders[index]
    return is_same


@inlined
def find_move(world: World, train: Record, orders: Orders, duration_s: float) -> Record:
    """A row that has the fields of the train's `Move`. The table's length is a power of two."""
    known_moves, leg = world.known_moves, world.legs[train.leg]
    last = len(known_moves) - 1
    row = (leg.first_known_move + train.steps_run) & last
    known = known_moves[row if train.left_alike or train.steps_run == 0 else last]
    is_known = _is_same(known, train, orders, duration_s)
    if train.steps_run == 0:
        train.left_alike = is_known
    if is_known:
        prefetch(known_moves[(row + 1) & last])
        return known
    start = signed(train.segment), train.position_m, train.speed_mps
    stock, segments = world.stocks[train.stock], world.segments
    move = hold_speed(stock, leg, segments[train.segment], *start, orders, duration_s)
    if move.elapsed_s == 0.0:
        move = drive(stock, leg, segments, *start, orders, duration_s, SPAN_S)
    for index in range(len(orders)):
        known.orders[index] = orders[index]
    known.start_segment, known.start_m, known.start_mps = start
    known.duration_s, known.elapsed_s = duration_s, move.elapsed_s
    known.position_m, known.speed_mps, known.segment = move.position_m, move.speed_mps, move.segment
    known.arrived, known.limited_by = move.arrived, move.limited_by
    known.wheel_j, known.electric_brake_j = move.wheel_j, move.electric_brake_j
    known.friction_j, known.resistance_j = move.friction_j, move.resistance_j
    known.gravity_j = move.gravity_j
    known.notch = notch_of(stock, train, move) if world.status[0].recording else 0
    return known
