"""The records that kernels share. An integer field indexes the table of that name."""

from typing import NamedTuple

import numpy as np

from ..arrays import INDEX, Table, record
from .compiler.late import Late
from .motion.layout import DRIVER_FIELDS, HABIT_FIELDS
from .passengers.layout import Passengers
from .signalling.dispatcher.layout import Dispatching
from .signalling.layout import SIGNALLING_FIELDS
from .supply.circuits.layout import Circuit
from .supply.layout import SUPPLY_FIELDS, Standing

# What a train is doing.
DWELLING, RUNNING, ENDING = 0, 1, 2
# How far a trip has got.
PLANNED, WAITING, IN_SERVICE, COMPLETED, CANCELLED = 0, 1, 2, 3, 4
# Why a train did less than its driver wanted. Traces store these numbers.
LIMIT_NAMES = (
    "none",
    "signal",
    "controller",
    "cap",
    "disturbance",
    "low_voltage",
    "high_voltage",
    "neutral_section",
)
UNLIMITED, BY_SIGNAL, BY_CONTROLLER, BY_CAP, BY_DISTURBANCE = range(5)
BY_LOW_VOLTAGE, BY_HIGH_VOLTAGE, BY_NEUTRAL = range(5, len(LIMIT_NAMES))
# What stopped the run.
NO_FAULT, STALLED, BAD_COMMAND, NO_CONVERGENCE, STRANDED = range(5)


CALL = record(
    trip=int,
    station=int,
    leg=int,  # the one that leaves this call, or NONE
    position_m=float,
    due_arrival_s=float,  # the working timetable, which controllers may have changed
    due_departure_s=float,
    min_dwell_s=float,
    extra_dwell_s=float,  # a disturbance
    arrival_s=float,
    departure_s=float,
    traction_j=float,  # at the pantograph, on the leg that leaves this call
    regen_j=float,
)

TRIP = record(
    status=int,
    slot=int,  # its row among the trains, while in service
    stock=int,
    first_call=int,
    last_call=int,
    first_block=int,  # its rows in the route blocks
    end_block=int,
    first_turn=int,  # its rows in the dispatcher's turns; NONE if it is first come, first served
    inherits=bool,  # its train already holds the track that it kept from its last trip
    first_place=int,
    **HABIT_FIELDS,
    controlled=bool,
    next_trip=int,  # the same train's
    stays_on=bool,  # the train becomes its next trip without leaving the platform
    turnround_s=float,  # before this trip
    available_s=float,  # the end of that turn-round
    halted_until_s=float,
    first_row=int,  # in the trace
    end_row=int,
    auxiliary_j=float,
)

# A stretch of a route on one line and one feeder. Line position is origin + direction × position.
PLACE = record(end_m=float, line=int, origin_m=float, direction=int, feeder=int)

TRAIN = record(
    trip=INDEX,
    stock=INDEX,
    call=INDEX,  # where it stands, or last left
    leg=INDEX,
    segment=INDEX,
    place=INDEX,
    feeder=INDEX,
    activity=int,
    controlled=bool,
    off_plan=bool,  # something has held it up since the driver chose the cruising speed
    left_alike=bool,  # its first move on this leg was a known one
    was_driven=bool,  # by a controller, in the last control period
    leg_start_m=float,
    position_m=float,  # along the leg
    speed_mps=float,
    load_kg=float,
    entry_s=float,
    steps_run=INDEX,  # on this leg
    ready_s=float,  # the earliest departure, or the time it leaves service
    **DRIVER_FIELDS,
    **SIGNALLING_FIELDS,
    # Commands in force.
    target_mps=float,
    brake_above_mps=float,
    coast=bool,
    hold_until_s=float,
    notch_limit=int,
    power_limit_w=float,
    **SUPPLY_FIELDS,
    # The proposed move.
    start_s=float,
    end_s=float,
    next_position_m=float,
    next_speed_mps=float,
    next_segment=int,
    arrives=bool,
    notch=np.int32,  # only if the run is being recorded
    limited_by=int,
    wheel_j=float,
    electric_brake_j=float,
    friction_j=float,
    resistance_j=float,
    gravity_j=float,
    # Means over the step, at the pantograph.
    traction_w=float,
    auxiliary_w=float,
    regen_w=float,
    wasted_w=float,
)

# A compiled function of a controller, by its address and its arguments'. A `code` of 0 is none.
SHORTCUT = record(code=int, arguments=int, reads_views=bool, may_decline=bool)

STATUS = record(
    tick=int,
    step_s=float,
    steps_per_s=float,
    time_s=float,
    steps_per_act=int,
    period_s=float,  # from one round of the controllers and signals to the next
    next_act_tick=int,
    drivers=int,  # how many controllers act before the proposals
    controllers=int,
    next_controller=int,  # in this tick
    acting=int,  # the controller whose commands are awaited, or NONE
    in_shortcut=bool,
    has_proposed=bool,  # in this tick
    ask_again=bool,  # the controller that has just acted wants to see the effect
    times_asked=int,
    total_feeder=int,  # the one that measures the whole supply, or NONE
    trains=int,
    waiting=int,
    ended=int,
    stabled=int,
    has_standing_load=bool,
    trips_left=int,
    recording=bool,
    enforcing=bool,
    rows=int,  # in the buffers
    rows_to_flush=int,
    rows_flushed=int,
    steps=int,
    fault=int,
    fault_trip=int,
)

TOTALS = record(
    train_steps=int,
    over_cap_steps=int,
    wheel_j=float,
    electric_brake_j=float,
    friction_j=float,
    resistance_j=float,
    gravity_j=float,
    wasted_j=float,
    loss_j=float,
    standing_j=float,
)


class TraceRows(NamedTuple):
    """A buffer for each column of the trace's `/trains`."""

    time_s: Table
    trip: Table
    position_m: Table
    speed_kmh: Table
    power_kw: Table
    wasted_kw: Table
    voltage_v: Table
    rail_v: Table
    notch: Table
    notch_limit: Table
    limited_by: Table


class World(NamedTuple):
    """Every table of a run. `status` and `totals` have one row."""

    status: Table
    totals: Table
    stocks: Table
    segments: Table
    legs: Table
    known_moves: Table
    calls: Table
    trips: Table
    blocks: Table
    route_blocks: Table
    places: Table
    feeders: Table
    trains: Table  # those in service fill the first `status.trains` rows, in no set order
    waiting: Table  # trips that are due to enter
    ended: Table  # trips whose train has another to work
    train_views: Table
    feeder_views: Table
    substation_views: Table
    store_views: Table
    commands: Table
    store_commands: Table
    shortcuts: Table  # by controller: what to call in its place
    trace_rows: TraceRows
    supplied_w: Table  # a buffer with a row per step
    feeder_power_w: Table  # the same, by feeder
    feeder_cap_w: Table
    dispatching: Dispatching
    passengers: Passengers
    open_doors: Late  # these two take a slot, and are there only if passengers are
    close_doors: Late
    standing: Standing
    circuit: Circuit
