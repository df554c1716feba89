"""The voltages of the DC network, by Newton's method from the last step's.

The currents left over at the nodes are the gradient of a potential, whose minima are the stable
operating points. Each Newton step leads downhill, and a search along it stops where the slope
turns. That carries the solver across the kinks of rectifiers and tapers, where plain Newton cycles.
"""

from ....arrays import NONE, Record, Table
from ...compiler.jit import inlined, inner
from ...layout import World
from .dc_linear import factorise, substitute
from .devices import standing_current_a, store_current_a, substation_current_a, train_current_a
from .layout import Circuit
from .pickups import raise_pickup, tap_at

TOLERANCE_A = 1e-3
_MOST_ITERATIONS = 200
_BOLD_ITERATIONS = 8
_LONGEST_STEP = 0.15  # of the source voltage
# A store with less than this cannot keep a line alive.
_EMPTY_J = 1.0


@inlined
def _sort_trains(world: World) -> None:
    dc, pickups = world.circuit.dc, world.circuit.pickups
    for index in range(len(dc.edges)):
        dc.edges[index].first_slot = NONE
    for slot in range(world.status[0].trains):
        pickup = raise_pickup(world, slot)
        edge = dc.edges[tap_at(dc.spans, world.places[world.trains[slot].place], pickup)]
        before, after = NONE, edge.first_slot
        while after != NONE and pickups[after].line_position_m < pickup.line_position_m:
            before, after = after, pickups[after].next_slot
        pickup.next_slot = after
        if before == NONE:
            edge.first_slot = slot
        else:
            pickups[before].next_slot = slot


@inlined
def _has_source(circuit: Circuit, island: Record) -> bool:
    found = False
    for index in range(island.first_store, island.end_store):
        found |= circuit.stores[index].energy_j > _EMPTY_J
    for index in range(island.first_substation, island.end_substation):
        if circuit.substations[index].live:
            return True
    return found


@inlined
def connect_trains(world: World) -> None:
    """Make a node of each train's head, and cut the conductors there."""
    _sort_trains(world)
    dc, pickups = world.circuit.dc, world.circuit.pickups
    number, branches = int(dc.islands[len(dc.islands) - 1].end_node), 0
    for island_index in range(len(dc.islands)):
        island = dc.islands[island_index]
        island.first_train_node, island.first_branch = number, branches
        island.is_live = _has_source(world.circuit, island)
        for index in range(island.first_edge, island.end_edge):
            edge = dc.edges[index]
            start, start_m, slot = edge.start_node, edge.start_m, edge.first_slot
            edge.first_branch = branches
            while True:
                end_m = edge.end_m if slot == NONE else pickups[slot].line_position_m
                branch = dc.branches[branches]
                branches += 1
                branch.start_node, branch.end_node, branch.link = start, edge.end_node, edge.link
                branch.siemens = 1.0 / max((end_m - start_m) * edge.ohm_per_m, edge.least_ohm)
                branch.offset_v = 0.0
                if slot == NONE:
                    break
                branch.end_node, branch.link = number, NONE
                node, last_v = dc.nodes[number], world.trains[slot].voltage_v
                node.slot = slot
                node.voltage_v = last_v if last_v > 0.0 else dc.nodes[start].voltage_v
                start, start_m, slot = number, end_m, pickups[slot].next_slot
                number += 1
            edge.last_branch = branches - 1
        island.end_train_node, island.end_branch = number, branches


@inlined
def branch_v(branch: Record, nodes: Table) -> float:
    return nodes[branch.start_node].voltage_v - nodes[branch.end_node].voltage_v - branch.offset_v


@inlined
def branch_a(branch: Record, nodes: Table) -> float:
    return branch_v(branch, nodes) * branch.siemens


@inlined
def node_ranges(island: Record) -> tuple[tuple[int, int], tuple[int, int]]:
    """The island's fixed nodes, then its trains'."""
    return (island.first_node, island.end_node), (island.first_train_node, island.end_train_node)


@inner
def balance_currents(circuit: Circuit, island: Record, step_s: float) -> None:
    """Set the current left over at each node, and its devices' slope."""
    settings, nodes, branches = circuit.settings[0], circuit.dc.nodes, circuit.dc.branches
    pickups, substations, stores = circuit.pickups, circuit.substations, circuit.stores
    for number in range(island.first_node, island.end_node):
        nodes[number].excess_a = nodes[number].shunt_siemens = 0.0
    for number in range(island.first_train_node, island.end_train_node):
        node = nodes[number]
        current_a, siemens = train_current_a(pickups[node.slot], node.voltage_v)
        node.excess_a, node.shunt_siemens = current_a, siemens
    for index in range(island.first_substation, island.end_substation):
        node = nodes[substations[index].node]
        current_a, siemens = substation_current_a(substations[index], node.voltage_v)
        node.excess_a += current_a
        node.shunt_siemens += siemens
        standing_w = substations[index].standing_w
        if standing_w > 0.0:
            current_a, siemens = standing_current_a(settings, standing_w, node.voltage_v)
            node.excess_a += current_a
            node.shunt_siemens += siemens
    for index in range(island.first_store, island.end_store):
        node = nodes[stores[index].node]
        current_a, siemens = store_current_a(settings, stores[index], node.voltage_v, step_s)
        node.excess_a += current_a
        node.shunt_siemens += siemens
    for index in range(island.first_branch, island.end_branch):
        branch = branches[index]
        current_a = branch_a(branch, nodes)
        nodes[branch.start_node].excess_a += current_a
        nodes[branch.end_node].excess_a -= current_a


@inlined
def _forget_braking(settings: Record, island: Record, nodes: Table, pickups: Table) -> None:
    """With no train braking, nothing holds the line above its sources."""
    for number in range(island.first_train_node, island.end_train_node):
        if pickups[nodes[number].slot].regen_w > 0.0:
            return
    for first, end in node_ranges(island):
        for number in range(first, end):
            node = nodes[number]
            node.voltage_v = min(node.voltage_v, settings.highest_source_v)


@inlined
def _worst_and_slope(island: Record, nodes: Table) -> tuple[float, float]:
    """The largest current left over, and the potential's slope along the step in `value`."""
    worst_a = slope_w = 0.0
    for first, end in node_ranges(island):
        for number in range(first, end):
            worst_a = max(worst_a, abs(nodes[number].excess_a))
            slope_w += nodes[number].excess_a * nodes[number].value
    return worst_a, slope_w


@inlined
def _aim(circuit: Circuit, island: Record) -> tuple[float, float]:
    """Put the Newton step in `value`. Return the slope along it, and the share of it to try."""
    dc, nodes = circuit.dc, circuit.dc.nodes
    for first, end in node_ranges(island):
        for number in range(first, end):
            node = nodes[number]
            node.base_v, node.value = node.voltage_v, -node.excess_a
    factorise(island, nodes, dc.branches, dc.links, dc.fills)
    substitute(island, nodes, dc.links)
    longest_v = slope_w = 0.0
    for first, end in node_ranges(island):
        for number in range(first, end):
            node = nodes[number]
            longest_v = max(longest_v, abs(node.value))
            slope_w += node.excess_a * node.value
    return slope_w, min(_LONGEST_STEP * circuit.settings[0].highest_source_v / longest_v, 1.0)


@inlined
def _solve_island(circuit: Circuit, island: Record, step_s: float) -> bool:
    nodes = circuit.dc.nodes
    _forget_braking(circuit.settings[0], island, nodes, circuit.pickups)
    iterations = trials = 0
    first_w = reach = short = long = short_w = long_w = 0.0
    while True:
        balance_currents(circuit, island, step_s)
        worst_a, slope_w = _worst_and_slope(island, nodes)
        if slope_w != slope_w or iterations > _MOST_ITERATIONS:
            return False
        if worst_a < TOLERANCE_A:
            return True
        # Overshooting a little is quicker; never doing so is sure to converge.
        allowed_w = -first_w * (0.5 if iterations <= _BOLD_ITERATIONS else 0.02)
        overshot = iterations > 0 and slope_w > allowed_w
        fell_short = trials > 0 and slope_w < 0.1 * first_w
        if (overshot or fell_short) and trials < 60:
            if overshot:
                long, long_w = reach, slope_w
            else:
                short, short_w = reach, slope_w
            trials += 1
            # The secant, kept off the ends, where a kink would make it creep.
            share = min(max(short_w / (short_w - long_w), 0.2), 0.8)
            reach = short + share * (long - short)
        else:
            first_w, reach = _aim(circuit, island)
            short, short_w, trials = 0.0, first_w, 0
            iterations += 1
        for first, end in node_ranges(island):
            for number in range(first, end):
                node = nodes[number]
                node.voltage_v = node.base_v + reach * node.value


@inlined
def solve_voltages(circuit: Circuit, trains: Table, step_s: float) -> bool:
    """Set the voltage of every node and connected train. Say whether all converged."""
    dc, converged = circuit.dc, True
    for index in range(len(dc.islands)):
        island = dc.islands[index]
        if island.is_live:
            converged &= _solve_island(circuit, island, step_s)
        else:
            # Trains do not regenerate into a line that has lost its supply.
            for first, end in node_ranges(island):
                for number in range(first, end):
                    dc.nodes[number].voltage_v = 0.0
        for number in range(island.first_train_node, island.end_train_node):
            node = dc.nodes[number]
            trains[node.slot].voltage_v = max(node.voltage_v, 0.0)
    return converged
