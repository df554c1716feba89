import io
import warnings
from itertools import combinations

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from railwatt import analysis, scenarios, sim
from railwatt.analysis.corridor import main_ways
from railwatt.analysis.plots import fonts
from support import METRO, small_scenario

PLOTS = [
    analysis.plot_energy,
    analysis.plot_load_duration,
    analysis.plot_loads,
    analysis.plot_power,
    analysis.plot_speed,
    analysis.plot_time_distance,
    analysis.plot_trade_off,
]


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    path = tmp_path_factory.mktemp("plots") / "run.h5"
    periods = [{"first": "07:00", "last": "08:30", "headway_s": 900}]
    sim.run(scenarios.load("ring", {"services.local.periods": periods}), out=path)
    return analysis.open_trace(path)


@pytest.fixture(autouse=True)
def own_settings():
    with matplotlib.rc_context():
        yield


def draw(figure):
    with warnings.catch_warnings(record=True) as caught:
        figure.savefig(io.BytesIO(), format="png")
    return [str(warning.message) for warning in caught]


def segments(figure):
    return np.array(figure.axes[0].collections[0].get_segments())


def named_stations(*names):
    return small_scenario(line={"stations": [[name, 1000 * n] for n, name in enumerate(names)]})


@pytest.mark.parametrize("plot", PLOTS)
def test_a_plot_draws_on_a_given_axis_with_units(ring, plot):
    figure = Figure(figsize=(8, 4))
    ax = figure.subplots()
    assert plot(ring, ax=ax) is figure
    assert ax.has_data() and ax.get_xlabel().endswith(")")
    assert not draw(figure)


def test_no_line_cuts_across_a_ring_and_no_names_overlap(ring):
    figure = Figure(figsize=(8, 3), layout="constrained")
    analysis.plot_time_distance(ring, window="07:00-09:00", ax=figure.subplots())
    assert np.abs(np.diff(segments(figure)[:, :, 1])).max() <= 0.0251  # 90 km/h for a second
    draw(figure)
    labels = [text for text in figure.axes[0].get_yticklabels() if text.get_text()]
    assert labels[0].get_text() == labels[-1].get_text() == "Depot Gate"
    boxes = [text.get_window_extent() for text in labels]
    assert len(boxes) > 8 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_a_long_run_keeps_its_peak_and_shows_clock_times(ring):
    ax = analysis.plot_power(ring, "east").axes[0]
    peak_kw = max(patch.get_data().values.max() for patch in ax.patches)
    assert peak_kw == ring.feeders["east"].max()
    assert "08:00" in [text.get_text() for text in ax.get_xticklabels()]


def test_a_network_is_drawn_along_its_trips(traced):
    lines = {
        "trunk": {"stations": [["A", 0], ["B", 1000]]},
        "north": {"stations": [["N", 0], ["B", 3000]]},
        "south": {"stations": [["B", 0], ["S", 2000]]},
    }
    common = {"stock": "train", "direction": "forward"}
    services = {
        "n": common | {"line": ["trunk", "north"], "stations": ["A", "B", "N"], "departures": [60]},
        "s": common
        | {"line": ["trunk", "south"], "stations": ["A", "B", "S"], "departures": [400]},
    }
    data = {"stock": {"train": METRO}, "lines": lines, "services": services}
    trace = traced(sim.Scenario.parse(data))
    assert main_ways(trace, 4) == [{"trip": "n-F1"}, {"trip": "s-F1"}]
    figure = analysis.plot_time_distance(trace)
    assert figure.axes[0].get_yticks().tolist() == [0, 1, 4]
    times_s, places_km = segments(figure).reshape(-1, 2).T
    assert places_km[times_s < 360].max() == pytest.approx(4, abs=0.001)
    assert places_km[times_s > 400].max() == pytest.approx(1, abs=0.001)


def test_a_window_outside_the_run_is_refused(ring):
    for plot in (analysis.plot_power, analysis.plot_time_distance, analysis.plot_load_duration):
        with pytest.raises(sim.InputError, match="the run is from 06:5"):
            plot(ring, window="01:00-02:00")


def test_dollars_are_not_mathematics(traced):
    assert not draw(analysis.plot_time_distance(traced(named_stations(r"$\oops$", "Peñíscola"))))


def test_japanese_is_drawn_or_the_font_is_named(traced, capsys):
    figure = Figure()
    analysis.plot_time_distance(traced(named_stations("三宮", "新神戸")), ax=figure.subplots())
    assert not draw(figure)
    families = figure.axes[0].get_yticklabels()[0].get_fontfamily()
    is_drawn = any("神" in fonts._letters(fonts._file_of(family)) for family in families)
    assert is_drawn != ("Noto Sans CJK" in capsys.readouterr().err)


def test_a_missing_font_is_named_once(traced, capsys, monkeypatch):
    for name, value in {
        "_family_with": lambda _: None,
        "_fallbacks": [],
        "_missing": set(),
    }.items():
        monkeypatch.setattr(fonts, name, value)
    matplotlib.rcParams["font.family"] = ["DejaVu Sans"]
    trace = traced(named_stations("三宮", "新神戸"))
    assert not draw(analysis.plot_time_distance(trace)) + draw(analysis.plot_speed(trace))
    assert capsys.readouterr().err.count("install Noto Sans CJK") == 1


def test_the_diagram_of_a_lap_ends_at_the_station_where_it_began(ring):
    for trip in ("local-F1", "local-R1"):
        ax = analysis.plot_time_distance(ring, trip=trip).axes[0]
        assert ax.get_title("left") == "Depot Gate to Depot Gate"
        assert ax.get_yticks()[[0, -1]] == pytest.approx([0, 35])


def test_the_diagram_of_many_laps_shows_the_ring_once(tmp_path):
    laps = small_scenario(METRO, (0, 1000, 2000), {"ring_length_m": 3000}, {"laps": 4})
    figure = analysis.plot_time_distance(sim.run(laps, out=tmp_path / "run.h5"), trip="main-F1")
    assert figure.axes[0].get_yticks() == pytest.approx([0, 1, 2, 3])


def test_runs_with_other_feeders_and_caps_share_a_plot(tmp_path):
    capped = small_scenario(feeders={"north": {"line": "line", "cap_kw": 900}})
    lower = small_scenario(feeders={"north": {"line": "line", "cap_kw": 700}})
    runs = [
        sim.run(scenario, out=tmp_path / f"{number}.h5")
        for number, scenario in enumerate([capped, lower, small_scenario()])
    ]
    assert analysis.plot_power(runs[:2]).axes[0].get_title("left") == "Feeder north"
    assert analysis.plot_power(runs).axes[0].get_title("left") == "Whole system"
    caps = analysis.plot_load_duration(runs[:2], "north").axes[0].lines[2:]
    assert [line.get_ydata()[0] for line in caps] == [700, 900]


def test_a_run_without_trains_has_no_diagram(tmp_path):
    run = sim.run(small_scenario(cancelled=["main-F1"]), out=tmp_path / "run.h5")
    with pytest.raises(sim.InputError, match="no train ran"):
        analysis.plot_time_distance(run)
