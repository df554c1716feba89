"""Printing: results to standard output, progress and notes to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from typing import Any

_QUIET_S = 2.0
_LOG_EVERY_S = 10.0


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=lambda array: array.tolist()))


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned columns, the first to the left. Nothing is cut or wrapped, whatever the terminal."""
    from rich.cells import cell_len

    lines = [header, *rows] if any(header) else list(rows)
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True)]
        rest = (pad + cell for pad, cell in zip(pads[1:], line[1:], strict=True))
        print("  ".join([line[0] + pads[0], *rest]).rstrip())


def print_summaries(summaries: Mapping[str, Mapping[str, float]]) -> None:
    """Summaries side by side, under their names."""
    from ..sim.display import format_figure

    keys = dict.fromkeys(key for summary in summaries.values() for key in summary)
    rows = (
        [key, *(format_figure(key, s[key]) if key in s else "" for s in summaries.values())]
        for key in keys
    )
    print_table(["", *summaries], rows)


@contextmanager
def working(task: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that shows the share done, once the work has gone on for a while.

    Meanwhile anything that a user's controller prints goes to standard error.
    """
    on_terminal = sys.stderr.isatty()
    next_s, shown = time.monotonic() + _QUIET_S, False

    def show(share: float) -> None:
        nonlocal next_s, shown
        if time.monotonic() >= next_s:
            next_s, shown = time.monotonic() + (0.1 if on_terminal else _LOG_EVERY_S), True
            print(f"{task}: {share:.0%}", end="\r" if on_terminal else "\n", file=sys.stderr)

    try:
        with redirect_stdout(sys.stderr):
            yield show
    finally:
        if shown and on_terminal:
            print(" " * (len(task) + 6), end="\r", file=sys.stderr)
