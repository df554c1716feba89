"""Share a budget: the six cases, then whole trains, proved by simulation."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from ....sim import InfeasibleError, Scenario
from ....sim.units import HOUR_S
from ...solvers.savings import reduction_pct, rounded_down_pct
from .caveats import plan_warnings
from .circuit import Operation
from .problem import Problem
from .request import BudgetRequest, Case
from .steady_service import Simulated, SteadyService

_MOST_SIMULATIONS = 8
# When the simulation falls short, ask for the shortfall and this margin, which then grows.
_MARGIN_PCT = 0.02
_CLOSE_PCT, _ROUNDING_PCT = 0.3, 1e-6


@dataclass(frozen=True, eq=False)
class SharedBudget:
    """`figures` is what `railwatt budget --json` prints; `scenario` runs the whole-train plan."""

    figures: dict[str, Any]
    scenario: Scenario


def share_budget(
    scenario: Scenario, *, progress: Callable[[float], None] = lambda _: None, **options: Any
) -> SharedBudget:
    """Find the running times and trains that meet a saving with the fewest people in the system.

    `options` are the keys of a problem file: `save_pct`, `window`, `case`, `fleets`,
    `min_headway_s`, `max_headway_s` and `regen_credit`.
    """
    request = BudgetRequest.parse(options)
    service = SteadyService(scenario, request.window)
    baseline, credit = service.simulate(service.today), request.regen_credit
    if credit is None:
        credit = round(baseline.regen_share, 2)
    progress(0.2)
    problem = Problem(service, request, credit, 1 - baseline.standing_kw / baseline.power_kw)
    problem.continuous(request.case, request.save_pct)  # refuse before the rest is worked out
    # The model knows no supply losses. Today's simulation sets its scale.
    scale = problem.moving_share * baseline.power_kw / problem.today_kw
    progress(0.4)
    cases = [_case(problem, case, scale) for case in get_args(Case)]
    progress(0.6)
    operations, simulated = _proved(problem, baseline)
    progress(0.9)
    timings = problem.timings(operations)
    round_kwh = service.round_kwh(timings, simulated)
    powers_kw = round_kwh * [HOUR_S / timing.headway_s for timing in timings]
    predicted_kwh = float(round_kwh @ service.rounds(simulated)) + simulated.standing_kwh
    plan = {
        "case": request.case,
        **_figures(problem, operations, scale, powers_kw.tolist()),
        "simulated_power_kw": simulated.power_kw,
        "simulated_saving_pct": reduction_pct(baseline.power_kw, simulated.power_kw),
        "predicted_kwh": predicted_kwh,
        "summary": simulated.summary,
    }
    today = {
        **_figures(problem, problem.today, scale),
        "as_driven_power_kw": service.simulate(service.today, eco=False).power_kw,
        "summary": baseline.summary,
    }
    figures = {
        "save_pct": request.save_pct,
        "window": service.window_text,
        "regen_credit": credit,
        "today": today,
        "cases": cases,
        "plan": plan,
        "warnings": list(plan_warnings(problem, operations, baseline, simulated, predicted_kwh)),
    }
    name = f"{scenario.name}, saving {request.save_pct:g}% on {service.window_text}"
    return SharedBudget(figures, simulated.scenario.replace(name=name))


def _proved(problem: Problem, baseline: Simulated) -> tuple[list[Operation], Simulated]:
    """The least harmful whole trains found that meet the saving in simulation.

    How much regeneration is used depends on how trains happen to meet, which the model cannot
    see. So its target is corrected, and then narrowed between one that failed and one that did not.
    """
    request, tried = problem.request, []
    asked_pct, failed_pct, met_pct = request.save_pct, -math.inf, math.inf
    margin_pct = _MARGIN_PCT
    for _ in range(_MOST_SIMULATIONS):
        try:
            operations = problem.whole(request.case, asked_pct)
        except InfeasibleError:
            if tried:
                break
            raise
        simulated = problem.service.simulate(problem.timings(operations))
        short_pct = request.save_pct - reduction_pct(baseline.power_kw, simulated.power_kw)
        harm = max(short_pct, 0.0), sum(operation.passengers for operation in operations)
        tried.append((harm, operations, simulated))
        if short_pct > 0:
            failed_pct = max(asked_pct, problem.expected_pct(operations))
            asked_pct = min(failed_pct + short_pct + margin_pct, 0.5 * (failed_pct + met_pct))
            margin_pct *= 3
        elif short_pct > -_CLOSE_PCT or failed_pct == -math.inf:
            break
        else:
            met_pct, asked_pct = asked_pct, 0.5 * (failed_pct + asked_pct)
    (short_pct, _), operations, simulated = min(tried, key=lambda attempt: attempt[0])
    if short_pct > _ROUNDING_PCT:
        raise InfeasibleError(
            f"a saving of {request.save_pct:g}% cannot be met in whole trains: the most that was "
            f"saved in simulation is {rounded_down_pct(request.save_pct - short_pct):g}%"
        )
    return operations, simulated


def _case(problem: Problem, case: Case, scale: float) -> dict[str, Any]:
    try:
        operations = problem.continuous(case, problem.request.save_pct)
    except InfeasibleError as error:
        return {"case": case, "added_passengers": None, "infeasible": str(error)}
    return {"case": case, **_figures(problem, operations, scale)}


def _figures(
    problem: Problem, operations: Sequence[Operation], scale: float, powers_kw: Sequence[float] = ()
) -> dict[str, Any]:
    powers_kw = powers_kw or [scale * operation.power_kw for operation in operations]
    # The standing load stays, and is shared among the lines as today's power is.
    whole = scale / problem.moving_share
    standing_kw = [(whole - scale) * today.power_kw for today in problem.today]
    powers_kw = [moving + standing for moving, standing in zip(powers_kw, standing_kw, strict=True)]
    timings = problem.timings(operations)
    lines = [
        {
            "name": today.circuit.name,
            "trains": round(operation.trains, 9),
            "cycle_s": operation.cycle_s,
            "headway_s": operation.headway_s,
            "power_kw": power_kw,
            "saving_pct": reduction_pct(whole * today.power_kw, power_kw),
            "waiting_passengers": operation.waiting_passengers,
            "added_passengers": operation.passengers - today.passengers,
            "running_times_s": timing.running_s.tolist(),
        }
        for today, operation, timing, power_kw in zip(
            problem.today, operations, timings, powers_kw, strict=True
        )
    ]
    return {
        "added_passengers": sum(line["added_passengers"] for line in lines),
        "passengers": sum(operation.passengers for operation in operations),
        "power_kw": sum(powers_kw),
        "saving_pct": reduction_pct(whole * problem.today_kw, sum(powers_kw)),
        "lines": lines,
    }
