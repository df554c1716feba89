"""A plan's figures in plain sentences: whether it meets the request, and what that rests on."""

from collections.abc import Iterator, Mapping
from typing import Any

from ..words import counted, joined, money_and_carbon, money_text

Figures = Mapping[str, Any]

# A change smaller than this would be printed as 0.
_LEAST_HOURS, _LEAST_S = 0.5, 0.05


def judged(figures: Figures) -> Figures:
    """The outcome on unseen days, under the delays that the plan was designed for."""
    return figures["stress"][figures["delays"]]


def plan_answer(figures: Figures, currency: str) -> str:
    """What was asked and whether it is met; what it costs; and how sure that is."""
    outcome = judged(figures)
    verdict = f"The request to {figures['request']} is {'met' if outcome['met'] else 'not met'}"
    if not outcome["days"]:
        return f"{verdict}: the timetable broke down on every day on which it was tested."
    under = f"With {outcome['delays']}, "
    causes = [w.removeprefix(under).rstrip(".") for w in figures["warnings"] if w.startswith(under)]
    verdict += f", since {joined(causes)}" if causes else ""
    gains = [_saving(outcome)]
    if figures["cap_kw"] is not None:
        peak_kw, today_kw = outcome["window_peak_kw"], outcome["baseline_window_peak_kw"]
        gains.append(f"peaks at {peak_kw:,.0f} kW, against {today_kw:,.0f} kW today")
    effects = _harms(figures, outcome)
    effects += money_and_carbon(outcome["baseline_window"], outcome["plan_window"], currency)
    return f"{verdict}: the plan {joined(gains)}.\nIt {joined(effects)}.\n{_sureness(figures)}"


def plan_caveats(figures: Figures, currency: str) -> Iterator[str]:
    """What the plan's own figures assume, beyond the scenario."""
    outcome = judged(figures)
    if on_time_pct := figures["on_time_driving_pct"]:
        yield (
            f"Merely driving to the timetable would change the energy by {-on_time_pct:+.1f}%. "
            "That part of the result rests on an assumption about how trains are driven today."
        )
    if (speed_up_hours := outcome.get("speed_up_hours") or 0) >= _LEAST_HOURS:
        yield (
            f"Runs that are faster than today's gain {counted(speed_up_hours, 'passenger-hour')}. "
            "They rest on the assumed train, so they are not set against the harm."
        )
    if figures["value_of_time"] is not None:
        worth = money_text(float(figures["value_of_time"]), currency)
        yield f"An hour of one passenger's time is taken to be worth {worth}."
    if outcome["days"] and not {"cost", "co2_kg"} & outcome["plan_window"].keys():
        yield "The scenario has no tariff, so money and carbon are not counted."


def _saving(outcome: Figures) -> str:
    saving_pct = outcome["saving_pct"]
    low, high = outcome["interval"].get("saving_pct", (0.0, 0.0))
    size = f"{abs(saving_pct):.1f}%" + (f" ± {(high - low) / 2:.1f}%" if high > low else "")
    return f"saves {size} of the energy" if saving_pct >= 0 else f"uses {size} more energy"


def _harms(figures: Figures, outcome: Figures) -> list[str]:
    harms = []
    if (hours := outcome["added_passenger_hours"]) is not None and hours >= _LEAST_HOURS:
        today_hours = outcome["baseline_window"]["passenger_hours"]
        share = f" ({hours / today_hours:.1%})" if today_hours else ""
        harms.append(f"adds {counted(hours, 'hour')}{share} to passengers' journeys")
    elif outcome["added_lateness_s"] >= _LEAST_S:
        harms.append(f"makes arrivals {outcome['added_lateness_s']:,.1f} s later on average")
    if (outside_hours := outcome["outside_passenger_hours"] or 0) >= _LEAST_HOURS:
        harms.append(f"adds {counted(outside_hours, 'passenger-hour')} outside the window")
    if cancelled := figures["cancelled"]:
        harms.append(f"cancels {counted(len(cancelled), 'trip')}")
    return harms or ["costs passengers no time"]


def _sureness(figures: Figures) -> str:
    outcome = judged(figures)
    delays = "" if figures["delays"] == "none" else f", with {outcome['delays']}"
    text = f"These figures are from {counted(outcome['days'], 'simulated day')}"
    text += f" that the design had not seen{delays}" if outcome["days"] > 1 else delays
    names = {"none": "as the scenario stands", "light": "with light delays"}
    others = {
        names.get(level, f"with {level} delays"): own["met"]
        for level, own in figures["stress"].items()
        if level != figures["delays"]
    }
    if lost := [name for name, is_met in others.items() if not is_met]:
        return f"{text}; the request is not met {' or '.join(lost)}."
    return f"{text}; the request is also met {joined(list(others))}." if others else f"{text}."
