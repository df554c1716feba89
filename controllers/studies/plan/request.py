"""What an operator is asked for, and what a plan may use to give it."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....sim.clock import Span
from ....sim.model.base import Count, Model, Name, NonNegative, Number, Positive
from ...solvers.checks import span_of
from ..days import Level
from ..shifts.optimiser import MOST_SHIFT_S

OptionalLever = Literal["cooperative", "reallocation", "longer-running", "shifts", "cancellations"]


class Request(Model):
    """A saving, a cap on the whole supply, or the least cost, within a window."""

    save_pct: Annotated[Number, Field(ge=0, le=100)] | None = None
    cap_kw: Positive | None = None
    window: str | None = None
    shorter: dict[Name, Name] = Field(default_factory=dict)
    """For a stock, the shorter one that may stand in for it."""
    without: tuple[OptionalLever, ...] = ()
    max_shift_s: Annotated[Count, Field(ge=0, le=MOST_SHIFT_S)] = 10
    max_early_s: Annotated[Count, Field(ge=0, le=MOST_SHIFT_S)] | None = None
    delays: Level = "light"
    cheapest: bool = False
    value_of_time: NonNegative | None = None
    """Money for each passenger-hour."""

    @property
    def span(self) -> Span:
        return span_of(self.window)

    @property
    def text(self) -> str:
        """The request in words."""
        parts = [] if self.save_pct is None else [f"save {self.save_pct:g}%"]
        parts += [] if self.cap_kw is None else [f"stay under {self.cap_kw:,.0f} kW"]
        parts += ["cost least"] * self.cheapest
        return " and ".join(parts) + ("" if self.window is None else f" in {self.window}")

    def allows(self, lever: OptionalLever) -> bool:
        return lever not in self.without and (lever != "shifts" or self.max_shift_s > 0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.save_pct is None and self.cap_kw is None and not self.cheapest:
            raise ValueError("ask for a saving (--save), a cap (--cap-kw), or --cheapest")
        if self.cheapest != (self.value_of_time is not None):
            raise ValueError(
                "--cheapest and --value-of-time go together: the second is the money that an hour "
                "of one passenger's time is worth"
            )
        span_of(self.window)
        return self
