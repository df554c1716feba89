"""Saying where in the input an error arose."""

from collections.abc import Iterator
from contextlib import contextmanager

from ...sim import InfeasibleError, InputError


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place` in front of each line of an error that the block raises."""
    try:
        yield
    except (InputError, InfeasibleError) as error:
        lines = (f"{place}: {line}" for line in str(error).splitlines())
        raise type(error)("\n".join(lines)) from None
