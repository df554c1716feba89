"""What runs show, in the two or three sentences that open a report."""

from collections.abc import Mapping

from ...sim.clock import format_window
from ...sim.intervals import CONFIDENCE
from ...sim.units import PERCENT
from ..comparison import Comparison
from ..words import Summary, carbon_text, counted, figure_text, joined, money_and_carbon, money_text

# A change smaller than this would be printed as 0.0%.
_LEAST_PCT = 0.05
_LEAST_DELAY_S = 0.05
_MOST_RUNS_NAMED = 4


def answer_of(comparison: Comparison) -> str:
    """One run's figures, or what the others change against the first, and how sure that is."""
    (first_name, first), *others = comparison.summaries.items()
    when = f" in {format_window(comparison._window)}" if comparison._window else ""
    if not others:
        return _alone(first, comparison._currency, when)
    ranked = sorted(others, key=lambda run: run[1]["supplied_kwh"])
    baseline = "no control" if first_name == "none" else first_name
    opening = f"Compared with {baseline} ({_kwh(first)}{when})"
    if len(others) > _MOST_RUNS_NAMED:
        ranked = ranked[:1]
        opening += f", and as the best of {len(others)} other runs"
    changes = ";\n".join(_change(comparison, name, first, own) for name, own in ranked)
    opening += ", " if len(ranked) == 1 else ":\n"
    closing = " ".join(filter(None, [_caps(comparison.summaries), _sureness(comparison)]))
    return f"{opening}{changes}.\n{closing}"


def _kwh(summary: Summary) -> str:
    return f"{figure_text('supplied_kwh', summary['supplied_kwh'])} kWh"


def _alone(summary: Summary, currency: str, when: str) -> str:
    bill = [f"costs {money_text(summary['cost'], currency)}"] if "cost" in summary else []
    bill += [f"emits {carbon_text(summary['co2_kg'])}"] if "co2_kg" in summary else []
    energy = (
        f"Running {counted(summary['trips_completed'], 'trip')}{when} takes "
        f"{_kwh(summary)}, with a peak of {figure_text('peak_kw', summary['peak_kw'])} kW"
        + (f"; that {joined(bill)}." if bill else ".")
    )
    limits = []
    if summary["over_cap_s"]:
        limits.append(
            f"power is over a cap for {figure_text('over_cap_s', summary['over_cap_s'])} s"
        )
    if "min_voltage_v" in summary:
        limits.append(f"the lowest voltage at a train is {summary['min_voltage_v']:,.0f} V")
    service = ["no train is late"]
    if summary["max_delay_s"] >= 1:
        mean_s, most_s = summary["mean_delay_s"], summary["max_delay_s"]
        service = [f"trains arrive {mean_s:,.1f} s late on average ({most_s:,.0f} s at worst)"]
    if cancelled := summary["trips_cancelled"]:
        service.append(
            f"{counted(cancelled, 'trip')} {'is' if cancelled == 1 else 'are'} cancelled"
        )
    if (unserved := summary.get("passengers_unserved", 0)) >= 1:
        service.append(f"{counted(unserved, 'passenger')} cannot travel")
    rest = joined([*limits, *service])
    return f"{energy} {rest[0].upper()}{rest[1:]}. These figures are from one simulated run."


def _change(comparison: Comparison, name: str, first: Summary, own: Summary) -> str:
    """What one run saves, and what it costs."""
    mean, _, high = comparison.change(name, "supplied_kwh")
    percent_kwh = abs(first["supplied_kwh"]) * PERCENT
    if abs(mean) <= _LEAST_PCT * percent_kwh:
        energy = "uses the same energy"
    else:
        size = f"{abs(mean) / percent_kwh:.1f}%" if percent_kwh else f"{abs(mean):,.0f} kWh"
        if percent_kwh and comparison.seeds > 1:
            size += f" ± {(high - mean) / percent_kwh:.1f}%"
        energy = f"uses {size} {'less' if mean < 0 else 'more'} energy"
    if mean < 0 and percent_kwh and (assumed_kwh := own.get("on_time_saving_kwh", 0)) > 0:
        energy += f" ({assumed_kwh / percent_kwh:.1f}% by merely driving to the timetable)"
    gains = joined([energy, *money_and_carbon(first, own, comparison._currency)])
    return (
        f"{name} {gains}, with {joined(_harms(first, own)) or 'no noticeable loss to passengers'}"
    )


def _harms(first: Summary, own: Summary) -> list[str]:
    harms = []
    if first.get("passenger_hours") and "passenger_hours" in own:
        added_pct = (own["passenger_hours"] / first["passenger_hours"] - 1) / PERCENT
        if added_pct >= _LEAST_PCT:
            harms.append(f"{added_pct:.1f}% more passenger time")
    if (added_s := own["mean_delay_s"] - first["mean_delay_s"]) >= _LEAST_DELAY_S:
        harms.append(f"{added_s:,.1f} s more mean delay")
    if (trips := first["trips_completed"] - own["trips_completed"]) >= 1:
        harms.append(counted(trips, "fewer trip"))
    if (people := own.get("passengers_unserved", 0) - first.get("passengers_unserved", 0)) >= 1:
        harms.append(f"{counted(people, 'more passenger')} unserved")
    return harms


def _caps(summaries: Mapping[str, Summary]) -> str:
    holding = [name for name, summary in summaries.items() if not summary["over_cap_s"]]
    if len(holding) == len(summaries):
        return ""
    if not holding:
        return "Every run goes over a power cap."
    if len(holding) > _MOST_RUNS_NAMED:
        return f"{len(holding)} of the {len(summaries)} runs stay under every power cap."
    return (
        f"Only {joined(holding)} {'stays' if len(holding) == 1 else 'stay'} under every power cap."
    )


def _sureness(comparison: Comparison) -> str:
    if comparison.seeds > 1:
        return (
            f"These are means of {comparison.seeds} simulated days, and ± is the "
            f"{CONFIDENCE:.0%} confidence interval."
        )
    return "Each was simulated once, so the spread from day to day is not known."
