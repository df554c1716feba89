"""`railwatt coordinate`."""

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
    require_new_scenario_name,
    save_scenario,
)
from ..output import print_json, print_summaries, working
from ..reporting import Jobs, Scheduler
from ..stress import Delays, MaxEarly, print_stress


def command(
    source: ScenarioArgument,
    specs: Specs = None,
    peak: Annotated[bool, typer.Option("--peak", help="Cut the peak, not the energy.")] = False,
    window: Window = None,
    delays: Delays = "light",
    max_shift_s: MaxShift = 10,
    max_early_s: MaxEarly = None,
    max_extra_dwell_s: Annotated[
        int | None,
        typer.Option("--max-extra-dwell", metavar="S", help="The most a dwell may grow."),
    ] = None,
    settings: Settings = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    out: Annotated[
        Path | None, typer.Option(metavar="X.toml", help="Write the shifted scenario.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Shift departures by a few seconds, so that braking trains feed those that accelerate."""
    from ...controllers.solvers.checks import span_of
    from ...controllers.studies.shifts.optimiser import Goal
    from ...controllers.studies.shifts.shifting import coordinated
    from ...scenarios.experiments.days import day_runner

    require_new_scenario_name(out)
    with working("coordinating") as progress:
        scenario = load_with_controllers(source, settings, specs)
        bounds = max_shift_s, max_early_s, max_extra_dwell_s
        goal = Goal("peak" if peak else "energy", span_of(window), *bounds, cast(Any, delays))
        shifted = coordinated(scenario, goal, day_runner(jobs, scheduler), progress)
    save_scenario(shifted.scenario, out)
    figures = shifted.figures
    if as_json:
        print_json(figures)
        return
    print(scenario.name)
    print_summaries({key: figures[key] for key in ("baseline", "shifted")})
    if not figures["shifts_s"]:
        print("No shifts were found that help.")
        return
    print(
        f"{len(figures['shifts_s']):,} trips shifted: energy {-figures['saving_pct']:+z.2f}%, "
        f"peak {-figures['peak_cut_pct']:+z.1f}%\n"
    )
    print_stress(figures, currency_of(scenario))
