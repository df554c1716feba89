"""A trace row for each train, into a buffer that the recorder empties."""

from ..arrays import INDEX
from ..units import KILO, KMH
from .compiler.jit import inlined
from .layout import World
from .motion.proposal import net_power_w


@inlined
def record_trains(world: World) -> None:
    """Store the state at the start of the step with the settled move's means."""
    status, rows = world.status[0], world.trace_rows
    for slot in range(status.trains):
        train, row = world.trains[slot], INDEX(status.rows + slot)
        rows.time_s[row], rows.trip[row] = status.time_s, train.trip
        rows.position_m[row] = train.leg_start_m + train.position_m
        rows.speed_kmh[row] = train.speed_mps * (1.0 / KMH)
        rows.power_kw[row] = (net_power_w(train) + train.wasted_w) * (1.0 / KILO)
        rows.wasted_kw[row] = train.wasted_w * (1.0 / KILO)
        if world.circuit.settings[0].enabled:
            rows.voltage_v[row], rows.rail_v[row] = train.voltage_v, train.rail_v
        rows.notch[row] = train.notch
        rows.notch_limit[row], rows.limited_by[row] = train.notch_limit, train.limited_by
    status.rows += status.trains
