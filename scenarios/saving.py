"""From a `Scenario` back to a file."""

from typing import Any

import tomli_w

from ..sim import Scenario
from ..sim.files import PathLike, replacing


def scenario_data(scenario: Scenario) -> dict[str, Any]:
    """The scenario as plain data, without the keys that are at their defaults."""
    return {"format": scenario.format} | scenario.model_dump(mode="json", exclude_defaults=True)


def save(scenario: Scenario, path: PathLike) -> None:
    """Write a scenario file that needs no other, and that loads to the same scenario."""
    with replacing(path) as partial:
        partial.write_text(tomli_w.dumps(scenario_data(scenario)), encoding="utf-8")
