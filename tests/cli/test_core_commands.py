import re
import shlex

import pytest
import tomli_w

from railwatt import scenarios
from support import IDEAL

SUMMARY_KEYS = """trips_planned trips_completed trips_cancelled train_steps sim_cpu_s traction_kwh
    auxiliary_kwh regen_offered_kwh regen_used_kwh loss_kwh supplied_kwh peak_kw peak_30min_kw
    over_cap_s mean_delay_s max_delay_s max_terminus_delay_s train_km standing_kwh"""


@pytest.fixture
def file(cli, tmp_path):
    assert cli("example", "three-trains", "--out", tmp_path).code == 0
    return tmp_path / "three-trains.toml"


def test_run_prints_the_summary_as_json(cli):
    summary = cli("run", "three-trains", "--json").json()
    assert list(summary) == SUMMARY_KEYS.split()
    assert summary["peak_kw"] == pytest.approx(3600)


def test_set_and_controllers(cli):
    listed = ["--set", 'controllers=["fuzzy-notch"]', "--set", "feeders.all.cap_kw=3000", "--json"]
    assert 2500 < cli("run", "three-trains", *listed).json()["peak_kw"] <= 3000
    assert cli("run", "three-trains", *listed, "-c", "none").json()["peak_kw"] > 3000


def test_what_a_controller_prints_stays_out_of_the_json(cli, tmp_path):
    (tmp_path / "chatty.py").write_text("class Chatty:\n    def act(self, state): print('hello')")
    done = cli("run", "three-trains", "-c", f"{tmp_path}/chatty.py:Chatty", "--json")
    assert done.json()["trips_completed"] == 3
    assert "hello" in done.err


def test_scenario_never_runs_code_from_a_file(cli, file, tmp_path):
    (tmp_path / "mine.py").write_text("open(__file__ + '.ran', 'w')\nclass Mine: pass")
    done = cli("check", file, "--set", f"controllers=['{tmp_path}/mine.py:Mine']")
    assert done.code == 2
    assert "name it with -c" in done.err
    assert not (tmp_path / "mine.py.ran").exists()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cap_kw", "cap_kv", "feeders.all.cap_kv: unknown key 'cap_kv'; did you mean 'cap_kw'?"),
        ("[feeders.all]", "[feeder.all]", "did you mean 'feeders'?"),
        ("mass_t = 222", "mass_t = 222000", "the mass is in tonnes (not kg)"),
        ("mass_t = 222", "mass_t = nan", "stock.five-cars.mass_t: should be a finite number"),
        ("max_speed_kmh = 72", "max_speed_kmh = 33,3", "decimal point"),
        ("max_speed_kmh = 72", 'max_speed_kmh = "33,3"', "max_speed_kmh: '33,3' has a comma"),
        ("max_speed_kmh = 72", "", "max_speed_kmh: this key is required"),
        ('["B", 1000]', '["B", -5]', "lines.a-b: stations: position_m must rise"),
        ('stock = "five-cars"', 'stock = "five-car"', "did you mean 'five-cars'?"),
        ("departure = 37.5", 'departure = "7h30"', "trips[2].departure: '7h30' is not a clock"),
        ('name = "3"', 'name = "2"', "more than one trip is named '2'"),
        ("format = 1", "format = 2", "needs a newer railwatt"),
        ("mass_t = 222", 'file = "absent.json"', "absent.json: no such file"),
        ("dwell_s = 0", "first = 0\nlast = 5e6\nheadway_s = 1", "holds from 1 to 200,000"),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(cli, file, old, new, message):
    file.write_text(file.read_text().replace(old, new))
    done = cli("run", file, "--out", file.with_name("run.h5"))
    assert (done.code, done.out) == (2, "")
    assert str(file) in done.err
    assert message in done.err
    assert list(file.parent.iterdir()) == [file]


def test_request_that_cannot_be_met_exits_with_1(cli):
    done = cli(
        "run", "three-trains", "--set=feeders.all.cap_kw=0", "--set=feeders.all.enforce=true"
    )
    assert done.code == 1
    assert "train '1'" in done.err


def test_check_warns_of_times_that_no_train_can_keep(cli):
    done = cli("check", "three-trains", "--set", "services.paper.running_times_s=[70]")
    assert done.code == 0
    assert "trip '1' has 4.5 s too little from 'A' to 'B'" in done.out


def test_example_lists_and_never_overwrites_an_edit(cli, file):
    assert cli("example", "--json").json().keys() == scenarios.examples().keys() >= {"ring"}
    file.write_text("# mine")
    assert cli("example", "three-trains", "--out", file.parent).code == 2
    assert file.read_text() == "# mine"


def test_a_saved_scenario_with_a_users_controller_says_how_to_run_it(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("class Mine:\n    def act(self, state): pass")
    stack = "mine.py:Mine+cap-allocator"
    done = cli(
        "plan", "three-trains", "--cap-kw=3500", "--delays=none", "-c", "mine.py:Mine", "-j1"
    )
    assert done.code == 0
    [command] = re.findall("run it with: railwatt (.*)", done.err)
    words = shlex.split(command)
    assert set(words[-1].split("+")) >= set(stack.split("+"))
    assert cli(*words, "--json").json()["peak_kw"] <= 3500.01
    refused = cli(*words[:2])
    assert refused.code == 2
    assert f"-c {shlex.quote(words[-1])}" in refused.err


def test_a_file_that_the_scenarios_own_keys_would_hide_is_warned_of(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "light.toml").write_text(tomli_w.dumps(IDEAL))
    done = cli("check", "three-trains", "--set", "stock.five-cars.file=light.toml")
    assert re.search("warning: .*own 'mass_t'.* override the file's", done.out)
    alone = scenarios.load("three-trains", {"stock.five-cars": {"file": "light.toml"}})
    assert alone.stock["five-cars"].mass_t == IDEAL["mass_t"]

    (tmp_path / "od.csv").write_text("origin,destination,passengers\nA,B,7\n")
    both = ["--set", "demand.file=od.csv", "--set", 'demand.flows=[["A", "B", 1]]']
    assert "od.csv are not used" in cli("check", "three-trains", *both).out


def test_a_problem_file_is_sent_to_its_own_command(cli):
    done = cli("run", "five-sections")
    assert done.code == 2
    assert done.err.endswith("not a scenario, but a problem for `railwatt allocate`\n")


def test_flags_that_a_csv_timetable_has_no_use_for_are_warned_of(cli, tmp_path):
    export = ["export", "three-trains", "--out", tmp_path / "x.csv"]
    assert cli(*export).err == ""
    assert "--date and --timezone are for GTFS" in cli(*export, "--date", "2026-01-14").err
