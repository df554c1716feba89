"""Shortest paths over a leg's graph, at many prices of time at once.

A price is added to each link's energy for each second that it takes. The shortest path at that
price is the least-energy run for the time that it comes to.
"""

import math

import numpy as np

from ....sim.arrays import Record, Table
from ....sim.railway.leg import Leg
from ....sim.toolkit import drawn_j, inlined, inner, kernel, offered_j, running_resistance_n
from .graph import Graph

LOW, HIGH = 0, 1

_SLOWEST_MPS = 0.1
# A stall costs this many times the energy of the top speed, and this long. It is finite so that it
# does not spread to every node that shares a link with a stalled one.
_STALL_ENERGIES, _STALL_S = 20.0, 2000.0


def switching_speeds(
    graph: Graph, leg: Leg, load_kg: float, credit: float, prices_w: Table
) -> Table:
    """The shortest paths from every node at each price of time, as two speeds for each stage.

    A shortest path powers up to `[price, stage, LOW]`, brakes down to `[price, stage, HIGH]`, and
    coasts between them. These are the speeds at which more kinetic energy shortens the path ahead
    by just what traction charges for it, and by just what the electric brake pays.
    """
    return _searched(graph, leg, load_kg, credit, prices_w, 2)[0]


def costs_to_go_j(graph: Graph, leg: Leg, price_w: float) -> Table:
    """The length of the empty train's shortest path at one price, by edge and node."""
    return _searched(graph, leg, 0.0, 0.0, np.array([price_w]), len(graph.stages) + 1)[1][..., 0]


def _searched(
    graph: Graph, leg: Leg, load_kg: float, credit: float, prices_w: Table, edges_kept: int
) -> tuple[Table, Table]:
    stock, nodes = leg.stocks[0], np.diff(graph.first_node).max() + 1
    top_j = 0.5 * (stock.inertia_kg + load_kg) * graph.speeds_mps.max() ** 2
    stall_j = _STALL_ENERGIES * drawn_j(stock, top_j) + _STALL_S * prices_w
    bands = np.empty((len(prices_w), len(graph.stages), 2))
    bands[:] = np.sqrt(graph.stages["end_ceiling_m2ps2"])[:, None]
    costs_j = np.zeros((edges_kept, nodes, len(prices_w)))
    scratch = np.zeros((2 + nodes, len(prices_w)))
    load_kg, credit = float(load_kg), float(credit)
    _search(graph, leg.stocks, load_kg, credit, prices_w, stall_j, costs_j, scratch, bands)
    bands[..., HIGH] = np.maximum(bands[..., HIGH], bands[..., LOW])
    return bands, costs_j


@inlined
def _parabola_mps(speeds_mps: Table, node: int, totals_j: tuple[float, float, float]) -> float:
    """The lowest point of a parabola in squared speed through a node and its neighbours; or NaN."""
    below, above = speeds_mps[node - 1] ** 2, speeds_mps[node + 1] ** 2
    middle = speeds_mps[node] ** 2
    falling = (totals_j[1] - totals_j[0]) / (middle - below)
    rising = (totals_j[2] - totals_j[1]) / (above - middle)
    if rising <= falling:
        return math.nan
    squared = 0.5 * (below + middle + (above - below) * falling / (falling - rising))
    return math.sqrt(min(max(squared, below), above))


@inner
def _switch_speeds(
    graph: Graph,
    edge: int,
    stock: Record,
    load_kg: float,
    rate: float,
    prices_w: Table,
    ahead_j: Table,
    scratch: Table,
    found_mps: Table,
) -> None:
    """At each price, the best speed to end a stage at if work at the wheel costs `rate`."""
    speeds_mps = graph.speeds_mps[graph.first_node[edge + 1] : graph.first_node[edge + 2]]
    count, totals_j, least_j, best = len(speeds_mps), scratch[2:], scratch[0], scratch[1]
    least_j[:], best[:] = math.inf, 0.0
    # The end speed sets the kinetic energy, and half of the stage's resistance and time.
    half_m = 0.5 * (graph.stages[edge].end_m - graph.stages[edge].start_m)
    for node in range(count):
        speed_mps = speeds_mps[node]
        work_j = 0.5 * (stock.inertia_kg + load_kg) * speed_mps**2
        drag_n = running_resistance_n(stock, speed_mps, graph.stages[edge].air_factor)
        work_j, time_s = rate * (work_j + half_m * drag_n), half_m / max(speed_mps, _SLOWEST_MPS)
        own_j, onward_j = totals_j[node], ahead_j[node]
        for price in range(len(prices_w)):
            own_j[price] = onward_j[price] + work_j + prices_w[price] * time_s
        for price in range(len(prices_w)):
            best[price] = max(best[price], node if own_j[price] < least_j[price] else 0.0)
            least_j[price] = min(least_j[price], own_j[price])
    for price in range(len(prices_w)):
        node, between_mps = min(max(int(best[price]), 1), count - 2), math.nan
        if count >= 3:
            near_j = totals_j[node - 1, price], totals_j[node, price], totals_j[node + 1, price]
            between_mps = _parabola_mps(speeds_mps, node, near_j)
        found_mps[price] = speeds_mps[int(best[price])] if math.isnan(between_mps) else between_mps


@inlined
def _relax(
    link: Record, credit: float, prices_w: Table, below: Table, above: Table, costs: Table
) -> None:
    energy_j, time_s = link.drawn_j - credit * link.offered_j, float(link.time_s)
    share = float(link.share)
    for price in range(len(prices_w)):
        ahead_j = below[price] + share * (above[price] - below[price])
        costs[price] = min(costs[price], energy_j + prices_w[price] * time_s + ahead_j)


@inner
def _step_back(
    graph: Graph,
    edge: int,
    prices_w: Table,
    stall_j: Table,
    credit: float,
    ahead: Table,
    here: Table,
) -> None:
    """The cost to go from each node of an edge, given those of the next edge."""
    for node in range(graph.first_node[edge], graph.first_node[edge + 1]):
        costs_j = here[node - graph.first_node[edge]]
        for price in range(len(prices_w)):
            costs_j[price] = ahead[0, price] + stall_j[price]
        for index in range(graph.first_link[node], graph.first_link[node + 1]):
            link = graph.links[index]
            head = link.head - graph.first_node[edge + 1]
            _relax(link, credit, prices_w, ahead[head], ahead[head + 1], costs_j)


@kernel
def _search(
    graph: Graph,
    stocks: Table,
    load_kg: float,
    credit: float,
    prices_w: Table,
    stall_j: Table,
    costs_j: Table,
    scratch: Table,
    bands: Table,
) -> None:
    """Shortest paths back from the stop, at all prices at once. `costs_j` is a ring of edges."""
    stock = stocks[0]
    for edge in range(len(graph.stages) - 1, -1, -1):
        ahead, here = costs_j[(edge + 1) % len(costs_j)], costs_j[edge % len(costs_j)]
        for side, rate in ((LOW, drawn_j(stock, 1.0)), (HIGH, offered_j(stock, credit))):
            if rate > 0.0:
                found_mps = bands[:, edge, side]
                _switch_speeds(
                    graph, edge, stock, load_kg, rate, prices_w, ahead, scratch, found_mps
                )
        _step_back(graph, edge, prices_w, stall_j, credit, ahead, here)
