"""The track cut into chains and rings, which share no section and meet at stations."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from .places import Place
from .topology import Link, Topology


@dataclass(eq=False)
class Chain:
    """A line. A ring ends with the place that it starts with."""

    places: list[Place]
    route: str
    lengths_m: list[float] = field(default_factory=list)

    @property
    def is_ring(self) -> bool:
        return self.places[0] is self.places[-1]


def chains_of(topology: Topology) -> list[Chain]:
    """The pieces of track, joined where they meet end to end and no other track does."""
    chains, pieces = [], [piece for piece in _pieces(topology) if len(piece.places) > 1]
    while pieces:
        chain = pieces.pop(0)
        for _ in ("end", "start"):
            while piece := next((p for p in pieces if _continues(chain, p, topology)), None):
                pieces.remove(piece)
                is_forward = piece.places[0] is chain.places[-1]
                chain.places += piece.places[:: 1 if is_forward else -1][1:]
            chain.places.reverse()
        chain.lengths_m = topology.lengths_m(chain.places)
        chains.append(chain)
    return chains


def _pieces(topology: Topology) -> Iterator[Chain]:
    """The longest pattern's track, then what each other one adds. Some pieces have no length."""
    laid: set[Link] = set()
    paths = [(topology.path(pattern.places), pattern) for pattern in topology.patterns]
    for path, pattern in sorted(paths, key=lambda pair: (-len(set(pair[0])), -pair[1].count)):
        piece, route = path[:1], pattern.first.route
        for place in path[1:]:
            link = frozenset((piece[-1], place))
            if link in laid:
                yield Chain(piece, route)
                piece = []
            elif place in piece:  # it closes a ring, perhaps at the end of a stem
                join = piece.index(place)
                yield Chain(piece[: join + 1], route)
                yield Chain([*piece[join:], place], route)
                piece = []
            laid.add(link)
            piece.append(place)
        yield Chain(piece, route)


def _continues(chain: Chain, piece: Chain, topology: Topology) -> bool:
    end, ends = chain.places[-1], {piece.places[0], piece.places[-1]}
    return (
        not (chain.is_ring or piece.is_ring)
        and end in ends
        and topology.is_plain_track(end)
        and set(piece.places) & set(chain.places) <= ends & {end, chain.places[0]}
    )
