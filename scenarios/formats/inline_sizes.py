"""Quick counts in a scenario's text, so that a list past its limit is refused before parsing."""

import re
from pathlib import Path

from ...sim import InputError
from ...sim.model.demand import MOST_FLOWS
from ...sim.model.scenario import MOST_TRIPS

_FEWEST_CHARACTERS_EACH = 10
# What stands once in each item of a list, with the list's limit. The model counts again, exactly.
_LISTS = (
    ("trips", r"departures?\s*=", MOST_TRIPS),
    ("flows", r"passengers\s*=(?<!_passengers=)(?<!_passengers =)", MOST_FLOWS),
    ("flows", r'\[\s*"[^"]*"\s*,\s*"[^"]*"\s*,\s*\d', MOST_FLOWS),
)


def refuse_long_lists(text: str, path: Path) -> None:
    for items, pattern, most in _LISTS:
        if len(text) > _FEWEST_CHARACTERS_EACH * most:
            text = re.sub("#.*", "", text)
            if re.subn(pattern, "", text)[1] > most:
                raise InputError(f"{path}: more than the limit of {most:,} {items}")
