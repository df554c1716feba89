"""Printing: results to standard output, progress and notes to standard error."""

import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

_QUIET_S = 2.0
_LOG_EVERY_S = 5.0
_REDRAW_EVERY_S = 0.2

# A worker forked in the middle of a line would find standard error locked for ever.
_SHOWING = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_SHOWING.acquire, after_in_parent=_SHOWING.release, after_in_child=_SHOWING.release
    )


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=lambda array: array.tolist()))


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def _width(text: str) -> int:
    """The columns that text takes in a terminal, where a kanji takes two."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: int = 1) -> None:
    """Columns, the first `left` aligned left and the others right. Nothing is cut or wrapped."""
    lines = [header, *rows] if any(header) else list(rows)
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        pads = [" " * (width - _width(cell)) for cell, width in zip(line, widths, strict=True)]
        cells = [cell + pad for cell, pad in zip(line[:left], pads, strict=False)]
        cells += [pad + cell for cell, pad in zip(line[left:], pads[left:], strict=True)]
        print("  ".join(cells).rstrip())


def print_summaries(summaries: Mapping[str, Mapping[str, float]], currency: str = "") -> None:
    """Summaries side by side under their names, with each figure labelled in its group."""
    from ..sim.display import format_figure, grouped, label_of

    rows, every = [], summaries.values()
    for title, keys in grouped(dict.fromkeys(key for each in every for key in each)).items():
        blanks = [""] * len(summaries)
        rows += [["", *blanks]] if rows else []
        rows += [[title, *blanks]] if title else []
        for key in keys:
            label = label_of(key) + (f" ({currency})" if key == "cost" and currency else "")
            figures = (format_figure(key, each[key]) if key in each else "" for each in every)
            rows.append([f"  {label}" if title else label, *figures])
    print_table(["", *summaries], rows)


@contextmanager
def working(task: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done, which is shown once the work has gone on a while.

    A thread shows it, so a line comes at a steady pace however seldom the work reports. Meanwhile
    anything that a user's controller prints goes to standard error.
    """
    stream, started_s, finished = sys.stderr, time.monotonic(), threading.Event()
    on_terminal, share, width = stream.isatty(), None, 0

    def take(done: float) -> None:
        nonlocal share
        share = done

    def show() -> None:
        nonlocal width
        wait_s = _QUIET_S
        while not finished.wait(wait_s):
            minutes, seconds = divmod(round(time.monotonic() - started_s), 60)
            done = "" if share is None else f"{share:.0%}, "
            line = f"{task}: {done}{minutes}:{seconds:02d} so far"
            width = max(width, len(line))
            with _SHOWING, suppress(OSError):  # a closed pipe must not stop the work
                stream.write(f"{line:{width}}\r" if on_terminal else f"{line}\n")
                stream.flush()
            wait_s = _REDRAW_EVERY_S if on_terminal else _LOG_EVERY_S

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        with redirect_stdout(stream):
            yield take
    finally:
        finished.set()
        thread.join()
        if width and on_terminal:
            print(" " * width, end="\r", file=stream)
