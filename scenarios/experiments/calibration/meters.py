"""The parts of a scenario's supply that a meter can be on."""

from collections.abc import Sequence

from ....sim import Scenario
from ....sim.errors import unknown
from ....sim.model.circuits.equipment import Group
from ....sim.model.scenario import TOTAL_FEEDER
from ...formats.tables.cells import is_total
from ...formats.text import folded


class Meters:
    """A meter is on a feeder, a group, a substation, several joined by `+`, or the whole supply."""

    def __init__(self, scenario: Scenario) -> None:
        network = scenario.supply.network
        feeders = [name for name, _ in scenario._feeder_list()]
        if scenario.supply.has_cap:
            feeders.pop()
        self._substations = (
            [s for s in network.all_substations() if s not in feeders] if network else []
        )
        self._known = [*feeders, *self._substations]
        self._parts: dict[str, list[str]] = {}

    def named(self, text: str | None) -> str:
        """The name of the meter that a table's cell stands for. Raises `ValueError`."""
        if text is None or (is_total(text) and not self._find(text)):
            name, parts = "whole supply", []
        else:
            texts = [text] if self._find(text) else text.split("+")
            for stranger in (each for each in texts if not self._find(each)):
                cause = unknown("feeder or substation", stranger.strip(), self._known)
                raise ValueError(f"{cause}\nfor a meter on the whole supply, write {TOTAL_FEEDER}")
            parts = list(dict.fromkeys(map(self._find, texts)))
            name = "+".join(parts)
        self._parts[name] = parts
        return name

    def feeders(self, names: Sequence[str]) -> list[list[str]]:
        """Each meter's feeders in the scenario that `with_meters` gives."""
        return [self._parts[name] for name in names]

    def with_meters(self, scenario: Scenario) -> Scenario:
        """The scenario with each metered substation as a group, whose energy a run adds up."""
        used = {part for parts in self._parts.values() for part in parts}
        groups = {name: Group(substations=(name,)) for name in self._substations if name in used}
        if (network := scenario.supply.network) is None or not groups:
            return scenario
        metered = network.replace(groups=network.groups | groups)
        return scenario.replace(supply=scenario.supply.replace(**{network.kind: metered}))

    def _find(self, text: str) -> str:
        alike = (name for name in self._known if folded(name) == folded(text))
        return text if text in self._known else next(alike, "")
