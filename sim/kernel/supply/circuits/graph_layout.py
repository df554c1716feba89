"""The records of a network's shape. DC fills them with real numbers, and AC with complex ones."""

from typing import Any, NamedTuple

import numpy as np

from ....arrays import INDEX, Table, record

# A piece of a line, with the row in its solver's tables of the conductor for each direction.
SPAN = record(start_m=float, forward=int, reverse=int, is_neutral=bool)
# Eliminating a node adds the product of two of its links to a third.
FILL = record(one=INDEX, other=INDEX, target=INDEX)


class Spans(NamedTuple):
    """Line by line, in order of position."""

    rows: Table
    firsts: Table  # by line, and one more for the end


def node_fields(number: type) -> dict[str, Any]:
    """What elimination needs of a node."""
    return {
        "value": number,  # the right-hand side, then the solution, of a linear solve
        "shunt_siemens": number,
        "per_pivot_ohm": number,
        "first_link": INDEX,
        "end_link": INDEX,
        "first_fill": INDEX,
        "end_fill": INDEX,
    }


def link_record(number: type) -> np.dtype[Any]:
    """From a node to one that is eliminated later."""
    return record(node=INDEX, siemens=number, share=number)
