"""The steps from a feed to a scenario."""

import datetime
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ...sim import Line, Scenario, Trip
from ...sim.errors import listing
from ...sim.railway.network import Network, network_of
from ...sim.railway.timetable import schedule, too_tight
from ...sim.railway.trips import ScheduledTrip
from ...sim.units import KILO
from ...sim.world.engine import Progress
from ..formats.gtfs_feed import Frame
from . import assumptions, power
from .capacity import Occupation
from .catalogue import FUNICULAR, RAIL_MODES, Catalogue, FeedRoute
from .couplings import as_trains
from .fleet import TrainChoices, choose_trains
from .folder import Draft
from .journeys import Journey, read_journeys
from .limits import Limits
from .lines import lay_track
from .places import Places
from .plausibility import Trial, warn_of_slow_hops
from .report import Change, ImportReport
from .retiming import LEAST_DWELL_S
from .single_track import SingleTrack, asked_tracks
from .trains import Train
from .vehicles import assign_vehicles, link_blocks, turnrounds_s
from .working import Retimer, Working

# An import that leaves out no more of a feed's stations than this stands for the whole network.
_MOST_OTHER_STATIONS_SHARE = 0.1
_MOST_TIGHT_SHOWN = 5
_RETIMED_SHARE = 0.7  # of the progress; the trial run has the rest


class Request(NamedTuple):
    routes: Sequence[FeedRoute]
    day: datetime.date
    trips: Frame
    """The rows of trips.txt that run on those routes on that day."""
    choices: TrainChoices
    single_track: bool | Sequence[tuple[str, str]]


def draft_scenario(
    catalogue: Catalogue, request: Request, report: ImportReport, progress: Progress
) -> Draft:
    """What to write for some routes on a day. The report is filled in on the way."""
    source, chosen, choices = catalogue.feed, request.routes, request.choices
    places = Places(source)
    journeys = _journeys(catalogue, request, places, report)
    modes = _modes(chosen, journeys, report)

    track = lay_track(source, journeys, modes, report)
    workings, stretches = track.workings, request.single_track
    single_tracks = asked_tracks(Network(track.lines, {}), stretches)
    retimer = Retimer(workings, source.is_own)
    trains = choose_trains(retimer.groups, track.lines, modes, choices)
    stock = {name: train.stock for name, train in trains.items()}
    limits = Limits(track.lines, track.arcs, track.modes, stock)
    lines = limits.fitted(retimer.groups)

    network = network_of(lines, stock)
    retimer.retime(network, lambda share: progress(_RETIMED_SHARE * share))
    single = SingleTrack(workings, network, single_tracks, report) if single_tracks else None
    for waiting in single.waits() if single else ():
        retimer.retime_each(waiting, network)
    report.changes += retimer.changes()
    assign_vehicles(workings, report)
    if single:
        lines = {name: single.fitted(name, line) for name, line in lines.items()}
    occupation = Occupation(workings, network_of(lines, stock))
    lines = {name: occupation.fitted(name, line) for name, line in lines.items()}

    ids = list(dict.fromkeys(route.id for route in chosen))
    path, day = source.path.resolve(), request.day
    keys = {
        "name": f"{path.stem} {' '.join(ids) if len(ids) < 5 else 'network'} {day}",
        "stock": stock,
        "lines": lines,
        "services": _services(chosen, workings, links_trips=not source.is_own),
        "feeders": {"all": {"line": list(lines)}},
    }
    scenario = Scenario.parse(keys, source.path)
    trips = schedule(scenario)
    circuit = power.circuit_for(lines, trains, trips, report)
    scenario = scenario.replace(supply={circuit.kind: circuit.keys})
    scenario = _after_trial_run(scenario, trips, trains, report, progress)

    report.trips, report.stations = len(workings), len(track.places)
    report.length_km = sum(line.end_m for line in lines.values()) / KILO
    passed = single.passing_places if single else ()
    report.passing_places = [name for name in scenario.station_names if name in passed]
    report.assumptions |= assumptions.of_trains(scenario, trains, choices.is_loaded)
    report.assumptions |= assumptions.of_track(
        scenario, limits.slow_sections, report.passing_places
    )
    report.assumptions |= assumptions.of_timing(scenario, retimer.slack_s)
    report.assumptions |= assumptions.of_supply(scenario, circuit)
    report.assumptions |= assumptions.of_accuracy(trains)
    origin = f"Imported from {path.name}: route {listing(ids)} on {day}."
    description = assumptions.description(origin, report.assumptions, trains)
    others = places.others(track.places, int(_MOST_OTHER_STATIONS_SHARE * len(track.places)))
    return Draft(
        scenario.model_copy(update={"description": description}),
        other_stations={place.name: place.codes for place in others},
        is_part=not others and bool(places.unserved(track.places)),
    )


def _journeys(
    catalogue: Catalogue, request: Request, places: Places, report: ImportReport
) -> list[Journey]:
    journeys = read_journeys(catalogue, request.trips, places, report)
    undated = catalogue.undated_trips(request.routes)
    report.left_out += [Change(name, "its service_id is in no calendar") for name in undated]
    if routeless := catalogue.routeless_trips(request.day):
        report.warnings.append(f"trip {listing(routeless)} has no route_id that is in routes.txt")
    if not catalogue.feed.is_own:
        journeys = as_trains(journeys, {route.id: route.mode for route in request.routes}, report)
    link_blocks(catalogue.feed, journeys)
    return journeys


def _modes(
    routes: Sequence[FeedRoute], journeys: Sequence[Journey], report: ImportReport
) -> dict[str, str]:
    """The kind of railway that each route with trips is run as."""
    running = {journey.route for journey in journeys}
    if idle := [route.id for route in routes if route.id not in running]:
        report.warnings.append(f"route {listing(idle)} has no trips on this date")
    modes = {route.id: route.mode for route in routes if route.id in running}
    for route, mode in modes.items():
        if mode == FUNICULAR:
            report.warnings.append(
                f"route {route!r} is a funicular, but is run as a tram on the level: its cable "
                "and counterweight are not modelled, so its energy is not to be trusted"
            )
        elif mode not in RAIL_MODES:
            report.warnings.append(f"route {route!r} is not a railway ({mode}), but is run as one")
    return {route: mode if mode in RAIL_MODES else "tram" for route, mode in modes.items()}


def _services(
    routes: Sequence[FeedRoute], workings: Sequence[Working], links_trips: bool
) -> dict[str, dict[str, Any]]:
    by_route = defaultdict(list)
    for working in sorted(workings, key=lambda working: working.times_s[0, 1]):
        by_route[working.journey.route].append(working)
    least_s = turnrounds_s(workings) if links_trips else {}
    return {
        route.id: {
            "line": own[0].lines,
            "stock": own[0].stock,
            "mode": route.mode if route.mode in (*RAIL_MODES, FUNICULAR) else "tram",
            "trips": [_trip(working) for working in own],
            "driver": "typical",
            "min_dwell_s": LEAST_DWELL_S,
            "turnround_s": least_s.get(route.id),
        }
        for route in routes
        if (own := by_route[route.id])
    }


def _trip(working: Working) -> Trip:
    journey = working.journey
    arrivals_s, departures_s = working.times_s.T.tolist()
    keys = {"name": journey.name, "stations": journey.calls, "vehicle": working.vehicle}
    keys |= {"arrivals": arrivals_s, "departures": departures_s, "direction": working.direction}
    return Trip.parse(keys, f"trip {journey.name!r:.80}")


def _after_trial_run(
    scenario: Scenario,
    trips: Sequence[ScheduledTrip],
    trains: Mapping[str, Train],
    report: ImportReport,
    progress: Progress,
) -> Scenario:
    """The scenario with its base load, after a trial run that also finds its faults.

    A line whose signals hold trains up must really have more than one track each way, so its
    signalling is switched off.
    """

    def trial_progress(share: float) -> None:
        progress(_RETIMED_SHARE + (1 - _RETIMED_SHARE) * share)

    warn_of_slow_hops(trips, report)
    report.warnings += too_tight(trips)[:_MOST_TIGHT_SHOWN]
    trial = Trial(scenario, trips, trial_progress)
    holding = trial.holding_lines()
    freed: dict[str, Line] = {
        name: line.replace(signalling="none")
        for name, line in scenario.lines.items()
        if name in holding and line.signalling != "none" and not line.single_track
    }
    if freed:
        scenario = scenario.replace(lines=scenario.lines | freed)
        trial = Trial(scenario, trips, trial_progress)
    trial.warn_of_faults(trains, report)
    base_kw = power.base_kw(trial.result.summary, trips) if trial.result else 0.0
    return scenario.replace(supply=scenario.supply.replace(base_kw=base_kw))
