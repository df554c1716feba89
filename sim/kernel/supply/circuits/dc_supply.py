"""A DC network as the trains' supply."""

from ...compiler.jit import inlined, late
from ...layout import NO_CONVERGENCE, World
from .booking import book_devices, share_out
from .dc_linear import factorise, substitute
from .dc_solver import (
    balance_currents,
    branch_a,
    branch_v,
    connect_trains,
    node_ranges,
    solve_voltages,
)
from .devices import grid_power_w, store_current_a, substation_current_a


@inlined
def measure(world: World, converged: bool) -> None:
    """Work out the powers of a solution."""
    circuit, status, nodes = world.circuit, world.status[0], world.circuit.dc.nodes
    if not converged:
        status.fault = NO_CONVERGENCE
    for index in range(len(circuit.substations)):
        substation = circuit.substations[index]
        substation.voltage_v = nodes[substation.node].voltage_v
        taken_a, _ = substation_current_a(substation, substation.voltage_v)
        substation.current_a = 0.0 - taken_a
        substation.power_w = grid_power_w(substation)
    for index in range(len(circuit.stores)):
        store = circuit.stores[index]
        voltage_v = nodes[store.node].voltage_v
        taken_a, _ = store_current_a(circuit.settings[0], store, voltage_v, status.step_s)
        store.power_w = voltage_v * taken_a
    share_out(world)


@late
def solve(world: World, _: int) -> None:
    connect_trains(world)
    measure(world, solve_voltages(world.circuit, world.trains, world.status[0].step_s))


@late
def find_shares(world: World, feeder: int) -> None:
    """The network is reciprocal, so one linear solve gives the shares of all the trains."""
    circuit, dc, nodes = world.circuit, world.circuit.dc, world.circuit.dc.nodes
    for island_index in range(len(dc.islands)):
        island = dc.islands[island_index]
        for first, end in node_ranges(island):
            for number in range(first, end):
                nodes[number].value = 0.0
        is_involved = False
        for index in range(len(circuit.members)):
            number = circuit.members[index].substation
            substation = circuit.substations[number]
            if (
                circuit.members[index].feeder == feeder
                and island.first_substation <= number < island.end_substation
            ):
                _, siemens = substation_current_a(substation, substation.voltage_v)
                # Each further ampere costs the grid this much.
                droop_v = substation.droop_ohm * substation.current_a
                cost_v = substation.no_load_v - 2.0 * droop_v
                nodes[substation.node].value += siemens * cost_v
                is_involved = True
        if is_involved:
            balance_currents(circuit, island, world.status[0].step_s)
            factorise(island, nodes, dc.branches, dc.links, dc.fills)
            substitute(island, nodes, dc.links)
        for number in range(island.first_train_node, island.end_train_node):
            node = nodes[number]
            circuit.shares[node.slot, feeder] = max(node.value, 0.0) / max(node.voltage_v, 1.0)


@inlined
def book_conductors(world: World) -> float:
    """Read the conductors' currents. Return the loss in them and in the substations."""
    circuit, dc, loss_w = world.circuit, world.circuit.dc, 0.0
    for index in range(dc.islands[len(dc.islands) - 1].end_branch):
        branch = dc.branches[index]
        loss_w += branch_v(branch, dc.nodes) ** 2 * branch.siemens
    for index in range(len(circuit.substations)):
        substation = circuit.substations[index]
        loss_w += substation.power_w - substation.voltage_v * substation.current_a
    currents_a, step = circuit.readings.conductors_current_a, world.status[0].steps
    for index in range(len(dc.edges) if currents_a.shape[1] else 0):
        edge = dc.edges[index]
        if edge.meter >= 0:
            first, last = dc.branches[edge.first_branch], dc.branches[edge.last_branch]
            currents_a[step, edge.meter] = abs(branch_a(first, dc.nodes))
            currents_a[step, edge.meter + 1] = abs(branch_a(last, dc.nodes))
    return loss_w


@late
def book(world: World, _: int) -> None:
    book_devices(world, book_conductors(world))
