"""What `plan` and `coordinate` share: their delayed days, and the table of how those went."""

from typing import Annotated, Any

import typer

from .output import print_table

Delays = Annotated[
    str,
    typer.Option(
        metavar="none|light|heavy",
        help="Design for half of all departures late by a mean of 5 s (light) or 15 s (heavy).",
    ),
]
MaxEarly = Annotated[
    int | None,
    typer.Option(
        "--max-early", metavar="S", help="How long before today's time a train may leave."
    ),
]

_ROWS = {
    "saving_pct": ("Energy saved (%)", ".1f"),
    "peak_cut_pct": ("Peak cut (%)", ".1f"),
    "window_peak_kw": ("Highest peak (kW)", ",.0f"),
    "saved_cost": ("Money saved", ",.0f"),
    "saved_co2_kg": ("CO2 saved (kg)", ",.0f"),
    "added_lateness_s": ("Added lateness (s)", ".1f"),
    "added_passenger_hours": ("Added passenger-hours", ",.0f"),
    "stranded_hours": ("  of them, from leaving early", ",.0f"),
    "outside_passenger_hours": ("More hours outside the window", ",.0f"),
    "speed_up_hours": ("Hours gained by speed, not counted", ",.0f"),
}
_ONLY_IF_ANY = ("stranded_hours", "outside_passenger_hours", "speed_up_hours")


def print_stress(figures: dict[str, Any], currency: str) -> None:
    """The outcome under each level of delays, and the departures that are earlier than today."""
    levels, rows = figures["stress"].values(), []
    for key, (label, style) in _ROWS.items():
        values = [level[key] for level in levels if level.get(key) is not None]
        if values and (key not in _ONLY_IF_ANY or max(map(abs, values)) >= 0.5):
            unit = f" ({currency})" if currency and key == "saved_cost" else ""
            rows.append([label + unit, *(_cell(level, key, style) for level in levels)])
    rows.append(["Days", *(str(level["days"]) for level in levels)])
    if all("met" in level for level in levels):
        rows.append(["Request met", *("yes" if level["met"] else "NO" for level in levels)])
    print("On days that the design has not seen, with 95% intervals:")
    names = (name + " (designed for)" * (name == figures["delays"]) for name in figures["stress"])
    print_table(["Delays", *names], rows)
    if (early := figures["early"])["early"]:
        print(
            f"{early['early']:,} of {early['departures']:,} departures are earlier than today, "
            f"by at most {early['most_s']:.0f} s."
        )


def _cell(level: dict[str, Any], key: str, style: str) -> str:
    if level.get(key) is None:
        return "-"
    low, high = level["interval"].get(key, (0.0, 0.0))
    return f"{level[key]:z{style}}" + (f" ± {0.5 * (high - low):{style}}" if high > low else "")
