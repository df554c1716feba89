"""The supply that an import assumes: substations at a usual spacing, and the standing load."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...sim import Line, Stock
from ...sim.errors import listing
from ...sim.railway.trips import ScheduledTrip
from ...sim.units import HOUR_S, KILO
from .report import ImportReport
from .trains import HIGHEST_DC_V, Train

STANDING_SHARE = 0.28
"""The part of the energy that does not vary with the service, as benchmarks/metered.py finds it."""

_DC_VOLTS = (600, 750, 1500, 3000)
_DC_SPACINGS_M = (1500, 2000, 5000, 15_000)
# Two running rails of 0.03 ohms a kilometre, and a conductor that is lighter at higher voltages.
_DC_LOOPS_OHM_PER_KM = (0.04, 0.04, 0.05, 0.07)
_MOST_DROP_SHARE = 0.15  # in the conductors, to the most powerful train alone and midway
_REGULATION_SHARE, _LEAST_RATING_KW = 0.06, 1500.0
_USUAL_KW_PER_T = 12.0
# Regeneration fades out at EN 50163's highest permanent voltage, which is 900 V on a 750 V line.
_REGEN_SHARES = {"regen_full_v": 1.15, "regen_zero_v": 1.2}

# At 25 kV and 50 Hz. Lower voltages go with lower frequencies, and so with less reactance.
_AC_V, _AC_SPACING_M, _AC_SOURCE_OHM = 25_000, 40_000, (0.3, 4.0)
_AC_LOOP_OHM_PER_KM = (0.15, 0.45)
_LOW_FREQUENCY_V, _LOW_FREQUENCY_LOOP_OHM_PER_KM = 20_000, (0.12, 0.15)


class Circuit(NamedTuple):
    kind: str
    """dc or ac."""
    keys: dict[str, Any]
    substations: int


def circuit_for(
    lines: Mapping[str, Line],
    trains: Mapping[str, Train],
    trips: Sequence[ScheduledTrip],
    report: ImportReport,
) -> Circuit:
    """One network over all the lines, at the voltage that moves the most tonne-kilometres."""
    tonne_m, strongest_kw = Counter[float](), defaultdict(lambda: _LEAST_RATING_KW)
    for route, count in Counter(trip.route for trip in trips).items():
        train = trains[route.stock]
        tonne_m[train.nominal_v] += round(count * train.stock.mass_t * route.positions_m[-1])
        for line in {section.line for section in route.sections}:
            strongest_kw[line] = max(strongest_kw[line], _drawn_kw(train.stock))
    nominal_v = max(tonne_m, key=tonne_m.__getitem__)
    if others := sorted({t.service for t in trips if trains[t.route.stock].nominal_v != nominal_v}):
        report.warnings.append(
            f"a scenario has one supply, so route {listing(others)} is fed at {nominal_v:g} V too; "
            "import it alone to have its own"
        )
    is_dc = nominal_v <= HIGHEST_DC_V
    sizing = _dc_sizing if is_dc else _ac_sizing
    _, usual_ohm, loop_ohm_per_km = sizing(nominal_v, max(strongest_kw.values()))
    keys = {"nominal_v": nominal_v, "source_ohm": usual_ohm, "loop_ohm_per_km": loop_ohm_per_km}
    if is_dc:
        keys |= {key: round(share * nominal_v) for key, share in _REGEN_SHARES.items()}
    meetings = Counter(station.name for line in lines.values() for station in line.stations)
    sites = []
    for name, line in lines.items():
        spacing_m, source_ohm, _ = sizing(nominal_v, strongest_kw[name])
        own = {"source_ohm": source_ohm} if source_ohm != usual_ohm else {}
        positions_m = _positions_m(line, spacing_m, meetings, is_dc)
        sites += [{"line": name, "position_m": x} | own for x in positions_m]
    if len(lines) == 1:
        keys["substations_m"] = [site["position_m"] for site in sites]
    else:
        keys["substations"] = {f"S{number}": site for number, site in enumerate(sites)}
    return Circuit("dc" if is_dc else "ac", keys, len(sites))


def _drawn_kw(stock: Stock) -> float:
    wheel_kw = stock.max_power_kw or _USUAL_KW_PER_T * stock.mass_t
    return 100 * wheel_kw / stock.traction_efficiency_pct + stock.auxiliary_kw


def _dc_sizing(nominal_v: float, train_kw: float) -> tuple[float, Any, Any]:
    """The spacing in metres, a substation's resistance, and the conductors' for a kilometre."""
    loop_ohm_per_km = round(float(np.interp(nominal_v, _DC_VOLTS, _DC_LOOPS_OHM_PER_KM)), 3)
    train_ohm = nominal_v**2 / (train_kw * KILO)
    # Fed from both sides, a train midway sees a quarter of the resistance between the substations.
    furthest_m = 4 * _MOST_DROP_SHARE * train_ohm / loop_ohm_per_km * KILO
    spacing_m = min(float(np.interp(nominal_v, _DC_VOLTS, _DC_SPACINGS_M)), furthest_m)
    return spacing_m, float(f"{_REGULATION_SHARE * train_ohm:.2g}"), loop_ohm_per_km


def _ac_sizing(nominal_v: float, _train_kw: float) -> tuple[float, Any, Any]:
    scale = nominal_v / _AC_V
    loop = _LOW_FREQUENCY_LOOP_OHM_PER_KM if nominal_v < _LOW_FREQUENCY_V else _AC_LOOP_OHM_PER_KM
    return _AC_SPACING_M * scale, [round(ohm * scale**2, 3) for ohm in _AC_SOURCE_OHM], list(loop)


def _positions_m(
    line: Line, spacing_m: float, meetings: Mapping[str, int], feeds_ends: bool
) -> list[float]:
    """Evenly spaced. Next to a junction there is half a space, as the other line has one too."""
    before, after = (
        0.0 if feeds_ends and line.ring_length_m is None and meetings[station.name] == 1 else 0.5
        for station in (line.stations[0], line.stations[-1])
    )
    count = max(round(line.end_m / spacing_m + 1 - before - after), 1 if before + after else 2)
    shares = (before + np.arange(count)) / (count - 1 + before + after)
    return np.floor(shares * line.end_m).tolist()


def base_kw(summary: Mapping[str, float], trips: Sequence[ScheduledTrip]) -> float:
    """The even load that brings a run's standby energy up to the usual standing share.

    A run ends with its last trip, so the night's energy is spread over it too.
    """
    standby_kwh = summary["standing_kwh"]
    moving_kwh = summary["supplied_kwh"] - standby_kwh
    base_kwh = max(moving_kwh * STANDING_SHARE / (1 - STANDING_SHARE) - standby_kwh, 0.0)
    span_s = max(t.departures_s[-1] for t in trips) - min(t.arrivals_s[0] for t in trips)
    return float(f"{base_kwh * HOUR_S / span_s:.3g}")
