"""Figures and lists as they are written in a report's sentences."""

from collections.abc import Mapping, Sequence

from ..sim.display import format_figure
from ..sim.units import KILO, PERCENT

Summary = Mapping[str, float]


def figure_text(key: str, value: float) -> str:
    """As `format_figure`, but a whole number has no decimal places."""
    return format_figure(key, int(value) if float(value).is_integer() else value)


def joined(phrases: Sequence[str]) -> str:
    """As `a, b and c`."""
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))


def counted(number: float, noun: str) -> str:
    """As `1 trip` or `1,200 trips`."""
    return f"{round(number):,} {noun}{'' if round(number) == 1 else 's'}"


def money_text(amount: float, currency: str) -> str:
    return f"{format_figure('cost', amount)} {currency}".strip()


def carbon_text(co2_kg: float) -> str:
    if co2_kg < KILO:
        return f"{format_figure('co2_kg', co2_kg)} kg of CO₂"
    return f"{co2_kg / KILO:,.1f} t of CO₂"


def money_and_carbon(before: Summary, after: Summary, currency: str) -> list[str]:
    """Phrases such as `cuts the bill by 310 (4.2%)`, for the figures that both runs have."""
    phrases = []
    if "cost" in before and "cost" in after and (change := after["cost"] - before["cost"]):
        share = f" ({abs(change) / before['cost'] / PERCENT:.1f}%)" if before["cost"] > 0 else ""
        verb = "raises" if change > 0 else "cuts"
        phrases.append(f"{verb} the bill by {money_text(abs(change), currency)}{share}")
    if "co2_kg" in before and "co2_kg" in after and (change := after["co2_kg"] - before["co2_kg"]):
        phrases.append(f"{'adds' if change > 0 else 'avoids'} {carbon_text(abs(change))}")
    return phrases
