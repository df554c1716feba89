"""Who wants to travel, from where to where and when, and how they behave."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ..clock import format_clock
from .base import Clock, Duration, Model, Name, Names, NonNegative, Number, Positive, Row

MOST_FLOWS = 2_000_000


def _require_order(start_s: float, end_s: float) -> None:
    if end_s <= start_s:
        raise ValueError(
            f"end ({format_clock(end_s)}) must be after start ({format_clock(start_s)}); "
            "1 a.m. next day is 25:00"
        )


class Flow(Row):
    """Passengers who set out evenly from `start` to `end`; without those, a daily total.

    A flow from a station to itself takes no train, and is left out.
    """

    columns = ("origin", "destination", "passengers", "start", "end")
    origin: Name
    destination: Name
    passengers: NonNegative
    start: Clock | None = None
    end: Clock | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            return value
        if len(value) not in (3, 5):
            raise ValueError(
                f"expected [{', '.join(cls.columns)}] or its first three, got {len(value)} values"
            )
        return dict(zip(cls.columns, value, strict=False))

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start is not None and self.end is not None:
            _require_order(self.start, self.end)
        elif self.start is not None or self.end is not None:
            raise ValueError("give both start and end, or neither for a daily total")
        return self


class ProfilePeriod(Row):
    """A period's part of each daily total. Shares are scaled to add up to one."""

    columns = ("start", "end", "share")
    start: Clock
    end: Clock
    share: NonNegative

    @model_validator(mode="after")
    def _check(self) -> Self:
        _require_order(self.start, self.end)
        return self


class Demand(Model):
    """Passengers, as `flows` between stations, as an assumed `daily_passengers`, or both."""

    flows: Annotated[tuple[Flow, ...], Field(max_length=MOST_FLOWS)] = ()
    daily_passengers: NonNegative | None = None
    """Shared between pairs of stations in proportion to the product of their `weights`."""
    weights: dict[Name, NonNegative] = Field(default_factory=dict)
    """A station that is not listed weighs 1."""
    decay_km: Annotated[Number, Field(ge=0.1, le=1e5)] | None = None
    """A pair's share of `daily_passengers` falls by a factor of e over this distance."""
    profile: Annotated[tuple[ProfilePeriod, ...], Field(max_length=1440)] = ()
    """How daily totals spread over the day; by default evenly over the service."""
    outside_stations: Names = ()
    """Stations that flows name but no line has. Their passengers are unserved."""
    scale: Annotated[Number, Field(ge=0, le=1000)] = 1.0
    """Multiplies every number of passengers."""

    passenger_mass_kg: Annotated[Number, Field(ge=0, le=300)] = 70.0
    passengers_per_s: Positive | None = None
    """How fast they get on and off, over all doors. Without it they never lengthen a dwell."""
    door_s: Duration = 10.0
    """The part of a dwell in which nobody gets on or off."""
    change_s: Duration = 60.0
    """The least time from one train's arrival to the departure of the next that they can catch."""
    unserved_penalty_s: Duration = 3600.0
    """What a passenger who never arrives costs, on top of waiting until the service ends."""

    @property
    def station_references(self) -> list[tuple[str, str]]:
        """Each station that is named, after the key that names it."""
        in_flows = dict.fromkeys(s for flow in self.flows for s in (flow.origin, flow.destination))
        for station in self.outside_stations:
            in_flows.pop(station, None)
        return [*(("flows", s) for s in in_flows), *(("weights", s) for s in self.weights)]

    def __repr__(self) -> str:
        total = sum(flow.passengers for flow in self.flows) + (self.daily_passengers or 0.0)
        return f"<Demand: {total * self.scale:,.0f} passengers>"

    __str__ = __repr__

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.daily_passengers is None:
            if self.weights or self.decay_km is not None:
                raise ValueError("weights and decay_km need daily_passengers")
            if not self.flows:
                raise ValueError("no passengers; give file, flows or daily_passengers")
        if self.profile and not any(period.share for period in self.profile):
            raise ValueError("profile: every share is 0")
        return self
