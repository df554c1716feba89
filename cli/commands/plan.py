"""`railwatt plan`."""

from pathlib import Path
from typing import Annotated, Any, cast

import typer

from ..options import (
    AsJson,
    MaxShift,
    ScenarioArgument,
    Settings,
    Specs,
    Window,
    currency_of,
    load_with_controllers,
    print_heading,
)
from ..output import note, print_json, print_summaries, print_table, working
from ..reporting import Jobs, Scheduler
from ..stress import Delays, MaxEarly, print_stress

_COLUMNS = {
    "saving_pct": ("Saved (%)", ".2f"),
    "added_passenger_hours": ("Added passenger-hours", ",.0f"),
    "added_lateness_s": ("Added lateness (s)", ".1f"),
    "window_peak_kw": ("Peak (kW)", ",.0f"),
}


def command(
    source: ScenarioArgument,
    save: Annotated[
        float | None, typer.Option(metavar="PCT", help="The share of supplied energy to save.")
    ] = None,
    cap_kw: Annotated[
        float | None, typer.Option(metavar="KW", help="A cap on the whole supply.")
    ] = None,
    cheapest: Annotated[
        bool, typer.Option("--cheapest", help="Minimise the bill plus the passengers' time.")
    ] = False,
    value_of_time: Annotated[
        float | None,
        typer.Option(metavar="MONEY", help="For --cheapest: what a passenger-hour is worth."),
    ] = None,
    window: Window = None,
    delays: Delays = "light",
    specs: Specs = None,
    shorter: Annotated[
        list[str] | None,
        typer.Option(metavar="STOCK=SHORT", help="Offer another of the scenario's stocks for one."),
    ] = None,
    without: Annotated[
        list[str] | None,
        typer.Option(
            metavar="LEVER",
            help="cooperative, reallocation, longer-running, shifts or cancellations.",
        ),
    ] = None,
    max_shift_s: MaxShift = 10,
    max_early_s: MaxEarly = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write: a folder, or X.toml.")
    ] = Path("plan"),
    as_json: AsJson = False,
) -> None:
    """Meet a saving, a cap or both, with the least added passenger time."""
    from ...scenarios.experiments.plan import plan, plan_paths
    from ...sim import InputError

    offers = [offer.partition("=") for offer in shorter or ()]
    if not all(stock and short for stock, _, short in offers):
        raise InputError("--shorter takes STOCK=SHORT, the names of two stocks of the scenario")
    with working("planning") as progress:
        scenario = load_with_controllers(source, settings, specs)
        plan_paths(out)
        answer = plan(
            scenario,
            save_pct=save,
            cap_kw=cap_kw,
            window=window,
            shorter={stock.strip(): short.strip() for stock, _, short in offers},
            without=[lever.strip() for given in without or () for lever in given.split(",")],
            max_shift_s=max_shift_s,
            max_early_s=max_early_s,
            delays=cast(Any, delays),
            cheapest=cheapest,
            value_of_time=value_of_time,
            jobs=jobs,
            scheduler=scheduler,
            progress=progress,
        )
        paths = {key: str(path) for key, path in answer.write(out).items()}
    print_heading(answer.scenario, as_json)
    if as_json:
        print_json(answer.figures | {"files": paths})
    else:
        _print(answer.figures, currency_of(scenario))
    for warning in answer.figures["warnings"]:
        note(f"warning: {warning}")
    note(f"wrote {', '.join(paths.values())}")


def _print(figures: dict[str, Any], currency: str) -> None:
    print_stress(figures, currency)
    if (on_time_pct := figures["on_time_driving_pct"] or 0.0) > 0:
        print(
            f"Of the saving, {on_time_pct:.1f} points come from merely driving to the timetable. "
            "They rest on the assumed typical driver."
        )
    print("\nEach lever, on the scenario's own day:")
    levers = [*figures["levers"], {**figures, "lever": "the plan"}]
    if alone := figures["thinning_alone"]:
        levers.append(alone | {"lever": "(thinning alone)"})
    shown = {key: column for key, column in _COLUMNS.items() if figures[key] is not None}
    rows = (
        [row["lever"], *(format(row[key], f"z{style}") for key, (_, style) in shown.items())]
        for row in levers
    )
    print_table(["Lever", *(heading for heading, _ in shown.values())], rows)
    print()
    print_summaries({key: figures[key] for key in ("baseline", "plan")}, currency)
