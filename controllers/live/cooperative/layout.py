"""The records that the cooperative controller works with."""

from typing import NamedTuple

from ....sim.arrays import Table, record

# Other trains' power is forecast this many seconds ahead.
HORIZON_S = 160
# A lateness is priced at no more than this many arrivals.
MOST_LATE_ARRIVALS = 10

SETTINGS = record(
    late_j_per_s=float,
    # On a network. With simple feeders, the reach is infinite and the others are 0.
    reach_m=float,  # over this distance, a train's regeneration is of e times less use
    spare_v=float,  # above this voltage, no substation near a train is supplying
    loss_per_w=float,  # a load of P watts loses this × P²
)

# What the day has been like lately.
EXPERIENCE = record(
    overrun_s=float,  # the mean time by which a dwell overruns
    punctual=float,  # the share of dwells that do not
    offered_j=float,
    wasted_j=float,
)

# The run that leaves a call. A zone is a simple feeder, or a line of a network.
CALL_PLAN = record(
    start_zone=int,
    start_m=float,
    end_zone=int,
    end_m=float,
    lap_m=float,  # infinite unless the line is a ring
    room_s=float,  # how late the train may be at this call before it delays another
    is_managed=bool,  # it lies in the controller's window
    is_decided=bool,
    leave_s=float,
    latest_s=float,  # the latest arrival that the controller may choose
    due_s=float,  # the arrival that was wanted when it chose
    pace=float,  # on leaving
    checked_by=int,  # what has held the train up since it last took aim
    soak_w=float,  # the spare regeneration that it is taking
)

# A least-energy run of one leg, with one load, in one time.
PROFILE = record(time_s=float, drawn_j=float, offered_j=float, first_second=int, seconds=int)


class Cooperation(NamedTuple):
    """`settings` and `experience` have one row."""

    settings: Table
    experience: Table
    calls: Table
    dues_s: Table  # by call: the arrival that the timetable, or headway-hold, wants
    profiles: Table  # by leg, load and running time
    load_steps_kg: Table  # by leg: from one load of its profiles to the next
    powers_w: Table  # each profile's seconds in turn
    forecast_w: Table  # other trains' net load at the start and the end of a run, by second
    fading: Table  # by second: the weight of the forecast
    run_w: Table  # scratch, by second
    costs_w: Table  # the same
    thresholds_s: Table  # scratch, by arrival
    zones_wasted_w: Table
