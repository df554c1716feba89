"""What acts on the world each second, and the optimisers behind it."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .specs import from_spec

if TYPE_CHECKING:
    from .budget.sharing import share_budget
    from .cap_allocator import CapAllocator
    from .coordination.joint import Departure, joint_runs
    from .coordination.shifting import coordinate
    from .eco.controller import EcoRunning
    from .eco.planner import least_energy_run
    from .fuzzy_notch import FuzzyNotchLimiter
    from .recovery.controller import HeadwayHold
    from .thinning.controller import Thinning

__all__ = [
    "CapAllocator",
    "Departure",
    "EcoRunning",
    "FuzzyNotchLimiter",
    "HeadwayHold",
    "Thinning",
    "coordinate",
    "from_spec",
    "joint_runs",
    "least_energy_run",
    "share_budget",
]

# Each is imported when first asked for, so that a run pays only for what it uses.
_MODULES = {
    "CapAllocator": ".cap_allocator",
    "Departure": ".coordination.joint",
    "EcoRunning": ".eco.controller",
    "FuzzyNotchLimiter": ".fuzzy_notch",
    "HeadwayHold": ".recovery.controller",
    "Thinning": ".thinning.controller",
    "coordinate": ".coordination.shifting",
    "joint_runs": ".coordination.joint",
    "least_energy_run": ".eco.planner",
    "share_budget": ".budget.sharing",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__
