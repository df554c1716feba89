"""Feeders: stretches of line that share their power, under a cap."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from .base import Clock, Model, Names, NonNegative, Number, Position, Positive


class Window(Model):
    """A span of the day that includes its start and not its end."""

    start: Clock
    end: Clock

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.end <= self.start:
            raise ValueError("end must be after start; 1 a.m. next day is 25:00")
        return self


class CapWindow(Window):
    """A cap that replaces the usual one for a while."""

    cap_kw: NonNegative


class Capped(Model):
    """Anything whose power is measured against a cap."""

    cap_kw: NonNegative | None = None
    cap_windows: tuple[CapWindow, ...] = ()
    cap_30min_kw: Positive | None = None
    """A cap on the mean over any 30 minutes, for controllers to hold."""
    enforce: bool = False
    """False only records the excess; true cuts traction to fit."""

    @property
    def has_cap(self) -> bool:
        return self.cap_kw is not None or bool(self.cap_windows or self.cap_30min_kw)

    def cap_at_kw(self, time_s: float) -> float:
        """The cap in force: the lowest of the open windows, else `cap_kw`, else infinity."""
        usual_kw = float("inf") if self.cap_kw is None else self.cap_kw
        open_kw = (w.cap_kw for w in self.cap_windows if w.start <= time_s < w.end)
        return min(open_kw, default=usual_kw)


class Feeder(Capped):
    """Both tracks of a stretch of one line, or the whole of one or more lines."""

    line: Annotated[Names, Field(min_length=1)]
    from_m: Position | None = None
    to_m: Position | None = None
    loss_pct: Annotated[Number, Field(ge=0, le=50)] = 0.0
    """The share of the supplied energy that is lost before it reaches the trains."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.line) > 1 and (self.from_m is not None or self.to_m is not None):
            raise ValueError("from_m and to_m need a single line")
        return self
