"""The folders of `size` and `design` open again, and an edited one fails `verify`."""

import json
import shutil

import pandas as pd
import pytest

import dsnsim
from tests.helpers import ROOT, field, site, stacked

FORMAT_2 = ROOT / "tests" / "stored" / "format-2"


@pytest.fixture(scope="module")
def answers(tmp_path_factory):
    """Each with its folder."""
    scenario = field(3, 1, sensors__range=150, failures=[{"kind": "exponential", "mean": 900}])
    home, quick = tmp_path_factory.mktemp("answers"), {"runs": 4, "confidence": 0.6, "jobs": 1}
    sizing = dsnsim.size(scenario, "sensors.battery", ("0.01 Wh", "0.2 Wh"), 200, out=home / "size", **quick)
    design = dsnsim.design(scenario, 50, add=1, goal=200, out=home / "design", **quick)
    return {"size": (sizing, home / "size"), "design": (design, home / "design")}


@pytest.fixture(params=["format-2", "format-3", "format-4", "this release"])
def copy_of(request, tmp_path):
    def copy(command):
        stored = FORMAT_2.with_name(request.param) / command
        source = request.getfixturevalue("answers")[command][1] if request.param == "this release" else stored
        return shutil.copytree(source, tmp_path / command)

    return copy


@pytest.mark.parametrize("command", ["size", "design"])
def test_an_answer_opens_as_it_was_given(answers, command):
    answer, folder = answers[command]
    assert dsnsim.load_result(folder).to_dict() == answer.to_dict()


@pytest.mark.parametrize("command", ["size", "design"])
def test_it_passes(copy_of, command):
    assert dsnsim.verify(copy_of(command)) == []


def test_a_sizing_of_format_2_is_shown_in_its_own_unit():
    sizing = dsnsim.load_result(FORMAT_2 / "size")
    assert sizing.value == 1.5 * 3600
    assert "answer: 1.5 Wh" in [text.get_text() for text in legend_of(dsnsim.plots.chance(sizing))]


def legend_of(ax):
    return (ax.get_legend() or ax.figure.legends[0]).get_texts()


def test_a_design_of_format_2_has_its_scenario():
    assert len(dsnsim.simulate(dsnsim.load_result(FORMAT_2 / "design").scenario).sensors) == 4 + 2


@pytest.mark.slow
@pytest.mark.parametrize("command", ["size", "design"])
def test_the_report_is_written_again(cli, copy_of, command, tmp_path):
    assert cli("report", folder := copy_of(command))[0] == 0
    assert dsnsim.load_result(folder).explanation[-40:] in (folder / "report.html").read_text()


@pytest.mark.parametrize(
    ("command", "name"),
    [("size", name) for name in ("value", "nearest", "chance", "chance_low", "runs", "monotone", "exact")]
    + [("design", name) for name in ("cost", "before_s", "after_s", "chance", "ceiling_s", "met")],
)
def test_an_edited_answer_fails(copy_of, command, name):
    path = copy_of(command) / f"{command}.json"
    stored = json.loads(path.read_text())
    path.write_text(
        json.dumps(stored | {name: not stored[name] if type(stored[name]) is bool else stored[name] * 9 + 1})
    )
    assert dsnsim.verify(path.parent)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("command", "table", "column"),
    [
        ("size", "tried", "attained"),
        ("size", "tried", "chance_high"),
        ("design", "added", "x"),
        ("design", "spending", "life_s"),
        ("design", "lives", "after_s"),
    ],
)
def test_an_edited_table_fails_even_if_the_answer_is_edited_to_match(copy_of, command, table, column):
    folder = copy_of(command)
    rows = pd.read_csv(folder / f"{table}.csv", float_precision="round_trip" if pd.__version__ < "3.1" else None)
    rows.loc[0, column] *= 0.5
    rows.to_csv(folder / f"{table}.csv", index=False)
    stored = json.loads((folder / f"{command}.json").read_text())
    if table in stored:
        stored[table][0][column] *= 0.5
    (folder / f"{command}.json").write_text(json.dumps(stored))
    assert any(problem.startswith(f"{table}.csv") for problem in dsnsim.verify(folder))


@pytest.mark.parametrize("command", ["size", "design"])
def test_an_edited_scenario_fails(answers, command, tmp_path):
    path = shutil.copytree(answers[command][1], tmp_path / "copy") / "scenario.toml"
    path.write_text(path.read_text().replace("active = 1.0", "active = 30.0"))
    assert "gives another run" in dsnsim.verify(path.parent)[0]


@pytest.mark.slow
@pytest.mark.parametrize(
    "ask",
    [
        lambda out: dsnsim.size(stacked(2), "sensors.battery", (1, 2), 900, out=out, jobs=1),
        lambda out: dsnsim.size(stacked(2, stop__horizon=300), "sensors.battery", (1, 900), "90 %", out=out, jobs=1),
        lambda out: dsnsim.design(field(0, 1, sensors__range=1), 50, add=1, out=out, jobs=1),
        lambda out: dsnsim.design(field(0, 1, sensors__range=150), 50, goal=150, out=out, jobs=1),
        lambda out: dsnsim.design(
            site([{"x": 1, "y": 0, "battery": "mains"}], field={"width": 4, "height": 4}), 4, goal=50, out=out, jobs=1
        ),
    ],
    ids=["out of reach", "availability", "no sensor", "from nothing", "endless"],
)
def test_an_unusual_answer_opens_and_passes(ask, tmp_path):
    assert ask(tmp_path).to_dict() == dsnsim.load_result(tmp_path).to_dict()
    assert dsnsim.verify(tmp_path) == []
