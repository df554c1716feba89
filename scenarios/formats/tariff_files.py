"""Replaces a tariff's references to tables with the rates in them."""

from pathlib import Path

from .errors import located
from .references import Keys
from .tables.columns import TableFile
from .tables.rates import read_carbon, read_prices

_READERS = {"prices": read_prices, "carbon": read_carbon}


def with_rates(tariff: Keys, key: str, source: Path) -> Keys:
    """The tariff with the table under `key` read. Its own keys override the table's."""
    reference, column = tariff[key], None
    if isinstance(reference, dict) and "column" in reference:
        reference = dict(reference)
        column = str(reference.pop("column"))
    with located(f"{source}: tariff.{key}"):
        keys = _READERS[key](TableFile.parse(reference, key, source.parent), column)
    return keys | {name: value for name, value in tariff.items() if name != key}
