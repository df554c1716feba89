"""The records that kernels share. A plain `int` field indexes the table of that name."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from .dc_layout import DcTables
    from .passenger_layout import Passengers

# Type checkers cannot see the fields of a NumPy record.
Record = Any
Table = Any
Array = NDArray[Any]

NONE = -1
EFFORT_POINTS = 512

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
)
UNLIMITED, BY_SIGNAL, BY_CONTROLLER, BY_CAP, BY_DISTURBANCE, BY_LOW_VOLTAGE, BY_HIGH_VOLTAGE = (
    range(len(LIMIT_NAMES))
)
# What stopped the run.
NO_FAULT, STALLED, BAD_COMMAND, NO_CONVERGENCE = 0, 1, 2, 3


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned record type whose fields are attributes, with or without numba."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))


STOCK = record(
    mass_kg=float,
    inertia_kg=float,  # the mass with its rotating parts
    length_m=float,
    max_speed_mps=float,
    max_force_n=float,
    max_power_w=float,
    max_acceleration_mps2=float,
    davis_a_n=float,
    davis_b_n_per_mps=float,
    davis_c_n_per_mps2=float,
    max_deceleration_mps2=float,
    max_friction_force_n=float,
    max_regen_force_n=float,
    max_regen_power_w=float,
    regen_min_speed_mps=float,
    traction_efficiency=float,
    regen_efficiency=float,
    auxiliary_w=float,
    notches=int,
    effort_points=int,
    effort_speeds_mps=(float, EFFORT_POINTS),
    effort_forces_n=(float, EFFORT_POINTS),
)

# A piece of a leg over which the gradient and the squared ceiling speed are both linear.
# Positions are the head's, from the start of the leg; gradient and curve are means under the train.
SEGMENT = record(
    start_m=float,
    end_m=float,
    ceiling_m2ps2=float,  # at the start: the limit, or the braking curve to a later one or the stop
    ceiling_slope_mps2=float,
    limit_mps=float,
    gradient=float,  # rise per metre, at the start
    gradient_per_m=float,
    curve=float,  # resistance as a share of weight
)

# One stock's run from a stop to the next.
LEG = record(
    length_m=float,
    first_segment=int,
    min_time_s=float,
    top_speed_mps=float,
    brake_mps2=float,  # what the brakes can give anywhere on the leg
    # The on-time driver's last answer from rest, which the next train usually needs again.
    solved_time_s=float,
    solved_load_kg=float,
    solved_cruise_mps=float,
)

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
    first_place=int,
    flat_out=bool,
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

BLOCK = record(
    tracks=int,
    occupied=int,
    owner=int,  # the trip that took it last
    owner_start_m=float,  # where it starts along that trip
    claimant=int,  # the trip that gets it next
    moving=bool,  # a slice of moving block, which the claimant may enter behind the owner
)

# A block as one route meets it.
ROUTE_BLOCK = record(block=int, start_m=float, end_m=float, margin_m=float)

# A stretch of a route on one line and one feeder. Line position is origin + direction × position.
PLACE = record(end_m=float, line=int, origin_m=float, direction=int, feeder=int)

TRAIN = record(
    trip=int,
    stock=int,
    call=int,  # where it stands, or last left
    leg=int,
    segment=int,
    place=int,
    feeder=int,
    activity=int,
    controlled=bool,
    off_plan=bool,  # something has held it up since the driver chose the cruising speed
    was_driven=bool,  # by a controller, in the last control period
    leg_start_m=float,
    position_m=float,  # along the leg
    speed_mps=float,
    load_kg=float,
    entry_s=float,
    ready_s=float,  # the earliest departure, or the time it leaves service
    cruise_mps=float,
    rethink_s=float,
    # Signalling, in metres along the trip.
    authority_m=float,
    release_m=float,
    front_block=int,
    rear_block=int,
    # Commands in force.
    target_mps=float,
    brake_above_mps=float,
    coast=bool,
    hold_until_s=float,
    notch_limit=int,
    power_limit_w=float,
    # What the supply allows in this step.
    supply_limit_w=float,
    supply_limited_by=int,
    is_cut=bool,  # and must propose again
    asked_traction_w=float,  # before the supply cut it
    voltage_v=float,
    # The proposed move.
    start_s=float,
    end_s=float,
    next_position_m=float,
    next_speed_mps=float,
    next_segment=int,
    arrives=bool,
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

# Anything whose power is measured against a cap: also a group of substations, or the whole supply.
FEEDER = record(
    cap_w=float,
    cap_30min_w=float,
    enforce=bool,
    efficiency=float,
    drawn_w=float,
    regen_w=float,
    demand_w=float,  # what it would supply; negative where regeneration is left over
    power_w=float,
    energy_j=float,  # since the run began
)

# What controllers read and write, in users' units.
TRAIN_VIEW = record(
    trip=int,
    feeder=int,
    station=int,
    at_platform=bool,
    controlled=bool,
    notches=int,
    position_m=float,
    to_stop_m=float,
    speed_kmh=float,
    speed_limit_kmh=float,
    due_s=float,
    delay_s=float,
    power_kw=float,
    traction_kw=float,
    passengers=float,
    voltage_v=float,
)
FEEDER_VIEW = record(power_kw=float, cap_kw=float)
COMMAND = record(
    target_speed_kmh=float,
    brake_above_kmh=float,
    hold_until_s=float,
    notch_limit=float,
    power_limit_kw=float,
    coast=bool,
)

TRACE_ROW = record(
    time_s=float,
    trip=np.int32,
    position_m=np.float32,
    speed_kmh=np.float32,
    power_kw=np.float32,
    wasted_kw=np.float32,
    voltage_v=np.float32,
    notch=np.int8,
    notch_limit=np.int8,
    limited_by=np.int8,
)

STATUS = record(
    tick=int,
    step_s=float,
    time_s=float,
    steps_per_act=int,
    next_act_tick=int,
    drivers=int,  # how many controllers act before the proposals
    controllers=int,
    acted=int,  # how many have acted in this tick; NONE between ticks
    ask_again=bool,  # the controller that has just acted wants to see the effect
    times_asked=int,
    total_feeder=int,  # the one that measures the whole supply, or NONE
    trains=int,
    waiting=int,
    ended=int,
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
)


class World(NamedTuple):
    """Every table of a run. `status` and `totals` have one row."""

    status: Table
    totals: Table
    stocks: Table
    segments: Table
    legs: Table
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
    commands: Table
    trace_rows: Table
    supplied_w: Table  # a buffer with a row per step
    feeder_power_w: Table  # the same, by feeder
    feeder_cap_w: Table
    passengers: "Passengers"
    dc: "DcTables"
