"""Jobs in local processes.

The standard pools will not do: when one worker dies they lose or fail the others' jobs too, and
their workers outlive a parent that is killed.
"""

import multiprocessing
import os
import signal
import sys
from collections import deque
from collections.abc import Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import wait
from numbers import Integral
from typing import Any

from ...sim import InfeasibleError, InputError, State, run
from ...sim.files import require_replaceable
from ...sim.world.engine import Progress
from ...sim.world.run import check
from ..formats.loading import load
from .jobs import Job, Outcome, run_job

Outcomes = Generator[tuple[int, Outcome], None, None]

_TRIES = 2
_STOP_WAIT_S = 5.0


def run_locally(
    jobs: Sequence[Job], processes: int | None = None, progress: Progress | None = None
) -> Outcomes:
    """Yield each job's index and outcome as it ends. By default there is a process per core."""
    require_process_count(processes)
    for trace in filter(None, (job.trace for job in jobs)):
        require_replaceable(trace)  # here, since a spawned worker is not guarded
    show = progress or (lambda share: None)
    count = processes or _cores()
    if count == 1 or not jobs:
        for index, job in enumerate(jobs):
            yield index, run_job(job, lambda share, done=index: show((done + share) / len(jobs)))
        return
    _compile_once(jobs[0])
    pool = _Pool(jobs)
    try:
        for done, ended in enumerate(pool.outcomes(count), start=1):
            yield ended
            show(done / len(jobs))
    finally:
        pool.stop()


def require_process_count(count: int | None) -> None:
    if count is not None and not (isinstance(count, Integral) and count >= 1):
        raise InputError(f"jobs must be 1 or more, got {count!r}")


def _compile_once(job: Job) -> None:
    """Compile the physics and the job's kind of circuit here, so that no worker has to."""
    run(load("three-trains"))
    if job.scenario.supply.network is not None:
        with suppress(InputError, InfeasibleError):  # the job will report it
            State(check(job.scenario))


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


class _Pool:
    def __init__(self, jobs: Sequence[Job]) -> None:
        self._jobs, self._waiting = jobs, deque(range(len(jobs)))
        self._workers: dict[Any, Any] = {}
        self._running: dict[Any, int] = {}

    def outcomes(self, count: int) -> Outcomes:
        deaths = [0] * len(self._jobs)
        while self._waiting or self._running:
            while self._waiting and len(self._running) < count:
                self._hand_out(self._start_worker())
            ready: list[Any] = wait(list(self._running))
            for pipe in ready:
                index = self._running.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    deaths[index] += 1
                    if deaths[index] < _TRIES:
                        self._waiting.appendleft(index)
                        continue
                    cause = "its process died twice; it may have run out of memory"
                    outcome = Outcome(error=InfeasibleError(cause))
                else:
                    self._hand_out(pipe)
                yield index, outcome

    def stop(self) -> None:
        for worker in self._workers.values():
            worker.terminate()
        for pipe, worker in self._workers.items():
            worker.join(_STOP_WAIT_S)
            worker.kill()
            pipe.close()

    def _start_worker(self) -> Any:
        # A fork starts at once and knows a notebook's classes, but is safe only on Linux.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        ours, theirs = context.Pipe()
        worker = context.Process(target=_serve, args=(self._jobs, theirs))
        worker.start()
        theirs.close()
        self._workers[ours] = worker
        return ours

    def _hand_out(self, pipe: Any) -> None:
        if self._waiting:
            self._running[pipe] = self._waiting.popleft()
            with suppress(OSError):  # a dead worker is noticed when its answer is read
                pipe.send(self._running[pipe])


def _serve(jobs: Sequence[Job], pipe: Any) -> None:
    """Do the jobs that the parent names, until it stops this process or is gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    parent: Any = multiprocessing.parent_process()
    with suppress(EOFError, OSError):
        while parent.sentinel not in wait([pipe, parent.sentinel]):
            pipe.send(run_job(jobs[pipe.recv()]))
