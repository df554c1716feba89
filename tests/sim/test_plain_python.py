"""With numba switched off, the kernels run as Python, and give the same results."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from railwatt import sim
from support import small_scenario


class KeepDistance:
    stage = "drive"

    def act(self, state):
        trains = state.trains
        state.commands.coast = (trains.gap_ahead_m < 700) & (trains.speed_kmh > 40)


def summary():
    scenario = small_scenario(
        stations_m=(0, 700, 1500),
        service={"departures": [60, 110]},
        supply={"cap_kw": 1500},
        demand={"daily_passengers": 900, "passengers_per_s": 5},
    )
    return sim.run(scenario, [KeepDistance(), "cap-allocator"]).summary | {"sim_cpu_s": 0}


def test_a_run_is_the_same_and_no_unsigned_index_wraps_round():
    here = Path(__file__).parent
    program = (
        f"import sys; sys.path += {[str(here), str(here.parent)]!r}\n"
        "import json, numpy, test_plain_python\n"
        "numpy.seterr(over='raise', invalid='ignore')\n"
        "print(json.dumps(test_plain_python.summary()))"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == pytest.approx(summary(), rel=1e-9)
