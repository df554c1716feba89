import os
import shutil
import subprocess
import sys

import pytest

from support import ROOT

PROGRAM = """
from railwatt import sim
line = sim.Line(stations=[("A", 0), ("B", 1000)])
stock = sim.Stock(mass_t=100, max_speed_kmh=72, max_force_kn=100, max_deceleration_mps2=1)
print(sim.__file__, round(sim.fastest_run(line, stock).time_s, 3))
"""


def fastest_time_s(folder, **environment):
    """From a copy of the package, in a process of its own; and whether it had to compile."""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")} | environment
    done = subprocess.run(
        [sys.executable, "-B", "-c", PROGRAM],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        check=True,
    )
    source, time_s = done.stdout.rsplit(maxsplit=1)
    assert source.startswith(str(folder))
    return float(time_s), "compiling" in done.stderr


def copy_of_the_package(folder):
    shutil.copytree(ROOT / "sim", folder / "railwatt/sim", ignore=shutil.ignore_patterns("__py*"))
    return folder / "railwatt/sim"


@pytest.mark.slow
def test_formula_edited_in_another_file_is_used_despite_a_warm_cache(tmp_path):
    formulas = copy_of_the_package(tmp_path) / "kernel/motion/formulas.py"
    assert fastest_time_s(tmp_path) == (70, True)
    assert fastest_time_s(tmp_path) == (70, False)
    halved = formulas.read_text().replace("return stock.max_force_n\n", "return 50e3\n")
    formulas.write_text(halved)
    assert fastest_time_s(tmp_path) == (80, True)


def test_runs_where_no_cache_can_be_written(tmp_path):
    package = copy_of_the_package(tmp_path)
    (tmp_path / "cache").write_text("a file in the way")
    assert fastest_time_s(tmp_path) == (70, True)
    assert not list(package.rglob("*.nb?"))


def test_kernels_give_the_same_answer_as_plain_python(tmp_path):
    copy_of_the_package(tmp_path)
    assert fastest_time_s(tmp_path, NUMBA_DISABLE_JIT="1") == (70, False)
