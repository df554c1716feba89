import json
import os
from types import SimpleNamespace

import pytest

from railwatt import analysis, sim
from railwatt.cli import main

os.environ.setdefault("MPLBACKEND", "agg")


def pytest_collection_modifyitems(items):
    """These need no compiled world, so one worker runs them while the other compiles it."""
    items.sort(key=lambda item: item.path.stem not in ("test_kernel_cache", "test_solver"))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """Where everything is installed, a skipped test is a failure."""
    report = yield
    if report.skipped and os.environ.get("RAILWATT_NO_SKIPS"):
        report.outcome = "failed"
    return report


@pytest.fixture
def cli(capsys):
    """Run the command line in this process. Gives `code`, `out`, `err` and `json()`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=stop.value.code, out=out, err=err, json=lambda: json.loads(out))

    return run


@pytest.fixture
def traced(tmp_path_factory):
    """Run a scenario and open its trace."""

    def run(scenario, controllers=None, **options):
        path = tmp_path_factory.mktemp("trace") / "run.h5"
        sim.run(scenario, controllers, out=path, **options)
        return analysis.open_trace(path)

    return run
