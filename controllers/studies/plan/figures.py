"""A plan as plain data: what it gives on unseen days, what each lever gave, and what was tried."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import accumulate
from typing import Any

import numpy as np

from ....sim.model.spec import spec_of
from ....sim.railway.timetable import schedule
from ...solvers.savings import rounded_down_pct
from ..days import Level
from ..outcome import Pair, stress_figures
from .levers import Levers
from .request import Request
from .search import Planner
from .trials import CAP_TOLERANCE_KW, MOST_ADDED_DELAY_S, Trial, TrialRunner

_BRIEF = ("saving_pct", "window_peak_kw", "added_passenger_hours", "added_lateness_s")
_NOTABLE_REBOUND = 1.1


def figures_of(runner: TrialRunner, planner: Planner, best: Trial) -> dict[str, Any]:
    """What `railwatt plan --json` prints."""
    request, problem = runner.request, runner.problem
    harm_key = "added_lateness_s" if runner.today.demand is None else "added_passenger_hours"
    estimated, alone = planner.estimates.curve(), planner.thinning_alone
    levers = list(_by_lever(runner, best.levers))
    unseen = runner.days.on_unseen_days(best.scenario)
    stress = {level: _judged(request, level, pairs) for level, pairs in unseen.items()}
    lost = [text for each in stress.values() for text in _warnings(request, each)]
    tried = map(_brief, filter(None, runner.trials.values()))
    return {
        "request": request.text,
        "save_pct": request.save_pct,
        "cap_kw": request.cap_kw,
        "window": request.window,
        "delays": request.delays,
        "cheapest": request.cheapest,
        "value_of_time": request.value_of_time,
        "max_early_s": request.max_early_s,
        "controllers": [spec_of(controller) for controller in best.scenario.controllers],
        **best.outcome,
        "stress": stress,
        "warnings": [*lost, *_rebound(best)],
        "on_time_driving_pct": _on_time_driving_pct(runner),
        "early": runner.days.gauge.early_departures(schedule(best.scenario)),
        "cancelled": problem.names(problem.weigh(best.levers.cancelled)),
        "levers": levers,
        "thinning_alone": _brief(alone) | {"trips_cancelled": len(alone.levers.cancelled)}
        if alone
        else None,
        "tried": sorted(tried, key=lambda brief: brief["saving_pct"]),
        "curve": [{"saving_pct": saving_pct, harm_key: harm} for saving_pct, harm in estimated],
        "baseline": best.own.today.summary,
        "plan": best.own.changed.summary,
    }


def _brief(trial: Trial) -> dict[str, Any]:
    return {key: trial.outcome[key] for key in _BRIEF}


def _judged(request: Request, level: Level, pairs: list[Pair | None]) -> dict[str, Any]:
    figures = stress_figures(level, pairs)
    return figures | {"met": not any(_warnings(request, figures))}


def _warnings(request: Request, figures: dict[str, Any]) -> Iterator[str]:
    """Each way in which the request is lost under one level of delays."""
    under = f"With {figures['delays']}"
    if seized := figures["days_seized_up"]:
        yield f"{under}, the timetable broke down on {seized} of {seized + figures['days']} days."
    if not figures["days"]:
        return
    if request.save_pct and figures["saving_pct"] < request.save_pct:
        yield f"{under}, the saving falls to {rounded_down_pct(figures['saving_pct'])}%."
    if request.cap_kw and figures["window_peak_kw"] > request.cap_kw + CAP_TOLERANCE_KW:
        yield f"{under}, the peak reaches {figures['window_peak_kw']:,.0f} kW."
    if figures["added_delay_s"] > MOST_ADDED_DELAY_S:
        yield f"{under}, trains run a mean of {figures['added_delay_s']:.0f} s later than today."


def _rebound(best: Trial) -> Iterator[str]:
    """Trains that a cap has held back all take power when it lifts."""
    today, planned = best.own.today.summary["peak_kw"], best.own.changed.summary["peak_kw"]
    if planned > _NOTABLE_REBOUND * today and planned > best.own.changed.within["peak_kw"]:
        yield f"Outside the window, the peak rises from {today:,.0f} to {planned:,.0f} kW."


def _on_time_driving_pct(runner: TrialRunner) -> float | None:
    """What the on-time driver alone saves over the typical one, on the unseen days."""
    today, days = runner.today, runner.days
    if not any(service.driver == "typical" for service in today.services.values()):
        return None
    services = {
        name: service.replace(driver="on-time") if service.driver == "typical" else service
        for name, service in today.services.items()
    }
    on_time = today.replace(services=services)
    pairs = days.pairs([(on_time, luck) for luck in days.unseen(days.level)])
    savings_pct = [pair.cut_pct("supplied_kwh") for pair in pairs if pair]
    return float(np.mean(savings_pct)) if savings_pct else None


def _by_lever(runner: TrialRunner, chosen: Levers) -> Iterator[dict[str, Any]]:
    """Pull the plan's levers one by one, and simulate. The changes add up to the plan's."""
    reallocates = runner.request.allows("reallocation")
    steps = {
        "eco-running": {"eco": chosen.eco},
        "cooperative": {"late_kwh_per_s": chosen.late_kwh_per_s},
        "shorter-trains": {"shorter": chosen.shorter},
        "cancellations": {"cancelled": chosen.cancelled},
        "reallocation": {"ease": chosen.ease if reallocates else None},
        "longer-running": {"ease": chosen.ease, "longer": chosen.longer},
        "shifts": {"shifts": chosen.shifts},
        "power-sharing": {"cap_kw": chosen.cap_kw},
    }
    settings = list(accumulate(steps.values(), lambda a, b: replace(a, **b), initial=Levers()))
    before = runner.baseline
    for name, after in zip(steps, runner.each_on_own_day(settings[1:]), strict=True):
        if after is None or after.scenario == before.scenario:
            continue
        now, then = _brief(after), _brief(before)
        gains = {key: None if now[key] is None else now[key] - then[key] for key in now}
        if now != then:
            yield {"lever": name, **gains, "window_peak_kw": now["window_peak_kw"]}
        before = after
