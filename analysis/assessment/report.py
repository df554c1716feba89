"""An assessment in words, tables and a page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...sim import Scenario
from ...sim.clock import format_clock
from ...sim.files import PathLike
from ...sim.units import KILO
from ..plots.style import COLOURS, LIMIT_COLOUR, axes, label, legend_above
from ..plots.supply import mark_line
from ..report.assumptions import caveats
from ..report.page import write_page
from ..report.section import Folded, ReportSection
from ..words import counted, joined
from .case import Case
from .findings import Finding, place_text
from .voltages import CELLS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SECOND_HAND = (
    "The default limits follow EN 50163, EN 50388 and EN 50122-1 at second hand: check them "
    "against the standards. No conformance to EN 50641 is claimed."
)
_MOST_NAMED = 5
_MOST_PLOTS = 4


def _figure(value: float | None, unit: str) -> str:
    return "none" if value is None else f"{value:,.0f} {unit}"


def _limit(finding: Finding) -> str:
    bound = "" if finding.limit is None else "≥ " if finding.is_floor else "≤ "
    return bound + _figure(finding.limit, finding.unit)


def _where(scenario: Scenario, finding: Finding) -> str:
    if (where := finding.where) is None:
        return ""
    return f"{where.subject}, {place_text(scenario, where)}, {format_clock(where.time_s)}"


def _verdict(passes: bool) -> str:
    return "passes" if passes else "FAILS"


def _sentence(scenario: Scenario, finding: Finding) -> str:
    value, limit = (_figure(number, finding.unit) for number in (finding.value, finding.limit))
    title = finding.title
    if not title[1].isupper():  # as RMS is
        title = title[0].lower() + title[1:]
    return f"the {title} is {value}, against a limit of {limit} ({_where(scenario, finding)})"


def _worst_of_each(cases: Sequence[Case]) -> list[tuple[Case, Finding]]:
    by_key: dict[str, list[tuple[Case, Finding]]] = {}
    for case in cases:
        for finding in case.findings:
            by_key.setdefault(finding.key, []).append((case, finding))
    return [max(pairs, key=lambda pair: round(pair[1].severity, 6)) for pairs in by_key.values()]


def answer(scenario: Scenario, cases: Sequence[Case]) -> str:
    """The verdict and the worst case, in two or three sentences. The whole network comes first."""
    whole, outages = cases[0], cases[1:]
    failed = [case for case in cases if not case.passes]
    if not failed:
        also = f", whole and in {counted(len(outages), 'outage')}" if outages else ""
        text = f"The supply carries this timetable within its limits{also}."
        for case, finding in _worst_of_each(cases)[:1]:
            text += f" At worst ({case.name}), {_sentence(scenario, finding)}."
        return text
    if whole.passes:
        names = [" + ".join(case.out) for case in failed[:_MOST_NAMED]]
        names += [f"{len(failed) - len(names)} more"] if len(failed) > len(names) else []
        text = (
            f"The whole network carries this timetable, but it fails in {len(failed)} of "
            f"{counted(len(outages), 'outage')}: {joined(names)}."
        )
    else:
        text = "The supply does not carry this timetable, even with every substation in service."
    worst = max(failed, key=_severity) if whole.passes else whole
    cause = worst.error or _sentence(scenario, worst.failures[0])
    return f"{text} With {'the ' * (not worst.out)}{worst.name}, {cause}."


def _severity(case: Case) -> float:
    return np.inf if case.error else case.failures[0].severity


def case_table(cases: Sequence[Case]) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each case."""
    shown = {
        "lowest_v": "Lowest",
        "mean_useful_train_v": "Mean useful",
        "highest_rail_v": "Rails",
        "cut_for_s": "Longest cut",
        "delay_s": "Delay",
    }
    keys = [key for key in shown if any(f.key == key for case in cases for f in case.findings)]
    rows = []
    for case in cases:
        values = {finding.key: _figure(finding.value, finding.unit) for finding in case.findings}
        rows.append([case.name, *(values.get(key, "") for key in keys), _verdict(case.passes)])
    return ["Case", *(shown[key] for key in keys), "Verdict"], rows


def failure_lines(scenario: Scenario, cases: Sequence[Case]) -> list[str]:
    return [
        f"{case.name}: {cause}"
        for case in cases
        for cause in (
            [case.error] if case.error else [_sentence(scenario, f) for f in case.failures]
        )
    ]


def _findings_table(scenario: Scenario, pairs: Sequence[tuple[Case, Finding]]) -> Any:
    import pandas as pd

    rows = []
    for case, finding in pairs:
        verdict = "" if finding.limit is None else _verdict(finding.passes)
        figures = _figure(finding.value, finding.unit), _limit(finding), verdict
        figures = (text.replace(" ", "\N{NO-BREAK SPACE}") for text in figures)
        name = case.name if finding.where else ""
        rows.append((finding.title, *figures, name, _where(scenario, finding)))
    header = ["Check", "Worst", "Limit", "Verdict", "Case", "Where and when"]
    return pd.DataFrame(rows, columns=header)


def _detail(scenario: Scenario, case: Case) -> Any:
    if case.error:
        return case.error
    return _findings_table(scenario, [(case, f) for f in case.findings]).drop(columns="Case")


def _plot_lowest(scenario: Scenario, cases: Sequence[Case], number: int) -> "Figure":
    name, line = list(scenario.lines.items())[number]
    network: Any = scenario.supply.network
    figure, ax = axes(None)
    along_km = np.linspace(line.start_m, line.end_m, 2 * CELLS + 1)[1::2] / KILO
    for has_outage, text in ((True, "Worst outage"), (False, "Whole network")):
        lows_v = [c.lowest_by_cell_v[number] for c in cases if bool(c.out) == has_outage]
        if lows_v:
            lowest_v = np.min(lows_v, axis=0)
            met = np.isfinite(lowest_v)
            ax.plot(along_km[met], lowest_v[met], color=COLOURS[has_outage], label=text)
    limits = network.all_limits()
    ax.axhline(limits["lowest_v"], color=LIMIT_COLOUR, lw=1, label="Lowest allowed")
    full_v = network.voltage_v("traction_full_v")
    ax.axhline(full_v, color=LIMIT_COLOUR, ls="--", lw=1, label="Traction falls")
    mark_line(ax, scenario, name)
    ax.set_ylabel("Lowest train voltage (V)")
    legend_above(ax)
    figure.set_label(f"The lowest voltage that any train met along line {label(name)}.")
    return figure


def write_assessment(path: PathLike, scenario: Scenario, cases: Sequence[Case]) -> None:
    import pandas as pd

    header, rows = case_table(cases)
    ran = [case for case in cases if case.findings]
    lows_v = np.min([c.lowest_by_cell_v.min(axis=1) for c in ran], axis=0) if ran else np.zeros(0)
    weakest = [n for n in np.argsort(lows_v)[:_MOST_PLOTS] if np.isfinite(lows_v[n])]
    details = [Folded(f"{c.name}: {_verdict(c.passes)}", [_detail(scenario, c)]) for c in cases]
    stopped = failure_lines(scenario, [case for case in cases if case.error])
    worst = [_findings_table(scenario, _worst_of_each(cases))] if ran else []
    sections = [
        ReportSection("The worst of each check", [*worst, *stopped]),
        ReportSection("Voltage along the line", [_plot_lowest(scenario, ran, n) for n in weakest]),
        ReportSection("Each case", [pd.DataFrame(rows, columns=header), *details]),
    ]
    write_page(
        path,
        f"Supply assessment: {scenario.name}" if scenario.name else "Supply assessment",
        answer(scenario, cases),
        sections,
        rests_on=[*caveats([scenario]), SECOND_HAND, *unchecked(scenario, cases)],
        passes=all(case.passes for case in cases),
    )


def unchecked(scenario: Scenario, cases: Sequence[Case]) -> list[str]:
    """What the verdict leaves out, for want of keys."""
    network: Any = scenario.supply.network
    findings = (finding for case in cases for finding in case.findings)
    unrated = {f.key.partition("_")[0] for f in findings if f.limit is None and f.unit == "A"}
    missing = [f"{kind} currents (give {kind}_ratings)" for kind in sorted(unrated, reverse=True)]
    missing += ["rail potential (give a table of rails)"] if network.rails is None else []
    return [f"Not judged: {joined(missing)}."] if missing else []
