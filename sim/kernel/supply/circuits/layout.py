"""The records that DC and AC networks share. Current that leaves a node is positive."""

from typing import Any, NamedTuple

from ....arrays import INDEX, Table, record
from ...compiler.late import Late
from .dc_layout import DcTables
from .wire_layout import AcTables, Wires

SETTINGS = record(
    enabled=bool,
    highest_source_v=float,
    traction_full_v=float,  # these four are for stores and standing loads
    traction_zero_v=float,
    regen_full_v=float,
    regen_zero_v=float,
    lowest_v=float,  # that any train has met
    highest_v=float,
    storage_loss_j=float,
    supplied_w=float,  # in the step that was last booked
    loss_w=float,
    standing_w=float,
)

_LIMITS = {
    "full_a": float,  # the greatest current, in phase with the voltage
    "traction_full_v": float,
    "traction_zero_v": float,
    "regen_full_v": float,
    "regen_zero_v": float,
    "is_on_ac": bool,
}
# What the line may give a stock. Unless its current was given, nothing binds at full voltage.
LIMITS = record(**_LIMITS, has_current_limit=bool, reactive_share=float)

# A train as the circuit sees it: the powers are those that can pass its pantograph.
PICKUP = record(
    **_LIMITS,
    traction_w=float,
    auxiliary_w=float,
    regen_w=float,
    taken_w=float,  # the traction that its voltage allows
    kept_share=float,  # of its regeneration, where substations may return none
    line_position_m=float,
    span=int,  # where it was last found
    is_neutral=bool,
    next_slot=int,  # on the same conductor
)

SUBSTATION = record(
    column=int,  # in the trace
    node=INDEX,
    live=bool,
    no_load_v=float,
    standing_w=float,  # a load on its busbar
    voltage_v=float,
    current_a=float,  # into the line
    power_w=float,  # from the grid
    # A rectifier's.
    siemens=float,
    droop_ohm=float,  # the part of its resistance that makes no heat
    inverter_start_v=float,
    inverter_max_a=float,
    inverter_efficiency=float,
)

STORE = record(
    column=int,
    node=INDEX,
    max_power_w=float,
    capacity_j=float,
    charge_above_v=float,
    discharge_below_v=float,
    ramp_v=float,
    efficiency=float,  # one way
    initial_j=float,
    energy_j=float,
    commanded_w=float,  # NaN where it follows its thresholds
    power_w=float,  # into it, at the last solution
)

MEMBER = record(feeder=int, substation=int)


class Readings(NamedTuple):
    """Buffers of step × item, named `group_dataset` as in the trace. Unused ones have no width."""

    substations_power_kw: Table
    substations_current_a: Table
    substations_voltage_v: Table
    substations_busbar_kw: Table
    substations_reactive_kvar: Table
    substations_rail_v: Table
    storage_power_kw: Table
    storage_charge_pct: Table
    conductors_current_a: Table


class Circuit(NamedTuple):
    """`settings` has one row. The tables of a solver that is not in use are empty."""

    settings: Table
    limits: Table  # by stock
    pickups: Table  # by slot
    substations: Table
    stores: Table
    members: Table  # the substations that each feeder measures
    shares: Table  # slot × feeder: the feeder's power for each watt that the train draws
    losses_w: Table  # a buffer with a row per step
    readings: Readings
    dc: DcTables
    wires: Wires  # the whole of an AC network, or the rails of a DC one
    ac: AcTables
    solve: Late  # finds the voltages under the proposed moves, and each feeder's power
    find_shares: Late  # fills one feeder's column of `shares`, at the last solution
    book: Late  # makes the last solution the step's

    def solved_by(self, solve: Any, find_shares: Any, book: Any) -> "Circuit":
        return self._replace(solve=Late(solve), find_shares=Late(find_shares), book=Late(book))
