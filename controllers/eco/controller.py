"""The eco-running controller."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from ...sim import Scenario, State
from ..base import CompiledController, require
from .fleet import Fleet
from .retiming import retime


@dataclass
class EcoRunning(CompiledController):
    """Drives each controlled train to its next arrival time with the least energy."""

    spec_name: ClassVar[str] = "eco-running"
    stage = "drive"

    reallocate: bool = False
    """Move running time between each trip's sections, keeping its first and last times."""
    regen_credit: float = 0.0
    """The share of regenerated energy that the plans expect to be used."""

    def __post_init__(self) -> None:
        require(0 <= self.regen_credit <= 1, "regen_credit must lie between 0 and 1")

    def prepare(self, scenario: Scenario) -> Scenario | None:
        return (
            retime(scenario, regen_credit=self.regen_credit).scenario if self.reallocate else None
        )

    def _start(self, state: State) -> Callable[[], Any]:
        return Fleet(state, self.regen_credit, np.ones(len(state._tables.world.calls), bool))
