"""Saved runs: the audit, text that stays text, and old formats."""

import csv
import json
import shutil

import pandas as pd
import pytest

import dsnsim
from dsnsim.core.spreadsheet import csv_bytes
from tests.helpers import ROOT, field, scripted, site, table

AWKWARD = ["=SUM(A1)", "$x_1$", "[red]", "007", "NA", "base", "-5", "@home", 'a "b", c;d', "+1", "null"]


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    failures = [{"kind": "exponential", "mean": 900}, *scripted(("s3", 55))]
    scenario = field(
        network={"range": 40},
        radio={"bit_rate": 1e5},
        switching={"wake_energy": 0.5},
        failures=failures,
        policy__wake_delay=1,
    )
    folder = tmp_path_factory.mktemp("saved") / "run"
    dsnsim.simulate(scenario).save(folder)
    assert dsnsim.verify(folder) == []
    return folder


def test_any_altered_figure_of_the_summary_fails_the_audit(saved):
    result = dsnsim.load_result(saved)
    for name, value in dict(result.summary).items():
        if isinstance(value, int | float | None) and name not in (
            "format_version",
            "cover_existed",
            "lost_target_count",
        ):
            result.summary[name] = not value if isinstance(value, bool) else (value or 0) * 1.001 + 1
            assert dsnsim.verify(result), name
            result.summary[name] = value


ALTERATIONS = {
    "power": ("states", "state == 'active'", "power_w", lambda watts: watts * 0.99),
    "state": ("states", "state == 'active'", "state", lambda _: "idle"),
    "heading": ("states", "state == 'active'", "heading_deg", lambda degrees: (degrees + 120) % 360),
    "impossible heading": ("states", "state == 'active'", "heading_deg", lambda degrees: degrees + 1),
    "hop": ("states", "state == 'active' and next_hop != 'base'", "next_hop", lambda _: "base"),
    "no hop": ("states", "state == 'active'", "next_hop", lambda _: None),
    "stranger": ("states", "state == 'active'", "sensor", lambda _: "nobody"),
    "tiling": ("states", "start_s > 0", "start_s", lambda seconds: seconds + 1),
    "revival": ("states", "state == 'failed'", "state", lambda _: "depleted"),
    "failure": ("events", "kind == 'failed'", "time_s", lambda seconds: seconds + 1),
    "switch": ("events", "kind == 'switch'", "energy_j", lambda joules: joules / 2),
    "battery": ("sensors", "id == 's1'", "battery", lambda joules: joules + 1),
    "position": ("targets", "id == 't1'", "x", lambda metres: metres + 5),
    "target": ("target_coverage", "covered_s > 0", "covered_s", lambda seconds: seconds + 1),
    **{
        name: ("trace", "time_s > 0", name, lambda value: value + 1)
        for name in "active dead power_w pc_w energy_left_j covered_share qbi di cq".split()
    },
}


@pytest.mark.parametrize("alteration", ALTERATIONS)
def test_an_altered_table_fails_the_audit(saved, cli, tmp_path, alteration):
    name, query, column, alter = ALTERATIONS[alteration]
    folder = shutil.copytree(saved, tmp_path / "copy")
    frame = getattr(dsnsim.load_result(folder), name)
    row = frame.query(query).index[0]
    frame.loc[row, column] = alter(frame.loc[row, column])
    (folder / f"{name}.csv").write_bytes(csv_bytes(frame))
    status, _, complaint = cli("verify", folder)
    assert status == 1 and "fails the audit" in complaint


@pytest.mark.parametrize("format", ["csv", "parquet"])
def test_ids_come_back_unchanged_and_never_as_formulas(tmp_path, format):
    sensors = [{"id": name, "x": 4 * (place + 1), "y": 0} for place, name in enumerate(AWKWARD)]
    result = dsnsim.simulate(
        site(sensors, [{"id": "=1+1", "x": 45, "y": 0}], network={"base_station": [0, 0], "range": 5}), "all-on"
    )
    result.save(tmp_path / "run", format=format)
    loaded = dsnsim.load_result(tmp_path / "run")
    assert loaded.sensors["id"].tolist() == loaded.states["sensor"].tolist() == AWKWARD and loaded.targets[
        "id"
    ].tolist() == ["=1+1"]
    assert loaded.states["next_hop"].tolist() == ["base_station", *AWKWARD[:-1]] and dsnsim.verify(loaded) == []
    cells = [
        cell
        for path in (tmp_path / "run").glob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    ]
    assert "'=SUM(A1)" in cells and not any(cell.startswith(("=", "@", "+")) for cell in cells)


def test_a_newer_or_damaged_folder_is_refused_in_words(saved, tmp_path):
    folder = shutil.copytree(saved, tmp_path / "copy")
    (folder / "trace.csv").write_text("time_s\n1\n")
    with pytest.raises(dsnsim.InputError, match=r"trace\.csv: is missing or damaged"):
        dsnsim.load_result(folder)
    (folder / "summary.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(dsnsim.InputError, match="Upgrade dsnsim"):
        dsnsim.load_result(folder)


@pytest.mark.parametrize(("version", "runs"), [(1, 8), (2, 12), (3, 12), (4, 12)])
def test_each_stored_format_opens_whole(version, runs, tmp_path):
    """These folders stand for what users have stored: add new ones beside them, and never rewrite them."""
    stored = shutil.copytree(ROOT / "tests" / "stored" / f"format-{version}", tmp_path / "stored")
    result, study = dsnsim.load_result(stored / "run"), dsnsim.load_result(stored / "study")
    assert dsnsim.verify(result) == [] and len(result.states) == len(pd.read_csv(stored / "run" / "states.csv"))
    assert dsnsim.simulate(stored / "run" / "scenario.toml").lifetime_s == pytest.approx(result.lifetime_s)
    assert dsnsim.verify(stored / "study") == []
    assert len(study.runs) == runs and study.comparison["mean"].notna().all()
    assert all(dsnsim.write_report(each, tmp_path).stat().st_size > 10_000 for each in (result, study))


def test_a_stored_site_with_obstacles_and_terrain_opens_whole():
    folder = ROOT / "tests" / "stored" / "format-2" / "site"
    result = dsnsim.load_result(folder)
    assert dsnsim.verify(result) == [] and result.sensors["height"][0] == 9
    assert dsnsim.simulate(folder / "scenario.toml").lifetime_s == pytest.approx(result.lifetime_s)


def test_a_stored_protocol_and_labelled_policies_open_whole():
    folder = ROOT / "tests" / "stored" / "format-2"
    result, study = dsnsim.load_result(folder / "clusters"), dsnsim.load_result(folder / "policies")
    assert dsnsim.verify(result) == [] and result.states["fuses"].any() and result.gathers_data
    assert dsnsim.verify(folder / "policies") == [] and study.solvers == ["leach", "chain"]


def test_stored_chances_histories_and_losses_open_whole():
    folders = [ROOT / "tests" / "stored" / "format-4" / name for name in ("chances", "solves", "critical")]
    run, study, losses = map(dsnsim.load_result, folders)
    assert [dsnsim.verify(folder) for folder in folders] == [[], [], []]
    assert run.summary["min_detection_chance"] >= 0.8 and "range_m" in run.states
    assert set(study.histories["solver"]) == {"priority-ga"} and len(study.pairs) == 1
    assert len(losses.sensors) == 4 and losses.fewest_failures == len(losses.cut)


def test_a_stored_run_with_a_process_opens_without_its_code():
    result = dsnsim.load_result(ROOT / "tests" / "stored" / "format-3" / "charged")
    assert dsnsim.verify(result) == []
    assert result.recharges == (result.events["kind"] == "recharged").sum() > 0


def test_a_coverage_table_is_saved_with_its_run(tmp_path):
    result = dsnsim.simulate(
        table([("=a", "t", "north", 0.5), ("=a", "u", "2", 1), ("b", "t", "", 1), ("c", "u", "", 1)])
    )
    result.save(tmp_path / "run")
    assert result.lifetime_s == 100 and dsnsim.verify(tmp_path / "run") == []
    assert dsnsim.simulate(tmp_path / "run" / "scenario.toml").states.equals(result.states)
