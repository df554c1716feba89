"""Safety and energy checks from a trace and its scenario, not from the simulator's own books."""

import numpy as np

G = 9.81


def line_positions_m(trace, rows):
    """Each row's head position on the scenario's only line, and its direction."""
    [line] = trace.scenario.lines.values()
    marks_m = {station.name: station.position_m for station in line.stations}
    calls = trace.stops.groupby("trip", observed=False).station
    first_m, second_m = (
        np.array([marks_m[s.iloc[n]] if len(s) else np.nan for _, s in calls]) for n in (0, 1)
    )
    ahead_m = second_m - first_m
    if line.ring_length_m:
        ahead_m = (ahead_m + line.ring_length_m / 2) % line.ring_length_m - line.ring_length_m / 2
    trip = rows.trip.cat.codes.to_numpy()
    direction = np.sign(ahead_m)[trip]
    return first_m[trip] + direction * rows.position_m.to_numpy(float), direction


def least_gap_m(trace):
    """The least distance from a head to the tail in front, on a line without passing loops."""
    [line], [stock] = trace.scenario.lines.values(), trace.scenario.stock.values()
    heads_m, direction = line_positions_m(trace, trace.trains)
    times_s = trace.trains.time_s.to_numpy()
    if line.ring_length_m:
        heads_m = heads_m % line.ring_length_m
        heads_m = np.concatenate([heads_m, heads_m + line.ring_length_m])
        direction, times_s = np.tile(direction, 2), np.tile(times_s, 2)
    order = np.lexsort((heads_m, direction, times_s))
    together = (np.diff(times_s[order]) == 0) & (np.diff(direction[order]) == 0)
    return np.diff(heads_m[order])[together].min(initial=np.inf) - stock.length_m


def worst_overspeed_kmh(trace):
    """By how much any train passes a limit that lies anywhere under it."""
    [line], [stock] = trace.scenario.lines.values(), trace.scenario.stock.values()
    heads_m, direction = line_positions_m(trace, trace.trains)
    if line.ring_length_m:
        heads_m = heads_m % line.ring_length_m
    tails_m = heads_m - direction * stock.length_m
    low_m = np.maximum(np.minimum(heads_m, tails_m), line.start_m)
    high_m = np.minimum(np.maximum(heads_m, tails_m), line.end_m)
    speeds_kmh = trace.trains.speed_kmh.to_numpy()
    worst_kmh = speeds_kmh.max() - stock.max_speed_kmh
    ends_m = [limit.from_m for limit in line.speed_limits[1:]] + [np.inf]
    for limit, end_m in zip(line.speed_limits, ends_m, strict=False):
        under = (high_m > limit.from_m + 0.01) & (low_m < end_m - 0.01)
        worst_kmh = max(worst_kmh, speeds_kmh[under].max(initial=0) - limit.speed_kmh)
    return worst_kmh


def resistance_kwh(trace):
    """Davis's resistance, integrated over the traced motion."""
    [stock] = trace.scenario.stock.values()
    rows = trace.trains.sort_values(["trip", "time_s"], kind="stable")
    same_trip = np.diff(rows.trip.cat.codes) == 0
    speeds_kmh = rows.speed_kmh.to_numpy(float)
    mean_kmh = (speeds_kmh[1:] + speeds_kmh[:-1]) / 2
    drag_kn = np.polyval(
        [stock.davis_c_kn_per_kmh2, stock.davis_b_kn_per_kmh, stock.davis_a_kn], mean_kmh
    )
    return (drag_kn * np.diff(rows.position_m.to_numpy(float)))[same_trip].sum() / 3600


def gravity_kwh(trace):
    """The rise of each train's centre of mass from its first call to its last."""
    [line], [stock] = trace.scenario.lines.values(), trace.scenario.stock.values()
    starts_m = np.array([line.start_m - 2e4, *(row.from_m for row in line.gradients[1:]), 1e6])
    slopes = np.array([row.gradient_permille for row in line.gradients] or [0]) / 1000
    heights_m = np.append(0, np.cumsum(slopes * np.diff(starts_m)))
    calls = trace.stops.groupby("trip", observed=True)
    total_m = 0
    for sign, rows in ((-1, calls.head(1)), (1, calls.tail(1))):
        heads_m, direction = line_positions_m(trace, rows)
        cars_m = heads_m[:, None] - direction[:, None] * np.linspace(0, stock.length_m, 201)
        total_m += sign * np.interp(cars_m, starts_m, heights_m).mean(axis=1).sum()
    return stock.mass_t * G * total_m / 3600


def unexplained_kwh(trace):
    """Supplied energy less all its uses, with resistance and gravity worked out afresh."""
    [stock], summary = trace.scenario.stock.values(), trace.summary
    braking_kwh = summary["regen_offered_kwh"] / (stock.regen_efficiency_pct / 100)
    uses_kwh = (
        summary["loss_kwh"],
        summary["auxiliary_kwh"],
        summary["traction_kwh"] * (1 - stock.traction_efficiency_pct / 100),
        braking_kwh - summary["regen_used_kwh"],
        trace.energy_kwh["friction_brake"],
        resistance_kwh(trace),
        gravity_kwh(trace),
    )
    return trace._read("supplied_kw").sum() * trace.step_s / 3600 - sum(uses_kwh)
