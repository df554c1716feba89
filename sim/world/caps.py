"""The SimPy process that opens and closes the windows of a feeder's cap."""

import math

import simpy

from ..units import KILO
from .dispatch import Process, until
from .tables import Tables


def start_cap_windows(env: simpy.Environment, tables: Tables) -> None:
    """Start a process for each feeder whose cap changes through the day."""
    for number, feeder in enumerate(tables.feeders.values()):
        if feeder.cap_windows:
            env.process(_follow_windows(env, tables, number))


def last_cap_change_s(tables: Tables) -> float:
    """After this, a train that is short of power will stay so."""
    ends_s = (window.end for feeder in tables.feeders.values() for window in feeder.cap_windows)
    return max(ends_s, default=-math.inf)


def _follow_windows(env: simpy.Environment, tables: Tables, number: int) -> Process:
    feeder = list(tables.feeders.values())[number]
    for time_s in sorted({edge for w in feeder.cap_windows for edge in (w.start, w.end)}):
        yield until(env, time_s)
        tables.world.feeders["cap_w"][number] = feeder.cap_at_kw(time_s) * KILO
