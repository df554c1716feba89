"""Things that go wrong on purpose: scripted delays and seeded random ones."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import Clock, Duration, Model, Name, Number


class Disturbance(Model):
    """A delay to one train.

    With a station, a departure from it is put back: that of `trip`, or else the first that is due
    from `at` on. With only `trip` and `at`, the train brakes to a halt wherever it is.
    """

    delay_s: Duration
    trip: Name | None = None
    station: Name | None = None
    at: Clock | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.trip is None and (self.station is None or self.at is None):
            raise ValueError("give a trip, or a station with at")
        return self


class RandomDelays(Model):
    """Exponentially distributed delays to departures, drawn from the scenario's seed."""

    probability_pct: Annotated[Number, Field(ge=0, le=100)]
    mean_s: Duration
    max_s: Duration = 900.0
    stations: tuple[Name, ...] = ()
    """Where they can happen; by default everywhere."""
