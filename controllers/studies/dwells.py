"""How short a study may make a dwell."""

import numpy as np

from ...sim.arrays import Table
from ...sim.model.demand import Demand


def needed_dwells_s(min_dwells_s: Table, demand: Demand | None, stops: Table | None) -> Table:
    """For each call, its minimum dwell or the time that its passengers take to get off and on."""
    if demand is None or demand.passengers_per_s is None or stops is None:
        return min_dwells_s
    moving = stops["boarded"] + stops["alighted"]
    return np.maximum(min_dwells_s, demand.door_s + moving / demand.passengers_per_s)
