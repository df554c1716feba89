import base64
import io
from html.parser import HTMLParser

import pandas as pd
import pytest
from PIL import Image

from railwatt import analysis, scenarios, sim
from railwatt.analysis.report import pictures
from railwatt.analysis.report.answer import answer_of
from railwatt.analysis.report.contents import supply_parts
from support import small_scenario

MARKUP = '<script>alert("x")</script>'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = [], [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data.strip())


@pytest.fixture(autouse=True)
def small_pictures(monkeypatch):
    monkeypatch.setattr(pictures, "_DPI", 40)


def test_a_comparison_is_reported_in_one_offline_file(cli, tmp_path):
    path = tmp_path / "report.html"
    specs = ["-c", "none", "-c", "fuzzy-notch", "-c", "none"]
    done = cli("compare", "three-trains", *specs, "-j", 1, "--report", path, "--json")
    assert len(done.json()) == 3
    page = Page(path)
    headings = {"Power against the cap", "Time and distance", "Run curves", "Assumptions"}
    assert headings | {"3,600", "-27", "stock.five-cars"} <= set(page.texts)
    assert page.tags.count("img") == 6
    assert all(link.startswith(("#", "data:image/png")) for link in page.links)


def test_names_stay_text_and_extra_sections_are_shown(traced, tmp_path):
    scenario = small_scenario(
        line={"stations": [[MARKUP, 0], ["B", 900]]},
        name=MARKUP,
        description=MARKUP,
        feeders={MARKUP: {"line": "line", "cap_kw": 900}},
    )
    parts = [MARKUP, {MARKUP: MARKUP}, pd.DataFrame({MARKUP: [MARKUP], "saved_kwh": [1234.4]})]
    path = tmp_path / "report.html"
    sections = [analysis.ReportSection(MARKUP, parts)]
    analysis.write_report({MARKUP: traced(scenario)}, path, sections=sections)
    page = Page(path)
    assert "script" not in page.tags
    assert page.texts.count(MARKUP) >= 12 and "1,234" in page.texts


def test_traces_of_different_railways_share_a_report(cli, tmp_path):
    sim.run(scenarios.load("three-trains"), out=tmp_path / "paper.h5")
    sim.run(small_scenario(stations_m=(0, 800, 1900)), out=tmp_path / "mine.h5")
    done = cli("report", tmp_path / "paper.h5", tmp_path / "mine.h5", "--out", tmp_path / "r.html")
    assert done.code == 0
    assert "The scenario of mine differs from that of paper." in Page(tmp_path / "r.html").texts


def test_a_run_with_no_trains_still_has_a_report(cli, tmp_path):
    cancel = ["--set", 'cancelled=["1","2","3"]']
    assert cli("run", "three-trains", *cancel, "--report", tmp_path / "r.html").code == 0
    assert "Trips cancelled" in Page(tmp_path / "r.html").texts


def test_a_report_never_replaces_a_trace(cli, tmp_path):
    path = tmp_path / "run.h5"
    sim.run(small_scenario(), out=path)
    done = cli("report", path, "--out", path)
    assert done.code == 2 and "would replace the input" in done.err
    assert analysis.open_trace(path).summary["trips_completed"] == 1


def summary(kwh, **others):
    usual = {"trips_completed": 100, "mean_delay_s": 1.0, "over_cap_s": 0.0}
    return usual | {"supplied_kwh": kwh} | others


def test_the_answer_gives_the_saving_its_price_and_how_sure_it_is():
    """Savings of 90, 100 and 110 have a standard error of 5.77, and Student's t is 4.30."""
    today = summary(1000.0, cost=200.0, co2_kg=4000.0, passenger_hours=500.0, over_cap_s=9.0)
    thin = {"cost": 170.0, "co2_kg": 2500.0, "passenger_hours": 510.0, "trips_completed": 96}
    runs = {"today": [today] * 3, "thin": [summary(kwh, **thin) for kwh in (910.0, 900.0, 890.0)]}
    assert answer_of(analysis.Comparison(runs, window=(3600, 7200), currency="EUR")) == (
        "Compared with today (1,000 kWh in 01:00-02:00), thin uses 10.0% ± 2.5% less energy, cuts "
        "the bill by 30.00 EUR (15.0%) and avoids 1.5 t of CO₂, with 2.0% more passenger time and "
        "4 fewer trips.\nOnly thin stays under every power cap. These are means of 3 simulated "
        "days, and ± is the 95% confidence interval."
    )


def test_a_report_opens_with_its_answer_and_the_scenarios_description(traced, tmp_path):
    trace = traced(small_scenario(description="The train is invented."))
    analysis.write_report(trace, tmp_path / "r.html")
    texts = [text for text in Page(tmp_path / "r.html").texts if text]
    opening = texts[: texts.index("Results")]
    assert "The train is invented." in opening
    takes = f"Running 1 trip takes {trace.summary['supplied_kwh']:.2f} kWh"
    assert any(text.startswith(takes) for text in opening)


def test_a_phone_gets_its_own_picture_and_the_figure_keeps_its_size(traced):
    figure = analysis.plot_power(traced(small_scenario()))
    size_in = figure.get_size_inches().tolist()
    drawn = pictures.pictures_of(figure)
    widths = {
        key: Image.open(io.BytesIO(base64.b64decode(png))).width for key, png in drawn.items()
    }
    assert widths["narrow"] < 0.6 * widths["wide"]
    assert figure.get_size_inches().tolist() == size_in


@pytest.mark.parametrize("kind", ["dc", "ac"])
def test_runs_on_a_network_share_the_axes_of_their_lowest_voltages(kind, traced):
    def run(ohm):
        network = {"nominal_v": 1500, "source_ohm": ohm, "loop_ohm_per_km": ohm}
        if kind == "ac":
            pair = [50 * ohm, 100 * ohm]
            network = {"nominal_v": 25_000, "source_ohm": pair, "loop_ohm_per_km": pair}
        return traced(small_scenario(supply={kind: network | {"substations_m": [0]}}))

    traces = {"strong": run(0.02), "weak": run(0.06)}
    voltages, _ = supply_parts(traces, None)
    lowest_v = {line.get_label(): line.get_ydata().min() for line in voltages.axes[0].lines}
    del lowest_v["Substation"]
    assert lowest_v == pytest.approx({n: t.summary["min_voltage_v"] for n, t in traces.items()})
    assert lowest_v["weak"] < lowest_v["strong"]
