"""NumPy's records, as the tables of a run use them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# Type checkers cannot see the fields of a NumPy record.
Record = Any
Table = Any
Array = NDArray[Any]

# An index that points to no row.
NONE = -1
# An index in an inner loop, which is never NONE. numba tests any signed one for being negative.
INDEX = np.uint32
# Makes an INDEX or a constant an ordinary integer. numba compiles a function anew for each type.
signed: Any = np.int64


def record(**fields: Any) -> np.dtype[Any]:
    """An aligned record type whose fields are attributes, with or without numba."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
