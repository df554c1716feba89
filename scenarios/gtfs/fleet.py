"""A train for each route: of the car that the user names, or else of the route's mode."""

from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from ...sim import InputError, Line, Stock
from ...sim.errors import listing
from ...sim.files import PathLike
from ...sim.railway.network import Network
from ..formats.cars import MOST_CARS, Car, load_car
from .catalogue import Catalogue, FeedRoute
from .trains import USUAL_CAR_M, Train, mode_cars, train_of, usual_cars, usual_v
from .working import STOCK_NAME, Group

EVERY_ROUTE = "all"
# A faster default must cut the mean lateness of a trip by more than this.
_LATENESS_WORTH_S, _LATENESS_WORTH_SHARE = 0.25, 0.2

Value = TypeVar("Value")


class TrainChoices(NamedTuple):
    """What the user says of the trains. The keys are routes, as typed, or `EVERY_ROUTE`."""

    stock: Stock | None
    car: Mapping[str, tuple[str, Car]]
    cars: Mapping[str, float]
    is_loaded: bool
    """Whether a train's mass includes a mean load, as it does when no demand is given."""

    @classmethod
    def read(cls, stock: Stock | None, car: Any, cars: Any, is_loaded: bool) -> "TrainChoices":
        """`car` and `cars` are each nothing, a value for every route, or a mapping by route."""
        choices = cls(stock, _by_route(car, _named_car), _by_route(cars, _car_count), is_loaded)
        if stock and (EVERY_ROUTE in choices.car or (choices.cars and not choices.car)):
            raise InputError("--stock is a whole train: give it, or --car and --cars, but not both")
        return choices

    def for_routes(self, catalogue: Catalogue, chosen: Sequence[FeedRoute]) -> "TrainChoices":
        """The same, with each route under its id."""
        car, cars = (_by_id(given, catalogue, chosen) for given in (self.car, self.cars))
        whole = sorted(cars.keys() - car.keys())
        if self.stock and whole and EVERY_ROUTE not in self.cars:
            raise InputError(f"--cars: route {listing(whole)} runs --stock, which is a whole train")
        return self._replace(car=car, cars=cars)


def _by_route(given: Any, read: Callable[[Any], Value]) -> dict[str, Value]:
    pairs = given.items() if isinstance(given, Mapping) else [(EVERY_ROUTE, given)]
    return {str(route): read(value) for route, value in pairs if value is not None}


def _named_car(source: PathLike) -> tuple[str, Car]:
    return Path(source).stem, load_car(source)


def _car_count(given: Any) -> float:
    try:
        count = float(str(given).replace(",", "."))
    except ValueError:
        count = 0.0
    if not 1 <= count <= MOST_CARS:
        raise InputError(f"--cars: expected a number from 1 to {MOST_CARS}, got {given!r:.60}")
    return count


def _by_id(
    given: Mapping[str, Value], catalogue: Catalogue, chosen: Sequence[FeedRoute]
) -> dict[str, Value]:
    by_id: dict[str, Value] = {}
    for name, value in given.items():
        for route in () if name == EVERY_ROUTE else catalogue.find_routes([name]):
            if by_id.setdefault(route.id, value) != value:
                raise InputError(f"--car or --cars is given twice for route {route.id!r}")
        if name != EVERY_ROUTE and set(chosen).isdisjoint(catalogue.find_routes([name])):
            raise InputError(f"--car or --cars names route {name!r}, which --route does not")
    usual = {route.id: given[EVERY_ROUTE] for route in chosen if EVERY_ROUTE in given}
    return usual | by_id


def choose_trains(
    groups: Sequence[Group],
    lines: Mapping[str, Line],
    modes: Mapping[str, str],
    choices: TrainChoices,
) -> dict[str, Train]:
    """Each stock by name. Each working is given the name of its own."""
    stations, by_route = defaultdict(set), defaultdict(list)
    for group in groups:
        journey = group.first.journey
        stations[journey.route].update(journey.places)
        by_route[journey.route].append(group)
    # Some feeds have a route for each direction, and the two must share their trains.
    families = defaultdict(list)
    for route, own in by_route.items():
        asked = modes[route], choices.car.get(route), choices.cars.get(route)
        families[frozenset(stations[route]), *asked] += own

    networks: dict[Stock, Network] = {}
    users: dict[Train, list[Group]] = defaultdict(list)
    for (_, mode, car, cars), own in families.items():
        candidates = _candidates(mode, car, cars, choices)
        for train in (train for train in candidates if train.stock not in networks):
            networks[train.stock] = Network(lines, {STOCK_NAME: train.stock})
        users[_slowest_on_time(candidates, own, networks)] += own

    trains, labels = {}, Counter[str]()
    for train, own in users.items():
        name = train.label if len(users) > 1 else STOCK_NAME
        while name in trains:
            labels[train.label] += 1
            name = f"{train.label}-{labels[train.label] + 1}"
        trains[name] = train
        for working in (working for group in own for working in group.workings):
            working.stock = name
    return trains


def _candidates(
    mode: str, named: tuple[str, Car] | None, cars: float | None, choices: TrainChoices
) -> list[Train]:
    if named:
        label, car = named
        count = cars or usual_cars(car, mode)
        origin = f"{count:g} of car {label!r}" + ("" if cars else " (the number is assumed)")
        return [train_of(car, count, mode, choices.is_loaded, label, origin)]
    if stock := choices.stock:
        # With no length, its mass tells its size.
        count = max(stock.length_m or stock.mass_t / 2, USUAL_CAR_M) / USUAL_CAR_M
        nominal_v = usual_v(mode, stock.max_speed_kmh)
        return [Train(stock, count, nominal_v, "given", "as given", is_given=True)]
    origin = f"a default {mode} train, not the operator's"
    trains = (
        train_of(car, cars or usual_cars(car, mode), mode, choices.is_loaded, mode, origin)
        for car in mode_cars(mode)
    )
    return [train._replace(is_default=True) for train in trains]


def _slowest_on_time(
    candidates: Sequence[Train], groups: Sequence[Group], networks: Mapping[Stock, Network]
) -> Train:
    """The first train that keeps the timetable about as well as the last and fastest does."""
    if len(candidates) == 1:
        return candidates[0]

    def lateness_s(train: Train) -> float:
        network = networks[train.stock]
        total_s = sum(group.lateness_s(network) * len(group.workings) for group in groups)
        return total_s / sum(len(group.workings) for group in groups)

    enough_s = lateness_s(candidates[-1]) * (1 + _LATENESS_WORTH_SHARE) + _LATENESS_WORTH_S
    return next(train for train in candidates if lateness_s(train) <= enough_s)
