"""Runs as one interactive page, thinned out until it fits."""

import json
import math
from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from ...sim import InputError
from ...sim.clock import format_window
from ...sim.files import PathLike, replacing
from ...sim.units import HOUR_S
from ..plots.time_distance import POWER_COLOURS
from ..report.page import require_html_name
from ..runs import Runs, named_runs
from ..templates import rendered, title_of
from ..trace import Window
from .frames import Frames

MOST_BYTES = 24_000_000
# What a browser unpacks in about a second.
_MOST_VALUES = 20_000_000
# With frames further apart, a metro train would jump from one station to the next.
_FRAMES_S = (0.1, 0.2, 0.5, 1, 2, 3, 5, 10, 15, 20, 30)
_SCRIPTS = ("runs.js", "chart.js", "map.js", "timeline.js", "voltage.js", "player.js")
_FOLDER = Path(__file__).parent


class Replay:
    """What `replay` gives. A notebook shows it inline, and `write` saves it."""

    def __init__(self, html: str, frame_s: float, is_thinned: bool) -> None:
        self._html, self._is_thinned = html, is_thinned
        self.frame_s = frame_s
        """The time between the steps that it holds."""

    def __repr__(self) -> str:
        return f"<Replay with a frame every {self.frame_s:g} s; save it with write(path)>"

    def _repr_html_(self) -> str:
        # In a frame, its scripts and styles cannot meet the notebook's.
        style = "width:100%;height:900px;border:0"
        return f'<iframe title="Replay" style="{style}" srcdoc="{escape(self._html)}"></iframe>'

    def write(self, path: PathLike) -> None:
        """Save it as one HTML file, which works offline."""
        require_html_name(path)
        with replacing(path) as partial:
            partial.write_text(self._html, encoding="utf-8")


def replay(
    runs: Runs,
    *,
    window: Window = None,
    title: str | None = None,
    progress: Callable[[float], None] | None = None,
) -> Replay:
    """An interactive view of one run, or of several side by side on one clock.

    A run that is too large keeps only every few steps; a `window` brings the rest back.
    """
    every = [Frames(name, trace, window) for name, trace in named_runs(runs).items()]
    scenarios = [frames.trace.scenario for frames in every]
    texts = {
        "title": title or title_of(scenarios) or "Replay",
        "descriptions": [text for text in dict.fromkeys(s.description for s in scenarios) if text],
    }
    steps_s = [frames.trace.step_s for frames in every]
    least_s = 0.0
    for frame_s in (min(steps_s), *(s for s in _FRAMES_S if s > min(steps_s))):
        strides = [max(math.floor(frame_s / step_s + 1e-9), 1) for step_s in steps_s]
        pairs = list(zip(every, strides, strict=True))
        if frame_s < least_s or sum(f.value_count / n for f, n in pairs) > _MOST_VALUES:
            continue
        data = []
        for frames, stride in pairs:
            data.append(frames.data(stride))
            if progress is not None:
                progress(len(data) / (len(pairs) + 1))
        kept_s, is_thinned = max(run["frame_s"] for run in data), max(strides) > 1
        html = _page(data, texts | {"thinned_s": f"{kept_s:g}" if is_thinned else None})
        if (size := len(html.encode())) <= MOST_BYTES:
            return Replay(html, kept_s, is_thinned)
        least_s = frame_s * size / MOST_BYTES
    start_s = every[0].trace.start_s // HOUR_S * HOUR_S + HOUR_S
    raise InputError(
        f"too much for one replay of {MOST_BYTES / 1e6:g} MB, even with a frame every "
        f"{_FRAMES_S[-1]} s: give fewer runs, or a shorter window, such as --window "
        f"{format_window((start_s, start_s + HOUR_S))}"
    )


def _page(runs: list[dict[str, Any]], texts: dict[str, Any]) -> str:
    from plotly.offline import get_plotlyjs

    data = {"runs": runs, "power_colours": POWER_COLOURS}
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    return rendered(
        "player/replay.html",
        **texts,
        # With no "<" in it, no name can end the script that holds it.
        data=text.replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        scripts=[(_FOLDER / name).read_text(encoding="utf-8") for name in _SCRIPTS],
    )
