"""When a train at a platform will be ready, as far as anyone on the railway can know.

The world draws each delay in advance, and `ready_s` includes it. No forecast may see that.
"""

from ..arrays import Record
from .compiler.jit import inlined
from .layout import DWELLING, World


@inlined
def hoped_ready_s(world: World, train: Record) -> float:
    """If nothing goes wrong at this stop."""
    is_leaving = train.activity == DWELLING
    return train.ready_s - (world.calls[train.call].extra_dwell_s if is_leaving else 0.0)


@inlined
def reported_ready_s(world: World, train: Record) -> float:
    """As a control room hears it: a delay, and its length, are known once the train is overdue."""
    hoped_s = hoped_ready_s(world, train)
    return hoped_s if world.status[0].time_s < hoped_s else train.ready_s
