"""An AC network as the trains' supply."""

from ....arrays import Record
from ....units import KILO
from ...compiler.jit import inlined, inner, late
from ...layout import NO_CONVERGENCE, World
from .ac_solver import first_train_port, solve_loads
from .booking import book_devices, share_out
from .devices import regen_given_w
from .layout import Circuit
from .pickups import raise_pickup, tap_at
from .wires import (
    across_v,
    attach,
    clear_taps,
    clear_values,
    factorise,
    heat_w,
    magnitude,
    metered_a,
    node_v,
    open_v,
    rail_v,
    respond,
    solve_nodes,
    squared,
)

_MOST_ROUNDS = 60
# A substation that may return nothing is held between these two powers, or a little above.
_LEAST_POWER_W, _AIM_W = -0.1, 10.0
_LEAST_SHARE = 1e-3


@inlined
def _drive(circuit: Circuit, source: Record, emf_v: complex) -> None:
    """Put in the current that a source with this voltage would drive into a short circuit."""
    current_a = source.turns * source.siemens * emf_v
    circuit.wires.nodes[source.high].value += current_a
    circuit.wires.nodes[source.low].value -= current_a


@inlined
def _energise(circuit: Circuit) -> None:
    """Factorise a network that has been switched, and find its voltages with no load."""
    wires = circuit.wires
    factorise(wires)
    clear_values(wires.nodes)
    for index in range(len(circuit.substations)):
        if circuit.substations[index].live:
            _drive(circuit, circuit.ac.sources[index], circuit.ac.sources[index].emf_v)
    solve_nodes(wires)
    for number in range(len(wires.nodes)):
        wires.nodes[number].open_v = wires.nodes[number].value


@inlined
def _connect(world: World) -> None:
    circuit, status = world.circuit, world.status[0]
    wires, loads, first = circuit.wires, circuit.ac.loads, first_train_port(circuit)
    wires.status[0].ports = first + status.trains
    clear_taps(wires)
    for slot in range(status.trains):
        train, pickup = world.trains[slot], raise_pickup(world, slot)
        tap = tap_at(wires.spans, world.places[train.place], pickup)
        attach(wires, first + slot, tap, pickup.line_position_m)
        loads[first + slot].reactive_share = circuit.limits[train.stock].reactive_share
    for number in range(first + status.trains):
        load, port = loads[number], wires.ports[number]
        is_neutral = number >= first and circuit.pickups[number - first].is_neutral
        load.is_live = wires.nodes[port.high_start].is_live and not is_neutral
        load.open_v = open_v(wires.nodes, port) if load.is_live else 0j
        if wires.status[0].solved_tick != status.tick:
            load.guess_v = load.open_v
    wires.status[0].solved_tick = status.tick


@inlined
def _shed_load(circuit: Circuit, trains: int) -> None:
    """Where no steady voltage is found, as where trains hunt, they all back off."""
    for slot in range(trains):
        circuit.pickups[slot].traction_w *= 0.7
        circuit.pickups[slot].regen_w *= 0.7
    for number in range(circuit.wires.status[0].ports):
        circuit.ac.loads[number].guess_v = circuit.ac.loads[number].open_v


@inlined
def _measure_substations(circuit: Circuit) -> None:
    nodes = circuit.wires.nodes
    for index in range(len(circuit.substations)):
        substation, source = circuit.substations[index], circuit.ac.sources[index]
        ends_v = source.turns * (node_v(nodes, source.high) - node_v(nodes, source.low))
        source.current_a = source.siemens * (source.emf_v - ends_v) if substation.live else 0j
        substation.current_a = magnitude(source.current_a)
        substation.power_w = (source.emf_v * source.current_a.conjugate()).real
        substation.voltage_v = magnitude(circuit.ac.loads[index].guess_v)


@inlined
def _share(circuit: Circuit, slot: int) -> float:
    """After a solve with some sources driven by their conjugates: their power for a train's watt.

    This follows from reciprocity. It leaves out how the other trains' currents would answer.
    """
    number = first_train_port(circuit) + slot
    load, port = circuit.ac.loads[number], circuit.wires.ports[number]
    if not load.is_live:
        return 0.0
    lag = complex(1.0, -load.reactive_share if circuit.pickups[slot].traction_w > 0.0 else 0.0)
    per_w = lag * load.guess_v * (1.0 / max(squared(load.guess_v), 1.0))
    return max((across_v(circuit.wires.nodes, port) * per_w).real, 0.0)


@inlined
def _given_w(circuit: Circuit, slot: int) -> float:
    load = circuit.ac.loads[first_train_port(circuit) + slot]
    return regen_given_w(circuit.pickups[slot], magnitude(load.guess_v))[0]


@inner
def _bar_returns(circuit: Circuit, trains: int) -> bool:
    """Cut the regeneration that reaches substations which may return none, and say if any was.

    Each train loses in proportion to its regeneration and to how much of that gets there.
    """
    any_cut = has_looked = False
    for slot in range(trains):
        circuit.pickups[slot].kept_share = 1.0
    for index in range(len(circuit.substations)):
        source, power_w = circuit.ac.sources[index], circuit.substations[index].power_w
        if source.reversible or power_w >= _LEAST_POWER_W:
            continue
        clear_values(circuit.wires.nodes)
        _drive(circuit, source, source.emf_v.conjugate())
        solve_nodes(circuit.wires)
        weight_w, has_looked = 0.0, True
        for slot in range(trains):
            weight_w += _share(circuit, slot) ** 2 * _given_w(circuit, slot)
        for slot in range(trains):
            pickup, share = circuit.pickups[slot], _share(circuit, slot)
            if share > _LEAST_SHARE and _given_w(circuit, slot) > 0.0:
                kept = max(1.0 - share * (_AIM_W - power_w) / weight_w, 0.0)
                pickup.kept_share, any_cut = min(pickup.kept_share, kept), True
    for slot in range(trains):
        circuit.pickups[slot].regen_w *= circuit.pickups[slot].kept_share
    if has_looked and not any_cut:
        respond(circuit.wires)  # to put the nodes' voltages back
    return any_cut


@late
def solve(world: World, _: int) -> None:
    circuit, status = world.circuit, world.status[0]
    if not circuit.wires.status[0].is_factorised:
        _energise(circuit)
    _connect(world)
    for round_number in range(_MOST_ROUNDS + 1):
        if solve_loads(circuit, status.step_s):
            _measure_substations(circuit)
            if round_number == _MOST_ROUNDS or not _bar_returns(circuit, status.trains):
                break
        elif round_number < _MOST_ROUNDS:
            _shed_load(circuit, status.trains)
        else:
            status.fault = NO_CONVERGENCE
    loads, first = circuit.ac.loads, first_train_port(circuit)
    for slot in range(status.trains):
        world.trains[slot].voltage_v = magnitude(loads[first + slot].guess_v)
    for index in range(len(circuit.stores)):
        number = len(circuit.substations) + index
        current_a = circuit.wires.ports[number].current_a
        circuit.stores[index].power_w = (loads[number].guess_v * current_a.conjugate()).real
    share_out(world)


@late
def find_shares(world: World, feeder: int) -> None:
    circuit = world.circuit
    clear_values(circuit.wires.nodes)
    for index in range(len(circuit.members)):
        member = circuit.members[index]
        if member.feeder == feeder and circuit.substations[member.substation].live:
            source = circuit.ac.sources[member.substation]
            _drive(circuit, source, source.emf_v.conjugate())
    solve_nodes(circuit.wires)
    for slot in range(world.status[0].trains):
        circuit.shares[slot, feeder] = _share(circuit, slot)
    respond(circuit.wires)  # to put the nodes' voltages back


@inlined
def _busbar_va(circuit: Circuit, index: int) -> complex:
    """A substation's complex power, after its own impedances."""
    source, port, nodes = circuit.ac.sources[index], circuit.wires.ports[index], circuit.wires.nodes
    if not circuit.substations[index].live:
        return 0j
    high_v, low_v = node_v(nodes, source.high), node_v(nodes, source.low)
    off_centre_v = high_v + low_v - 2.0 * node_v(nodes, port.low_start)
    winding_va = squared(off_centre_v) * source.winding_siemens.conjugate()
    return source.turns * (high_v - low_v) * source.current_a.conjugate() - winding_va


@late
def book(world: World, _: int) -> None:
    circuit, status = world.circuit, world.status[0]
    wires, readings, step = circuit.wires, circuit.readings, status.steps
    has_rails = readings.substations_rail_v.shape[1] > 0
    loss_w = heat_w(wires)
    for index in range(len(circuit.substations)):
        source, busbar_va = circuit.ac.sources[index], _busbar_va(circuit, index)
        loss_w += squared(source.current_a) * source.siemens.real / squared(source.siemens)
        readings.substations_busbar_kw[step, index] = busbar_va.real / KILO
        readings.substations_reactive_kvar[step, index] = busbar_va.imag / KILO
        if has_rails:
            readings.substations_rail_v[step, index] = magnitude(rail_v(wires, wires.ports[index]))
    for slot in range(status.trains if has_rails else 0):
        port = wires.ports[first_train_port(circuit) + slot]
        world.trains[slot].rail_v = magnitude(rail_v(wires, port))
    for index in range(readings.conductors_current_a.shape[1]):
        readings.conductors_current_a[step, index] = metered_a(wires, wires.meters[index])
    book_devices(world, loss_w)
