"""The replay, played in headless Chromium with the network off."""

import shutil

import numpy as np
import pytest

from railwatt import analysis, scenarios, sim
from railwatt.analysis.player import page as page_module
from railwatt.analysis.player.network_map import network_map
from railwatt.sim.clock import format_clock, parse_clock
from support import ROOT, shared, small_scenario

MARKUP = '<b>&"=1+1'
CLOSING = "</script><!--"
DC = {"nominal_v": 1500, "source_ohm": 0.03, "loop_ohm_per_km": 0.04, "substations_m": [0, 3000]}


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("the replay's tests need chromium on PATH")
    # Playwright's own flags already turn off Chromium's background networking.
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(
            executable_path=program, args=["--disable-gpu", "--disable-quic"]
        )


@pytest.fixture
def opened(browser):
    """Open a file. The test fails if the page logs an error, or asks for anything outside it."""
    context = browser.new_context(offline=True, viewport={"width": 1280, "height": 900})
    context.set_default_timeout(300_000)
    faults = []

    def open_file(path, frame=None):
        page = context.new_page()
        page.on("console", lambda line: line.type == "error" and faults.append(line.text))
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", lambda asked: asked.url.startswith("http") and faults.append(asked.url))
        page.goto(path.as_uri())
        inner = page.frames[-1] if frame else page
        inner.wait_for_function("() => !document.getElementById('status').checkVisibility()")
        return inner

    yield open_file
    context.close()
    assert faults == []


@pytest.fixture(scope="module")
def two_runs(tmp_path_factory):
    """Trains both ways on a DC line with awkward names: left alone, and under an enforced cap."""
    folder = tmp_path_factory.mktemp("replay")
    for name, enforce in (("free", False), ("capped", True)):
        scenario = small_scenario(
            line={"stations": [[MARKUP, 0], [CLOSING, 1400], ["東京", 3000]]},
            service={"direction": "both", "departures": ["06:00", "06:03", "06:06"]},
            name=MARKUP,
            description=CLOSING,
            supply={"dc": DC, "cap_kw": 2000, "enforce": enforce},
        )
        sim.run(scenario, out=folder / f"{name}.h5")
    return [analysis.open_trace(folder / f"{name}.h5") for name in ("free", "capped")]


def go_to(page, time_s):
    page.fill("#clock", format_clock(time_s))
    page.press("#clock", "Enter")


def number(panel, selector):
    return float(panel.locator(selector).inner_text().split()[0].replace(",", ""))


def assert_shows(panel, trace, trip, time_s):
    row = trace.trip(trip).set_index("time_s").loc[time_s]
    assert number(panel, ".power") == pytest.approx(row["power_kw"], abs=0.501)
    assert number(panel, ".position") == pytest.approx(row["position_m"], abs=0.051)
    assert number(panel, ".speed") == pytest.approx(row["speed_kmh"], abs=0.051)
    assert number(panel, ".voltage") == pytest.approx(row["voltage_v"], abs=0.501)
    feeder = panel.locator(".feeder").input_value().removeprefix("Feeder ")
    power_kw = trace.power(feeder)["power_kw"][time_s]
    assert number(panel, ".feeder-power") == pytest.approx(power_kw, abs=0.501)


@pytest.mark.slow
def test_two_runs_play_seek_and_show_their_traces(two_runs, opened, cli, tmp_path):
    path = tmp_path / "replay.html"
    done = cli("replay", *(trace.path for trace in two_runs), "--out", path, "--json")
    assert done.json() == {"replay": str(path), "frame_s": 1.0}
    page = opened(path)
    free, capped = page.locator(".run").all()
    assert free.bounding_box()["y"] == capped.bounding_box()["y"]

    # Names stay text: in the title, on the map, on the diagram's axis and in the footer.
    assert page.inner_text("h1") == MARKUP and CLOSING in page.inner_text("footer")
    for chart in (".map", ".diagram"):
        assert {MARKUP, CLOSING, "東京"} <= set(free.locator(f"{chart} text").all_text_contents())
    assert page.locator("b").count() == 0

    # At 06:00:40 one train runs each way, and the forward one is on the left.
    go_to(page, parse_clock("06:00:40"))
    marks = [mark.bounding_box() for mark in free.locator(".map .trace:last-child .point").all()]
    left, _ = sorted(marks, key=lambda box: box["x"])
    page.mouse.click(left["x"] + left["width"] / 2, left["y"] + left["height"] / 2)
    assert capped.locator(".trip").input_value() == "main-F1"
    assert free.locator(".where").inner_text() == f"{MARKUP} → {CLOSING}"

    rows = two_runs[1].trip("main-F1")
    held_s = rows["time_s"][rows["limited_by"] == "cap"].iloc[0]
    braking_s = two_runs[0].trip("main-F1").set_index("time_s")["power_kw"].idxmin()
    for time_s in (braking_s, parse_clock("06:01:07"), held_s):
        go_to(page, time_s)
        for panel, trace in zip((free, capped), two_runs, strict=True):
            assert_shows(panel, trace, "main-F1", time_s)
    assert capped.locator(".limit").inner_text() == "the power cap"
    assert free.locator(".limit").inner_text().startswith("nothing")

    page.locator("#slider").fill(f"{held_s + 20:g}")
    assert page.input_value("#clock") == format_clock(held_s + 20)
    page.click("#play")
    page.wait_for_function("s => document.getElementById('slider').value > s", arg=held_s + 25)
    page.click("#zoom-in")
    if page.inner_text("#play") == "Pause":
        page.click("#play")
    assert parse_clock(page.input_value("#clock")) == float(page.input_value("#slider"))

    # All four charts on the clock zoom together.
    ranges = "() => [...document.querySelectorAll('.diagram, .power-chart')]"
    ranges += ".map(box => box.firstChild.layout.xaxis.range)"
    whole_s = max(trace.end_s for trace in two_runs) - two_runs[0].start_s
    assert np.ptp(page.evaluate(ranges), axis=1) == pytest.approx([whole_s / 2] * 4)
    box = free.locator(".power-chart").bounding_box()
    free.locator(".power-chart").drag_to(
        free.locator(".power-chart"),
        source_position={"x": box["width"] / 2, "y": 50},
        target_position={"x": box["width"] / 2 + 60, "y": 50},
        force=True,
    )
    page.wait_for_function(f"most => ({ranges})().every(([a, b]) => b - a < most)", arg=whole_s / 8)

    page.set_viewport_size({"width": 400, "height": 800})
    page.wait_for_function("() => document.documentElement.scrollWidth <= 400")


@pytest.mark.slow
def test_a_thinned_replay_in_a_notebook_still_shows_true_steps(
    two_runs, opened, tmp_path, monkeypatch
):
    trace = two_runs[0]
    monkeypatch.setattr(page_module, "_MOST_VALUES", 1000)
    replay = analysis.replay(trace, window="06:00:03-06:08")
    assert replay.frame_s == 10
    path = tmp_path / "notebook.html"
    path.write_text(f'<meta charset="utf-8">{replay._repr_html_()}', encoding="utf-8")
    page = opened(path, frame=True)
    assert "one step in every 10 s" in page.inner_text("footer")
    go_to(page, parse_clock("06:03:27"))
    assert page.input_value("#clock") == "06:03:20"
    page.select_option(".trip", "main-R2")
    assert_shows(page, trace, "main-R2", parse_clock("06:03:20"))
    drawn = "() => Math.max(...document.querySelector('.power-chart > div').data[1].y)"
    peak_kw = analysis.peak_kw(trace, feeder="total", window="06:00:10-06:08")
    assert page.evaluate(drawn) == round(peak_kw)


@pytest.mark.slow
def test_the_yizhuang_day_is_whole_and_under_25_mb(opened, traced, tmp_path):
    trace = traced(scenarios.load(shared("scenarios/yizhuang-dc.toml")))
    replay = analysis.replay(trace)
    replay.write(path := tmp_path / "day.html")
    assert replay.frame_s == trace.step_s and path.stat().st_size < 25e6
    page = opened(path)
    for time_s in map(parse_clock, ("06:10:11", "13:33:33", "22:47:05")):
        trip = trace.select(window=(time_s, time_s + 1)).nlargest(1, "power_kw")["trip"].item()
        go_to(page, time_s)
        page.select_option(".trip", trip)
        assert_shows(page, trace, trip, time_s)


def test_what_cannot_be_replayed_says_why(two_runs, cli, tmp_path, monkeypatch):
    trace, path = two_runs[0].path, tmp_path / "replay.html"
    done = cli("replay", trace, "--out", path, "--window", "12:00-13:00")
    assert done.code == 2 and "the run is from 05:59" in done.err
    assert "must end in .html" in cli("replay", trace, "--out", tmp_path / "replay.h5").err
    monkeypatch.setattr(page_module, "MOST_BYTES", 1_000_000)
    done = cli("replay", trace, "--out", path)
    assert done.code == 2 and "--window" in done.err and not path.exists()


def test_a_schematic_ring_is_round_and_a_line_is_straight():
    stations = [["A", 0], ["B", 2000], ["C", 7000]]
    ring = sim.Line.parse({"stations": stations, "ring_length_m": 10_000})
    [drawn] = network_map({"ring": ring})["lines"]
    radii = np.hypot(*(np.array(drawn[key][:-1]) - np.mean(drawn[key][:-1]) for key in "xy"))
    assert radii == pytest.approx(radii.mean(), rel=0.02)
    [drawn] = network_map({"line": sim.Line.parse({"stations": stations})})["lines"]
    assert drawn["x"] == pytest.approx(np.array(drawn["along_m"]) / 1000, abs=1e-3)
    assert np.ptp(drawn["y"]) < 1e-3


def test_coordinates_give_a_map_in_kilometres():
    """At 60° north, a degree of longitude is half of one of latitude: 55.6 km."""
    stations = [
        {"name": name, "position_m": at_m, "latitude_deg": north, "longitude_deg": east}
        for name, at_m, north, east in (("A", 0, 60, 179.5), ("B", 9e4, 61, -179.5))
    ]
    drawn = network_map({"line": sim.Line.parse({"stations": stations})})
    assert not drawn["is_schematic"]
    assert drawn["lines"][0]["x"] + drawn["lines"][0]["y"] == pytest.approx([0, 55.6, 0, 111.2])


@pytest.mark.slow
def test_unlike_runs_share_a_clock(opened, traced, tmp_path):
    """A released trace, one with short steps, and one that lacks the chosen train."""
    old = analysis.open_trace(ROOT / "tests/release/format-1/trace.h5")
    fine = traced(small_scenario(step_s=0.1))
    lacking = traced(small_scenario(service={"departures": [60, 400]}, cancelled=["main-F1"]))
    analysis.replay({"old": old, "fine": fine, "late": lacking}).write(path := tmp_path / "r.html")
    page = opened(path)
    page.fill("#clock", "0:01:12.3")
    page.press("#clock", "Enter")
    _, shown, late = page.locator(".run").all()
    shown.locator(".trip").select_option("main-F1")
    [row] = fine.select(window=(72.3, 72.35)).itertuples()
    assert page.input_value("#clock") == "00:01:12.3"
    assert number(shown, ".position") == pytest.approx(row.position_m, abs=0.051)
    assert late.locator(".hint").inner_text() == "not running now"
