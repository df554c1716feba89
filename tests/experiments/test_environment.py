import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

from railwatt import sim
from railwatt.scenarios.environment import RailwayEnv
from support import IDEAL, small_scenario


class Limit:
    def act(self, state):
        state.commands.notch_limit = 4


def unlucky():
    return small_scenario(
        stations_m=(0, 900, 2000),
        service={"direction": "both", "first": 60, "last": 1800, "headway_s": 400},
        random_delays={"probability_pct": 50, "mean_s": 30},
    )


def episode(env, share, seed=0):
    env.reset(seed=seed)
    rewards, ended = [], False
    while not ended:
        observation, reward, ended, _, info = env.step(np.full(env.action_space.shape, share))
        assert observation in env.observation_space
        rewards.append(reward)
    return sum(rewards), info


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"scenario": unlucky(), "action_s": 20}])
def test_gymnasiums_own_checker_passes(options):
    check_env(gymnasium.make("railwatt/NotchLimits-v0", **options).unwrapped)


def test_an_agent_is_a_controller_on_the_same_delays():
    _, info = episode(RailwayEnv(unlucky()), 4 / 7, seed=5)
    expected = sim.run(unlucky().replace(seed=5), [Limit()]).summary
    assert info["summary"] | {"sim_cpu_s": 0} == expected | {"sim_cpu_s": 0}


def test_the_reward_counts_energy_excess_and_lateness():
    # One start of 20 MJ, of which 1,250 kJ is over the cap; it needs 70 s and is given 60.
    scenario = small_scenario(
        IDEAL,
        service={"running_times_s": [60], "dwell_s": 0},
        feeders={"all": {"line": "line", "cap_kw": 1500}},
    )
    reward, _ = episode(RailwayEnv(scenario, action_s=5, late_kwh_per_s=0), 1)
    assert -reward == pytest.approx((20_000 + 10 * 1250) / 3600)
    late, _ = episode(RailwayEnv(scenario, late_kwh_per_s=1), 1)
    assert reward - late == pytest.approx(10, abs=1)


def test_a_slot_limits_only_its_own_train():
    env = RailwayEnv("three-trains", action_s=5)
    env.reset()
    observation, *_ = env.step([0, 1, 1])
    in_service, speeds = observation["trains"][:, 0], observation["trains"][:, 3]
    assert in_service.tolist() == [1, 1, 0]
    assert speeds == pytest.approx([0, 0.18, 0], abs=0.001)


def test_stopping_the_railway_ends_the_episode_and_does_not_pay():
    env = RailwayEnv("three-trains", action_s=3600)
    stopped, info = episode(env, 0)
    assert "stuck" in info["error"] and stopped < episode(env, 1)[0]
    with pytest.raises(gymnasium.error.ResetNeeded):
        env.step([1, 1, 1])
