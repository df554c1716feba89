"""Encodings, and scenarios as Notepad saves them."""

import unicodedata

import pytest

from railwatt import scenarios, sim
from railwatt.scenarios.formats import text
from railwatt.scenarios.formats.documents import read_toml

WESTERN = [
    "Chamartín",
    "King’s Cross",
    "ÁLVARO",
    "Gérard",
    "Å",
    "Köln – Süd",
    "‰",
    "Þórshöfn",
    "Nº 1",
]
JAPANESE = [
    "東京",
    "谷上",
    "さ",
    "三宮・花時計前",
    "ｼﾝｼﾞｭｸ",
    "JR難波",
    "表参道",
    "髙島町",
    "１２３",
    "蕨",
]
SCENARIO = """format = 1
name = "{name}"
[stock.train]
mass_t = 100
max_speed_kmh = 72
max_force_kn = 100
max_deceleration_mps2 = 1
[lines.main]
stations = [["{name}", 0], ["B", 1000]]
[services.all]
line = "main"
stock = "train"
departures = ["5:03"]
"""


@pytest.mark.parametrize(
    ("name", "encoding"), [*((n, "cp1252") for n in WESTERN), *((n, "cp932") for n in JAPANESE)]
)
def test_one_name_is_enough_to_tell_the_code_page(name, encoding):
    content = f"name,position_m\r\n{name},0\r\n"
    assert text.decode(content.encode(encoding), "f") == content


@pytest.mark.parametrize(
    "content",
    [
        "Комсомольская".encode("cp1251"),
        "北京西站".encode("gbk"),
        "新宿三丁目".encode("euc_jp"),
        "Białystok".encode("cp1250"),
        "Zürich Süd".encode() + b"\xff",
    ],
)
def test_other_encodings_are_refused_and_not_misread(content):
    with pytest.raises(sim.InputError, match=r"f: line 2: .*save it as UTF-8"):
        text.decode(b"name\n" + content + b",0\n", "f")


@pytest.mark.parametrize(
    ("name", "encoding"),
    [("Côte 東京", e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")]
    + [("Côte", "cp1252"), ("東京", "cp932")],
)
def test_a_scenario_saved_by_notepad(tmp_path, name, encoding):
    content = SCENARIO.format(name=name)
    (tmp_path / "clean.toml").write_bytes(content.encode())
    (tmp_path / "saved.toml").write_bytes(content.replace("\n", "\r\n").encode(encoding))
    assert scenarios.load(tmp_path / "saved.toml") == scenarios.load(tmp_path / "clean.toml")


def test_accents_are_joined_to_their_letters_and_kanji_are_kept():
    content = unicodedata.normalize("NFD", "Zürich が") + "\ufa10"
    assert text.decode(content.encode(), "f") == "Zürich が\ufa10"


def test_full_width_typing_and_curly_quotes_count_only_outside_strings(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text('a\u3000＝\xa0１２．５  # it’s “so”\nb = “x”\nc = "１ “y”"\n', encoding="utf-8")
    assert read_toml(path) == {"a": 12.5, "b": "x", "c": "１ “y”"}


@pytest.mark.parametrize(
    ("line", "hint"),
    [
        ("max_speed_kmh = 33,3", "decimal point"),
        ("first = 5:03", "in quotes"),
        (r'file = "C:\data\line.json"', "path with /"),
        ("[lines.山手]", "in quotes"),
    ],
)
def test_a_slip_in_toml_gets_its_line_and_a_hint(tmp_path, line, hint):
    (tmp_path / "s.toml").write_text(f"format = 1\n{line}\n", encoding="utf-8")
    with pytest.raises(sim.InputError, match=rf"s\.toml: .*line 2.*{hint}"):
        scenarios.load(tmp_path / "s.toml")


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        (("max_speed_kmh = 72", 'max_speed_kmh = "33,3"'), "has a comma"),
        (("mass_t = 100", "mass_t = 100000"), "not kg"),
        (("mass_t = 100", "mass_t = nan"), "finite"),
    ],
)
def test_a_wrong_number_is_refused_with_its_cause(tmp_path, typed, cause):
    (tmp_path / "s.toml").write_text(SCENARIO.format(name="A").replace(*typed))
    with pytest.raises(sim.InputError, match=rf"s\.toml: stock\.train.*{cause}"):
        scenarios.load(tmp_path / "s.toml")


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as stream:
        stream.truncate(text.MOST_FILE_BYTES + 1)
    with pytest.raises(sim.InputError, match="limit of 200 MB"):
        text.read_text(tmp_path / "big.csv")
