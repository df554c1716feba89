"""Whether a supply carries its timetable, whole and with substations out."""

import tempfile
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

from ...analysis.assessment.case import Case, judged
from ...analysis.assessment.report import write_assessment
from ...analysis.report.page import require_html_name
from ...analysis.trace import Trace
from ...sim import InfeasibleError, InputError, Result, Scenario
from ...sim.errors import unknown
from ...sim.files import PathLike, require_replaceable
from ...sim.model.circuits.network import Network
from ...sim.world.engine import Progress
from ..formats.loading import as_scenario
from ..formats.tables.csv_out import write_csv
from .jobs import Job, run_job, stack_of
from .processes import run_locally

TABLE, REPORT = "assessment.csv", "report.html"
_COLUMNS = ("value", "limit", "passes", "subject", "line", "position_m", "place", "time")
# An ideal supply keeps this share of each impedance, so its substations share the load as before.
_IDEAL_SHARE = 0.01
_SCALED = ("_ohm", "ohm_per_km", "phase_deg")


def assess(
    scenario: Scenario | PathLike,
    *,
    outages: Sequence[str | Sequence[str]] | None = None,
    out: PathLike | None = None,
    report: PathLike | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> list[dict[str, Any]]:
    """Check a supply against its limits: whole, and then with each substation out in turn.

    `outages` replaces those cases; each is a substation's name, or several. `out` is a folder for a
    table and a report, and `report` a name for the report alone. `jobs` is the number of
    processes; None is one per core. Each case in the answer has `out`, `passes` and `checks`.
    """
    scenario = as_scenario(scenario)
    paths = output_paths(out, report)
    cases = run_cases(scenario, outages, jobs, progress)
    write_outputs(scenario, cases, paths)
    return [case.as_data(scenario) for case in cases]


def output_paths(out: PathLike | None, report: PathLike | None) -> list[Path]:
    """The files to write. A bad name is refused here, before any run."""
    paths = [] if out is None else [Path(out, TABLE), Path(out, REPORT)]
    if out is not None and Path(out).is_file():
        raise InputError(f"{out}: this is a file; out names a folder for the table and the report")
    if report is not None:
        require_html_name(report)
        paths.append(Path(report))
    for path in paths:
        require_replaceable(path)
    return paths


def write_outputs(scenario: Scenario, cases: Sequence[Case], paths: Sequence[Path]) -> None:
    for path in paths:
        if path.name != TABLE:
            write_assessment(path, scenario, cases)
            continue
        rows = []
        for case in cases:
            checks = case.as_data(scenario)["checks"] or {"runs": {"passes": case.passes}}
            for key, check in checks.items():
                rows.append([" + ".join(case.out), key, *map(check.get, _COLUMNS), case.error])
        write_csv(path, ["out", "check", *_COLUMNS, "error"], rows)


def run_cases(
    scenario: Scenario,
    outages: Sequence[str | Sequence[str]] | None,
    jobs: int | None,
    progress: Progress | None,
) -> list[Case]:
    """The whole network, and then each outage."""
    if (network := scenario.supply.network) is None:
        raise InputError("there is no network to assess; give [supply.dc] or [supply.ac]")
    outs = [(), *_outage_cases(network, outages)]
    show, first_share = progress or (lambda share: None), 1 / (len(outs) + 1)
    stack, bare = stack_of(scenario.controllers), scenario.replace(controllers=())

    def job(changed: Network, trace: Path, **more: Any) -> Job:
        supply = bare.supply.replace(**{network.kind: changed})
        return Job(bare.replace(supply=supply), stack, scenario.seed, trace, **more)

    with tempfile.TemporaryDirectory(prefix="railwatt-") as folder:
        # This run also compiles the circuit, once for all the workers.
        ideal = Path(folder, "ideal.h5")
        outcome = run_job(job(_ideal(network), ideal), lambda share: show(share * first_share))
        if outcome.error is not None:
            raise type(outcome.error)(f"even on an ideal supply: {outcome.error}")
        work = []
        for number, out in enumerate(outs):
            trace = Path(folder, f"{number}.h5")
            measure = partial(_judge, out, trace, ideal)
            work.append(job(_without(network, out), trace, measure=measure))
        cases = [Case(out) for out in outs]
        ended = run_locally(work, jobs, lambda share: show(first_share + share * (1 - first_share)))
        with closing(ended):
            for index, outcome in ended:
                if not isinstance(outcome.error, InfeasibleError | None):
                    raise type(outcome.error)(f"with {cases[index].name}: {outcome.error}")
                cases[index] = outcome.measured or Case(outs[index], error=str(outcome.error))
    return cases


def _outage_cases(
    network: Network, outages: Sequence[str | Sequence[str]] | None
) -> list[tuple[str, ...]]:
    substations = network.all_substations()
    if outages is None:
        return [(name,) for name, substation in substations.items() if substation.in_service]
    listed = [outages] if isinstance(outages, str) else outages
    outs = [(each,) if isinstance(each, str) else tuple(dict.fromkeys(each)) for each in listed]
    for name in (name for out in outs for name in out if name not in substations):
        raise InputError(f"outages: {unknown('substation', str(name), substations)}")
    return list(dict.fromkeys(filter(None, outs)))


def _judge(out: tuple[str, ...], trace: Path, ideal: Path, _: Result) -> Case:
    case = judged(out, Trace(trace), Trace(ideal))
    trace.unlink()
    return case


def _without(network: Network, out: Sequence[str]) -> Network:
    given = network.substations
    taken_out = {
        name: given[name].replace(in_service=False) if name in given else {"in_service": False}
        for name in out
    }
    return network.replace(substations=given | taken_out, record_conductors=True)


def _ideal(network: Network) -> Network:
    """The same network, always whole, and too strong for voltage to hold any train back."""

    def scaled(value: Any, is_scaled: bool) -> Any:
        if isinstance(value, dict):
            return {
                key: scaled(own, key.endswith(_SCALED) and "earth" not in key)
                for key, own in value.items()
            }
        if isinstance(value, list | tuple):
            return [scaled(each, is_scaled) for each in value]
        return value * _IDEAL_SHARE if is_scaled and value else value

    data = scaled(network.model_dump(exclude_defaults=True), False)
    for substation in data.get("substations", {}).values():
        for key in ("in_service", "no_load_v", "inverter_start_v"):
            substation.pop(key, None)
    no_load_v = max(network.voltage_v("no_load_v"), network.voltage_v("traction_full_v"))
    return network.parse(data | {"outages": [], "no_load_v": no_load_v, "record_conductors": False})
