"""Builds a linear network of coupled wires, and switches it."""

import cmath
from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np

from ...arrays import NONE, Table
from ...kernel.supply.circuits import wire_layout
from ...kernel.supply.circuits.wire_layout import Wires
from .elimination import Elimination
from .shape import Partition, Shape, Wire
from .spans import Span, leakage_pieces, span_tables

EARTH = "earth"
# A wire that nothing else holds still needs a voltage. These ties to earth are too weak to matter.
_RAILS_SIEMENS, _DEAD_SIEMENS = 1e-9, 1e-6

# The high and the low wire of each track's loop. None is earth.
Loops = Sequence[tuple[Wire | None, Wire | None]]


class WireBuilder:
    """Add spans in the shape's order, and equipment; then ask for the tables."""

    def __init__(self, shape: Shape) -> None:
        self._shape = shape
        self._stamps: list[tuple[Hashable, Hashable, complex, int, int, bool]] = []
        self._pieces: list[Span] = []
        self._taps: list[tuple[list[Hashable], dict[str, Any]]] = []
        self._rows: list[range] = []
        self._metered = set(shape.meters())
        self._meters: dict[tuple[Span, Wire, bool], tuple[int, list[tuple[Hashable, ...]]]] = {}
        self._sections, self._contacts = Partition(), set()

    def add_element(
        self,
        weights: Sequence[tuple[Hashable, float]],
        siemens: complex,
        *,
        substation: int = NONE,
        switch: int = NONE,
        is_source: bool = False,
    ) -> None:
        """An admittance across a weighted sum of voltages, whose current is shared by the same."""
        shares = np.array([weight for _, weight in weights])
        keys = [key for key, _ in weights]
        self._add_matrix(keys, siemens * np.outer(shares, shares), (substation, switch, is_source))

    def add_earth(self, key: Hashable, siemens: complex) -> None:
        self._stamps.append((key, EARTH, siemens, NONE, NONE, False))

    def add_span(
        self,
        span: Span,
        wires: Sequence[Wire],
        ohm_per_m: Table,
        loops: Loops,
        leakage_siemens_per_m: float,
    ) -> None:
        """Wires with this matrix of impedances. Any rails are alike, and have this leakage."""
        rails = {w: complex(ohm_per_m[n, n]) for n, w in enumerate(wires) if w.kind == "rails"}
        decay_per_m = cmath.sqrt(next(iter(rails.values()), 0) * leakage_siemens_per_m)
        siemens_m = np.linalg.inv(ohm_per_m)
        for piece in leakage_pieces(span, abs(decay_per_m)):
            length_m = piece.end_m - piece.start_m
            ends = [self._shape.ends(piece, wire) for wire in wires]
            siemens = siemens_m / length_m
            matrix = np.kron([[1, -1], [-1, 1]], siemens)
            self._add_matrix([end[side] for side in (0, 1) for end in ends], matrix)
            decay, first_tap = decay_per_m * length_m, len(self._taps)
            for wire, own_ohm_per_m in rails.items():
                self._add_leakage(ends[wires.index(wire)], own_ohm_per_m * length_m, decay)
            self._add_taps(piece, dict(zip(wires, ends, strict=True)), ohm_per_m, loops, decay)
            for index, wire in enumerate(wires):
                if wire.kind == "rails":
                    continue
                # A feeder wire belongs to the section of the contact line beside it.
                for key in ends[index]:
                    self._sections.join(key, ends[wires.index(Wire("contact", wire.track))][0])
                    self._contacts.add(key)
                if (span, wire) in self._metered:
                    tap = first_tap + wire.track if wire.kind == "contact" else NONE
                    terms = [(*end, own) for end, own in zip(ends, siemens[index], strict=True)]
                    self._meters.setdefault((span, wire, False), (tap, terms))
                    self._meters[span, wire, True] = tap, terms

    def tables(
        self, fixed_ports: Sequence[tuple[Hashable, Hashable]], trains: int
    ) -> tuple[Wires, Mapping[Hashable, int]]:
        """With these ports and room for the trains'. It also gives each node's number."""
        pairs = [(one, one if other == EARTH else other) for one, other, *_ in self._stamps]
        plan = Elimination(pairs)
        nodes, links, fills = plan.tables(wire_layout.NODE, wire_layout.LINK, 1)
        numbers = plan.numbers | {EARTH: len(nodes) - 1}
        sections = self._sections.numbers(plan.numbers)
        nodes["section"] = NONE
        for key, section in zip(plan.numbers, sections, strict=True):
            nodes["section"][numbers[key]] = section if key in self._contacts else NONE
        stamps = [
            (numbers[a], numbers[b], plan.link(numbers[a], numbers[b]), *rest, 0.0)
            for a, b, *rest in self._stamps
        ]
        taps = np.zeros(len(self._taps), wire_layout.TAP)
        for tap, (keys, figures) in zip(taps, self._taps, strict=True):
            tap.high_start, tap.high_end, tap.low_start, tap.low_end = (numbers[k] for k in keys)
            for name, figure in figures.items():
                tap[name] = figure
        ports = np.zeros(len(fixed_ports) + trains, wire_layout.PORT)
        ports["tap"] = NONE
        for side, keys in zip(("high", "low"), zip(*fixed_ports, strict=True), strict=True):
            for end in ("start", "end"):
                ports[f"{side}_{end}"][: len(keys)] = [numbers[key] for key in keys]
        meters, terms = [], []
        for span, wire in self._shape.meters() if self._meters else ():
            for is_at_end in (False, True):
                tap, own = self._meters[span, wire, is_at_end]
                meters.append((len(terms), len(terms) + len(own), tap, is_at_end))
                terms += [(numbers[start], numbers[end], siemens) for start, end, siemens in own]
        wires = Wires(
            status=np.zeros(1, wire_layout.WIRE_STATUS),
            nodes=nodes,
            links=links,
            fills=fills,
            stamps=np.array(stamps, wire_layout.STAMP),
            spans=span_tables(self._pieces, self._shape.lines, self._rows),
            taps=taps,
            ports=ports,
            meters=np.array(meters, wire_layout.METER),
            terms=np.array(terms, wire_layout.TERM),
        )
        return wires, numbers

    def _add_matrix(
        self,
        keys: Sequence[Hashable],
        matrix: Table,
        flags: tuple[int, int, bool] = (NONE, NONE, False),
    ) -> None:
        """A symmetric matrix of admittances whose rows sum to nothing, as links between nodes."""
        links: dict[tuple[Hashable, Hashable], complex] = defaultdict(complex)
        for i, j in combinations(range(len(keys)), 2):
            if keys[i] != keys[j] and matrix[i, j]:
                links[(keys[j], EARTH) if keys[i] == EARTH else (keys[i], keys[j])] -= matrix[i, j]
        self._stamps += [(*pair, siemens, *flags) for pair, siemens in links.items()]

    def _add_leakage(self, ends: tuple[Hashable, Hashable], ohm: complex, decay: complex) -> None:
        """Turn the rails' plain link into the exact π circuit of a leaky line."""
        if decay:
            self.add_element([(ends[0], 1), (ends[1], -1)], (decay / cmath.sinh(decay) - 1) / ohm)
        for key in ends:
            self.add_earth(key, decay * cmath.tanh(decay / 2) / ohm + _RAILS_SIEMENS)

    def _add_taps(
        self,
        piece: Span,
        ends: Mapping[Wire, tuple[Hashable, Hashable]],
        ohm_per_m: Table,
        loops: Loops,
        decay: complex,
    ) -> None:
        highs, lows = (
            np.array([[wire == loop[side] for wire in ends] for loop in loops], float)
            for side in (0, 1)
        )
        drops = ohm_per_m @ (highs - lows).T
        between, lead = (highs - lows) @ drops, len(self._taps)
        for track, loop in enumerate(loops):
            keys = [key for wire in loop for key in (ends[wire] if wire else (EARTH, EARTH))]
            rails_ohm_per_m = lows[track] @ ohm_per_m @ lows[track]
            length_m = piece.end_m - piece.start_m
            figures = {
                "start_m": piece.start_m,
                "length_m": length_m,
                "own_ohm_per_m": between[track, track],
                "mutual_ohm_per_m": between[0, -1],
                "rails_ohm_per_m": rails_ohm_per_m,
                "coupling": lows[track] @ drops[:, track] / (rails_ohm_per_m or 1.0),
                "decay": decay,
                "per_sinh": decay and 1 / cmath.sinh(decay),
                "leaky_length_m": decay and length_m * cmath.sinh(decay) / decay,
                "shares_rails": loops[0][1] == loops[-1][1],
                "lead": lead,
            }
            self._taps.append((keys, figures))
        self._pieces.append(piece)
        self._rows.append(range(lead, len(self._taps)))


def switch_wires(wires: Wires, live: Table, source_nodes: Table) -> None:
    """Set the admittances for these substations being live. The kernel then factorises them.

    A section with no live substation is fed across a neutral section from its nearest live one.
    """
    stamps, nodes = wires.stamps, wires.nodes
    sections, is_switch = nodes["section"], stamps["switch"] != NONE
    fed = set(sections[source_nodes[live]].tolist())
    switches = stamps[is_switch]
    sides = list(zip(sections[switches["one"]], sections[switches["other"]], strict=True))
    closed: set[int] = set()
    while reached := [n for n, (a, b) in enumerate(sides) if (a in fed) != (b in fed)]:
        for index in reached:
            if not fed.issuperset(sides[index]):
                closed.add(number := switches["switch"][index])
                fed.update(
                    s for n in np.flatnonzero(switches["switch"] == number) for s in sides[n]
                )
    nodes["is_live"] = np.isin(sections, list(fed))
    is_there = np.append(live, True)[stamps["substation"]]
    is_there &= ~is_switch | np.isin(stamps["switch"], list(closed))
    siemens, is_link = stamps["siemens"] * is_there, stamps["link"] != NONE
    stamps["loss_siemens"] = np.where(stamps["is_source"], 0.0, siemens.real)
    wires.links["siemens"] = 0.0
    nodes["shunt_siemens"] = _DEAD_SIEMENS * ((sections != NONE) & ~nodes["is_live"])
    np.add.at(wires.links["siemens"], stamps["link"][is_link], siemens[is_link])
    np.add.at(nodes["shunt_siemens"], stamps["one"][~is_link], siemens[~is_link])
    wires.status["is_factorised"], wires.status["solved_tick"] = False, NONE


def add_earths(builder: WireBuilder, shape: Shape) -> None:
    """The rails' connections to earth that DC and AC have in common."""
    rails = shape.network.rails
    earths = [(earth, earth.ohm) for earth in rails.earths]
    earths += [(item, rails.substation_earth_ohm) for item in shape.substations.values()]
    for item, ohm in earths:
        if ohm is not None:
            builder.add_earth(shape.key(shape.place(item), Wire("rails")), 1 / ohm)
