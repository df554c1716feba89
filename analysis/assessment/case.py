"""One state of the network, and how a run on it fared."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...sim import Scenario
from ...sim.arrays import Table
from ..trace import Trace
from ..words import joined
from .equipment import current_findings, substation_rail_findings
from .findings import Finding
from .voltages import TrainChecks


class Case(NamedTuple):
    """If the timetable could not be run at all, `error` says why and there are no findings."""

    out: tuple[str, ...]
    findings: Sequence[Finding] = ()
    lowest_by_cell_v: Table = None
    error: str | None = None

    @property
    def name(self) -> str:
        return f"{joined(self.out)} out" if self.out else "whole network"

    @property
    def failures(self) -> list[Finding]:
        """The furthest beyond its limit comes first."""
        failed = (finding for finding in self.findings if not finding.passes)
        return sorted(failed, key=lambda finding: -finding.severity)

    @property
    def passes(self) -> bool:
        return self.error is None and not self.failures

    def as_data(self, scenario: Scenario) -> dict[str, Any]:
        checks = {finding.key: finding.as_data(scenario) for finding in self.findings}
        return {"out": list(self.out), "passes": self.passes, "error": self.error, "checks": checks}


def judged(out: tuple[str, ...], trace: Trace, ideal: Trace) -> Case:
    """Make every check. `ideal` is the same run on a supply that never holds a train back."""
    network = trace.scenario.supply.network
    assert network is not None
    if not trace._steps:
        return Case(out)
    trains = TrainChecks(trace, network)
    rails = [*trains.rail_findings(), *substation_rail_findings(trace, network)]
    worst_rails = [
        max((finding for finding in rails if finding.key == key), key=lambda finding: finding.value)
        for key in dict.fromkeys(finding.key for finding in rails)
    ]
    findings = [*trains.voltage_findings(), *current_findings(trace, network), *worst_rails]
    return Case(out, [*findings, trains.delay_finding(ideal)], trains.lowest_by_cell_v)
