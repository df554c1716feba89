import h5py
import numpy as np
import pytest

from railwatt import analysis, controllers, scenarios, sim
from railwatt.scenarios.experiments.compare import compare
from support import small_scenario

HALF = "class Half:\n    def act(self, state):\n        state.commands.notch_limit = 3\n"


class Idle:
    def act(self, state):
        pass


def unlucky():
    return small_scenario(
        stations_m=(0, 900, 2000),
        service={"direction": "both", "first": 60, "last": 900, "headway_s": 200},
        random_delays={"probability_pct": 50, "mean_s": 30},
        feeders={"all": {"line": "line", "cap_kw": 3000}},
        seed=7,
    )


def figures(summary):
    return {key: value for key, value in summary.items() if key != "sim_cpu_s"}


def test_each_spec_gives_what_run_gives(cli):
    specs = ["fuzzy-notch:interval_s=1", "none", "none"]
    listed = cli("compare", "three-trains", *(f"-c{spec}" for spec in specs), "--json").json()
    alone = [cli("run", "three-trains", "-c", spec, "--json").json() for spec in specs]
    assert list(map(figures, listed)) == list(map(figures, alone))


def test_every_controller_meets_the_same_delays():
    comparison = compare(unlucky(), ["none", Idle()], seeds=4)
    delays_s = [sim.run(unlucky().replace(seed=s)).summary["mean_delay_s"] for s in range(7, 11)]
    assert np.std(delays_s) > 1
    assert comparison.summaries["Idle"]["mean_delay_s"] == pytest.approx(np.mean(delays_s))
    assert comparison.change("Idle", "mean_delay_s") == (0, 0, 0)


def test_seeds_give_intervals_on_the_command_line(cli, tmp_path):
    scenarios.save(unlucky(), tmp_path / "s.toml")
    arguments = ["compare", tmp_path / "s.toml", "-c", "none", "-c", "fuzzy-notch", "--seeds", 3]
    none, limited = cli(*arguments, "--json").json()
    change = limited["change"]["peak_kw"]
    assert change["mean"] == pytest.approx(limited["peak_kw"] - none["peak_kw"])
    assert change["low"] < change["mean"] < change["high"]
    assert "Means of 3 seeds" in cli(*arguments).out


def test_named_stacks_keep_their_traces(tmp_path):
    stacks = {"as/is": None, "both": [Idle(), controllers.FuzzyNotchLimiter(margin_kw=5.5)]}
    comparison = compare("three-trains", stacks, out=tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1-as-is.h5", "2-both.h5"]
    assert comparison.traces["both"].summary == comparison.summaries["both"]
    assert comparison.traces["both"].controllers[1] == "fuzzy-notch:margin_kw=5.5"


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([], 2, "name the controllers"),
        (["-c", "none", "-c", "fuzy-notch"], 2, "did you mean 'fuzzy-notch'"),
        (["-c", "none", "--seeds", 10**9], 2, "the most is 100,000"),
        (["-c", "none", "--report", "r.pdf"], 2, "must end in .html"),
        (["-c", "none", "-c", "fuzzy-notch", "--set", "feeders.all.cap_kw=0"], 1, "under fuzzy"),
    ],
)
def test_refusals(cli, arguments, code, words):
    done = cli("compare", "three-trains", *arguments)
    assert (done.code, done.out) == (code, "") and words in done.err


def test_a_trace_alone_repeats_its_run(cli, tmp_path):
    source, first, second = (tmp_path / name for name in ("s.toml", "a.h5", "b.h5"))
    scenarios.save(unlucky(), source)
    cli("run", source, "-c", "fuzzy-notch:interval_s=2", "--set", "seed=99", "--out", first)
    source.unlink()
    done = cli("run", first, "--out", second, "--json")
    assert figures(done.json()) == figures(analysis.open_trace(first).summary)
    assert "warning" not in done.err
    with h5py.File(first) as a, h5py.File(second) as b:
        for name in a["trains"]:
            np.testing.assert_array_equal(a["trains"][name], b["trains"][name])


def test_a_trace_names_a_users_file_but_never_runs_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(HALF)
    first = cli("run", "three-trains", "-c", "mine.py:Half", "--out", "a.h5", "--json").json()
    refused = cli("run", "a.h5")
    assert refused.code == 2 and "railwatt run a.h5 -c mine.py:Half" in refused.err
    assert figures(cli("run", "a.h5", "-c", "mine.py:Half", "--json").json()) == figures(first)


def test_a_repeat_that_differs_says_so(cli, tmp_path):
    def cancel(env, state):
        state.cancel("3")
        yield env.timeout(0)

    sim.run(scenarios.load("three-trains"), processes=[cancel], out=tmp_path / "a.h5")
    assert "warning: trips_completed" in cli("run", tmp_path / "a.h5").err


def test_a_trace_never_replaces_a_scenario(cli, tmp_path):
    scenarios.save(unlucky(), path := tmp_path / "s.toml")
    assert cli("run", path, "--out", path).code == 2
    assert scenarios.load(path).seed == 7
