"""The order in which a solver eliminates the fixed nodes, and the links that this creates."""

import heapq
from collections.abc import Hashable, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ...arrays import NONE, Table
from ...kernel.supply.circuits.graph_layout import FILL
from .shape import Partition


def set_ranges(table: Table, kind: str, owners: Sequence[int] | Table) -> None:
    """Give each row the range of the items, sorted by owner, that it owns."""
    edges = np.searchsorted(np.asarray(owners, int), np.arange(len(table) + 1))
    table[f"first_{kind}"], table[f"end_{kind}"] = edges[:-1], edges[1:]


class Elimination:
    """Numbers the nodes of some joined pairs in their order of elimination, island by island.

    Fewest neighbours go first, which adds no link on a line and one per node on a ring. Among
    equals, the longest untouched goes first: the processor can then work on both ends of a line.
    """

    def __init__(self, pairs: Sequence[tuple[Hashable, Hashable]]) -> None:
        keys = list(dict.fromkeys(key for pair in pairs for key in pair))
        index, islands = {key: n for n, key in enumerate(keys)}, Partition(pairs).numbers(keys)
        neighbours: list[set[int]] = [set() for _ in keys]
        for a, b in ((index[one], index[other]) for one, other in pairs if one != other):
            neighbours[a].add(b)
            neighbours[b].add(a)
        queue = [(island, len(neighbours[n]), 0, n) for n, island in enumerate(islands)]
        heapq.heapify(queue)
        order: dict[int, int] = {}
        while queue:
            island, degree, _, node = heapq.heappop(queue)
            if node in order or degree != len(neighbours[node]):
                continue
            order[node] = len(order)
            for other in neighbours[node]:
                neighbours[other] = (neighbours[other] | neighbours[node]) - {node, other}
                heapq.heappush(queue, (island, len(neighbours[other]), len(order), other))
        self.numbers = {keys[node]: number for node, number in order.items()}
        self.islands = np.sort(islands)
        """By node number."""
        self._later = [sorted(order[n] for n in neighbours[node]) for node in order]
        links = [(node, other) for node, others in enumerate(self._later) for other in others]
        self._links = {link: number for number, link in enumerate(links)}

    def link(self, one: int, other: int) -> int:
        return self._links.get((min(one, other), max(one, other)), NONE)

    def tables(
        self, node: np.dtype[Any], link: np.dtype[Any], spare_nodes: int
    ) -> tuple[Table, Table, Table]:
        """The nodes, with some spare ones after them; the links; and the fills."""
        nodes = np.zeros(len(self.numbers) + spare_nodes, node)
        links = np.zeros(len(self._links), link)
        links["node"] = [later for _, later in self._links]
        fills = [
            (number, self._links[number, a], self._links[number, b], self._links[a, b])
            for number, others in enumerate(self._later)
            for a, b in combinations(others, 2)
        ]
        set_ranges(nodes[: len(self.numbers)], "link", [earlier for earlier, _ in self._links])
        set_ranges(nodes[: len(self.numbers)], "fill", [fill[0] for fill in fills])
        return nodes, links, np.array([fill[1:] for fill in fills], FILL)
