"""What a controller is."""

import dataclasses
import json
import re
from typing import TYPE_CHECKING, Any, Literal

if TYPE_CHECKING:
    from .model.scenario import Scenario
    from .world.state import State


class Controller:
    """The controller protocol. Any object with either method will do; subclassing is optional."""

    stage: Literal["drive", "limit"] = "limit"
    """`drive` acts before the trains propose their moves; `limit` acts after, and sees them."""

    def prepare(self, scenario: "Scenario") -> "Scenario | None":
        """Run once before each run. May return a changed scenario."""
        return None

    def act(self, state: "State") -> None:
        """Run each second, or each step if that is longer: read `state`, write its commands."""


def acts(controller: object) -> bool:
    """Whether the controller has anything to do each second."""
    act = getattr(controller, "act", None)
    return act is not None and getattr(act, "__func__", None) is not Controller.act


def spec_of(controller: Any) -> str:
    """The text that names a controller and its options, as `-c` would take it."""
    if isinstance(controller, str):
        return controller
    kind = type(controller)
    name = vars(kind).get("spec_name")
    if name is None:
        return getattr(controller, "_railwatt_spec", f"{kind.__module__}:{kind.__qualname__}")
    options = [
        f"{field.name}={_option_text(getattr(controller, field.name))}"
        for field in dataclasses.fields(controller)
        if field.init and getattr(controller, field.name) != field.default
    ]
    return f"{name}:{','.join(options)}" if options else name


def _option_text(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[a-z][a-z-]*", value):
        return value
    return json.dumps(value, ensure_ascii=False, default=lambda number: number.item())
