"""Jobs on a Dask cluster. Its workers need railwatt, and none of the user's files."""

import dataclasses
import logging
import sys
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from itertools import islice
from pathlib import Path
from typing import Any

from ...sim import InfeasibleError, InputError
from ...sim.files import replacing
from ...sim.world.engine import Progress
from .jobs import Job, Outcome, run_job
from .processes import Outcomes

_CONNECT_S = 10
_QUEUED_PER_THREAD = 3
_LEAST_QUEUED = 32
# Runs share cached tables and the interpreter, so a worker's threads take turns.
_ONE_RUN = threading.Lock()


def run_on_cluster(jobs: Sequence[Job], address: str, progress: Progress | None = None) -> Outcomes:
    """Yield each job's index and outcome as it ends, with its trace stored on this machine."""
    if not jobs:
        return
    with _without_tracebacks(), _connect(address) as client:
        from distributed import as_completed

        threads = sum(client.nthreads().values())
        if not threads:
            print(f"railwatt: waiting for a worker to join {address}", file=sys.stderr, flush=True)
        waiting, indices, running = iter(enumerate(jobs)), {}, as_completed(loop=client.loop)

        def submit(count: int) -> None:
            for index, job in islice(waiting, count):
                task = partial(_run_remotely, job, version("railwatt"))
                if client.status != "running":
                    raise _lost(address)
                future = client.submit(task, pure=False)
                indices[future.key] = index
                running.add(future)

        submit(max(_QUEUED_PER_THREAD * threads, _LEAST_QUEUED))
        for done, future in enumerate(running, start=1):
            index: int = indices.pop(future.key)  # type: ignore[union-attr]
            yield index, _collect(future, jobs[index].trace, address)
            if progress is not None:
                progress(done / len(jobs))
            submit(1)


@contextmanager
def _without_tracebacks() -> Iterator[None]:
    """Dask logs one for a lost scheduler, which is reported here in a line."""
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = was_disabled


def _lost(address: str) -> InfeasibleError:
    return InfeasibleError(
        f"lost the scheduler at {address}; finished runs are kept, so start again to resume"
    )


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'dask[distributed]'") from None
    if not address.strip():
        raise InputError("the scheduler's address is empty; give one such as tcp://host:8786")
    try:
        return Client(address, timeout=_CONNECT_S, set_as_default=False)
    except ValueError as error:
        raise InputError(f"scheduler {address!r}: {error}; give tcp://host:port") from None
    except OSError:
        raise InfeasibleError(f"no Dask scheduler answers at {address}") from None


def _collect(future: Any, trace_path: Path | None, address: str) -> Outcome:
    try:
        outcome, trace = future.result()
    except (CancelledError, OSError):
        raise _lost(address) from None
    except Exception as error:  # the job killed its workers, or they lack railwatt
        return Outcome(error=InfeasibleError(f"{type(error).__name__}: {error}"))
    future.release()
    if trace_path is not None and trace is not None:
        with replacing(trace_path) as partial_path:
            partial_path.write_bytes(trace)
    return outcome


def _run_remotely(job: Job, client_version: str) -> tuple[Outcome, bytes | None]:
    if (own := version("railwatt")) != client_version:
        cause = f"the worker has railwatt {own}, but this machine has {client_version}"
        return Outcome(error=InfeasibleError(cause)), None
    with _ONE_RUN, tempfile.TemporaryDirectory(prefix="railwatt-") as folder:
        trace = job.trace and Path(folder) / "run.h5"
        outcome = run_job(dataclasses.replace(job, trace=trace))
        return outcome, trace.read_bytes() if trace and trace.exists() else None
