"""Where a budget's plan runs otherwise than its model expects, in words."""

from collections.abc import Iterator, Sequence

from ....sim.units import PERCENT
from ...solvers.savings import reduction_pct
from .circuit import Operation
from .paths import Fitted
from .problem import Problem
from .steady_service import Simulated, SteadyService

_NOTABLE_PCT = 3.0
_NOTABLE_DELAY_S = 5.0
_FULL_PCT = 99.9


def plan_warnings(
    problem: Problem,
    operations: Sequence[Operation],
    today: Simulated,
    plan: Simulated,
    predicted_kwh: float,
) -> Iterator[str]:
    yield from _shared_track(plan.fitted)
    yield from _left_out(problem.service)
    summary = plan.summary
    if abs(off_pct := reduction_pct(predicted_kwh, summary["supplied_kwh"])) > _NOTABLE_PCT:
        yield (
            f"the simulated energy is {-off_pct:+.0f}% off the prediction: trains may be "
            "holding each other up"
        )
    if summary["mean_delay_s"] > _NOTABLE_DELAY_S:
        yield (
            f"the plan runs {summary['mean_delay_s']:.0f} s late on average: the model knows "
            "neither signals nor dwells that passengers lengthen"
        )
    if summary.get("max_load_pct", 0.0) > max(_FULL_PCT, today.summary.get("max_load_pct", 0.0)):
        yield "some trains are full, which the model does not weigh"
    expected_pct, credit = problem.expected_pct(operations), problem.regen_credit
    saving_gap_pct = expected_pct - reduction_pct(today.power_kw, plan.power_kw)
    if min(abs(saving_gap_pct), abs(credit - plan.regen_share) / PERCENT) > _NOTABLE_PCT:
        yield (
            f"the cases take {credit:.0%} of regenerated energy to be used, by which the plan "
            f"would save {expected_pct:.1f}%; in its simulation {plan.regen_share:.0%} is "
            "used. `railwatt coordinate` on the plan may raise that"
        )


def _shared_track(fitted: Fitted) -> Iterator[str]:
    if fitted.moved or fitted.slowed:
        yield (
            f"where lines share track, {fitted.moved} trips were moved and {fitted.slowed} slowed "
            "to keep them apart; the cases count neither the uneven gaps nor any trains they need"
        )
    if fitted.clashing:
        yield f"the shared track has no room for {fitted.clashing} trips, which will be held up"


def _left_out(service: SteadyService) -> Iterator[str]:
    if service.trips_left_out:
        yield (
            f"{len(service.trips_left_out)} trips, such as {service.trips_left_out[0]!r}, are "
            "alone on their routes in the window and are left out"
        )
    if any(line.single_track for line in service.scenario.lines.values()):
        yield "even headways take no account of where trains can cross on single track"
    if service.unserved_per_h >= 1:
        yield f"{service.unserved_per_h:,.0f} passengers an hour have no train to take"
