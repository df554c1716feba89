import numpy as np
import pytest

from railwatt.sim import rolling


@pytest.mark.parametrize("window_s", [0.5, 2, 7.5, 9, 31.25, 500])
@pytest.mark.parametrize("lowest", [0, -150])
def test_highest_mean_is_that_of_a_search_over_every_window(window_s, lowest, monkeypatch):
    monkeypatch.setattr(rolling, "_BLOCK_STEPS", 16)
    powers = np.random.default_rng(1).uniform(lowest, 100, 70)
    quarters = round(4 * window_s)
    means = np.convolve(np.repeat(powers, 4 * 3), np.ones(quarters)) / quarters
    assert rolling.highest_mean(powers, 3.0, window_s) == pytest.approx(means.max())
