"""The sparse graph of feasible moves over a leg (after Kikuchi, Katori and Izumi).

A node is a speed at the edge of a stage, and a link is a move to the next edge. Time is no axis
of the graph. It has a price, which is added to each link's energy, and the shortest path at that
price is the least-energy run for the time that it takes.
"""

import math
from typing import NamedTuple

import numpy as np

from ...sim.kernel.formulas import drawn_j, offered_j
from ...sim.kernel.jit import inlined, inner, kernel
from ...sim.kernel.layout import Record, Table, record
from ...sim.railway.leg import Leg
from .moves import cross, piece_energy_j, stages_of

SPEED_LEVELS = 48

# A move seldom ends on a node. It ends `share` of the way from `head` to the next node up, in
# squared speed. Energies are at the pantograph.
LINK = record(
    head=np.int32,
    share=np.float32,
    time_s=np.float32,
    drawn_j=np.float32,
    offered_j=np.float32,
    move=np.int8,
)
LOW, HIGH = 0, 1

_MOVES_PER_NODE = 5
# A stall costs this many times the energy of the top speed, and this long. It is finite so that it
# does not spread to every node that shares a link with a stalled one.
_STALL_ENERGIES, _STALL_S = 20.0, 2000.0


class Graph(NamedTuple):
    """Edge k, the start of stage k, has nodes `first_node[k]` up to `first_node[k + 1]`, from rest
    to the ceiling. Node n has links `first_link[n]` up to `first_link[n + 1]`.
    """

    stages: Table
    first_node: Table
    speeds_mps: Table
    first_link: Table
    links: Table

    @property
    def nbytes(self) -> int:
        return sum(table.nbytes for table in self)


def build_graph(leg: Leg, load_kg: float = 0.0, levels: int = SPEED_LEVELS) -> Graph:
    """Every feasible move of a train with this load, from every speed under the ceiling."""
    stages = stages_of(leg)
    tops_mps = np.sqrt(np.append(leg.segments["ceiling_m2ps2"][0], stages["end_ceiling_m2ps2"]))
    level_mps = tops_mps.max() / levels
    counts = np.ceil(tops_mps / level_mps - 0.3).clip(min=tops_mps > 0).astype(np.int32) + 1
    first_node = np.append(0, np.cumsum(counts))
    speeds_mps = (np.arange(first_node[-1]) - np.repeat(first_node[:-1], counts)) * level_mps
    speeds_mps[first_node[1:] - 1] = tops_mps
    first_link = np.zeros(len(speeds_mps) + 1, np.int32)
    links = np.empty(len(speeds_mps) * _MOVES_PER_NODE, LINK)
    graph = Graph(stages, first_node, speeds_mps, first_link, links)
    _link_nodes(graph, leg.stocks, float(load_kg), level_mps)
    return graph._replace(links=links[: first_link[-1]])


def switching_speeds(
    graph: Graph, leg: Leg, load_kg: float, credit: float, prices_w: Table
) -> Table:
    """The shortest paths from every node at each price of time, as two speeds for each stage.

    A shortest path powers up to `[price, stage, LOW]`, brakes down to `[price, stage, HIGH]`, and
    coasts between them. These are the speeds at which more kinetic energy shortens the path ahead
    by just what traction charges for it, and by just what the electric brake pays.
    """
    stock = leg.stocks[0]
    half_kg = 0.5 * (stock.inertia_kg + load_kg)
    charge_kg, refund_kg = drawn_j(stock, half_kg), credit * offered_j(stock, half_kg)
    stall_j = _STALL_ENERGIES * charge_kg * graph.speeds_mps.max() ** 2 + _STALL_S * prices_w
    bands = np.empty((len(prices_w), len(graph.stages), 2))
    costs_j = np.zeros((2, np.diff(graph.first_node).max() + 1, len(prices_w)))
    _search(graph, prices_w, stall_j, float(credit), charge_kg, refund_kg, costs_j, bands)
    return bands


@inner
def _add_link(
    graph: Graph,
    stock: Record,
    load_kg: float,
    level_mps: float,
    edge: int,
    node: int,
    low_mps: float,
    high_mps: float,
) -> None:
    stage, speed_mps = graph.stages[edge], graph.speeds_mps[node]
    way = cross(stock, stage, load_kg, stage.start_m, speed_mps, low_mps, high_mps)
    if way.time_s == math.inf:
        return
    bottom, top = graph.first_node[edge + 1], graph.first_node[edge + 2] - 1
    head = max(min(bottom + int(way.end_mps / level_mps + 1e-9), top - 1), bottom)
    below, above = graph.speeds_mps[head] ** 2, graph.speeds_mps[min(head + 1, top)] ** 2
    share = (way.end_mps**2 - below) / (above - below) if above > below else 0.0
    for index in range(graph.first_link[node], graph.first_link[node + 1]):
        if graph.links[index].head == head and abs(graph.links[index].share - share) < 1e-6:
            return
    link = graph.links[graph.first_link[node + 1]]
    graph.first_link[node + 1] += 1
    first = piece_energy_j(
        stock, stage, load_kg, way.first, way.knee_m - stage.start_m, speed_mps, way.knee_mps
    )
    second = piece_energy_j(
        stock, stage, load_kg, way.second, stage.end_m - way.knee_m, way.knee_mps, way.end_mps
    )
    link.head, link.share, link.time_s, link.move = head, share, way.time_s, way.first
    link.drawn_j, link.offered_j = first[0] + second[0], first[1] + second[1]


@kernel
def _link_nodes(graph: Graph, stocks: Table, load_kg: float, level_mps: float) -> None:
    for edge in range(len(graph.stages)):
        for node in range(graph.first_node[edge], graph.first_node[edge + 1]):
            graph.first_link[node + 1] = graph.first_link[node]
            speed_mps = graph.speeds_mps[node]
            # Coast, power, hold the speed, rise one level, and brake.
            for low_mps, high_mps in (
                (0.0, math.inf),
                (math.inf, math.inf),
                (speed_mps, speed_mps),
                (speed_mps + level_mps, math.inf),
                (0.0, 0.0),
            ):
                _add_link(graph, stocks[0], load_kg, level_mps, edge, node, low_mps, high_mps)
    graph.first_link[-1] = graph.first_link[-2]


@inner
def _best_speed_mps(speeds_mps: Table, costs_j: Table, price_kg: float) -> float:
    """Where cost + price × speed² is least, found between the nodes by a parabola."""
    best, least_j = 0, math.inf
    for node in range(len(speeds_mps)):
        total_j = costs_j[node] + price_kg * speeds_mps[node] ** 2
        if total_j < least_j:
            best, least_j = node, total_j
    if len(speeds_mps) < 3:
        return speeds_mps[best]
    node = min(max(best, 1), len(speeds_mps) - 2)
    below, middle, above = (
        speeds_mps[node - 1] ** 2,
        speeds_mps[node] ** 2,
        speeds_mps[node + 1] ** 2,
    )
    falling = (costs_j[node] - costs_j[node - 1]) / (middle - below) + price_kg
    rising = (costs_j[node + 1] - costs_j[node]) / (above - middle) + price_kg
    if rising <= falling:
        return speeds_mps[best]
    squared = 0.5 * (below + middle + (above - below) * falling / (falling - rising))
    return math.sqrt(min(max(squared, below), above))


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
    prices_w: Table,
    stall_j: Table,
    credit: float,
    charge_kg: float,
    refund_kg: float,
    costs_j: Table,
    bands: Table,
) -> None:
    """Shortest paths back from the stop, at all prices at once. Two edges' costs are kept."""
    for edge in range(len(graph.stages) - 1, -1, -1):
        ahead, here = costs_j[(edge + 1) % 2], costs_j[edge % 2]
        speeds_mps = graph.speeds_mps[graph.first_node[edge + 1] : graph.first_node[edge + 2]]
        for price in range(len(prices_w)):
            low_mps, high_mps = (
                _best_speed_mps(speeds_mps, ahead[:, price], charge_kg),
                speeds_mps[-1],
            )
            if refund_kg > 0.0:
                high_mps = max(_best_speed_mps(speeds_mps, ahead[:, price], refund_kg), low_mps)
            bands[price, edge, LOW], bands[price, edge, HIGH] = low_mps, high_mps
        _step_back(graph, edge, prices_w, stall_j, credit, ahead, here)
