"""The audit of a study's folder, and studies that an earlier release stored."""

import shutil

import pandas as pd
import pytest

import dsnsim
from dsnsim.study.audit import audit_study
from tests.helpers import ROOT, field


class Flaky:
    def solve(self, problem, rng):
        raise RuntimeError("no")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    scenario = field(failures=[{"kind": "exponential", "mean": 600}], stop__horizon=350)
    folder, solvers = tmp_path_factory.mktemp("audited") / "study", {"=a": "greedy", "7": "all-on"}
    dsnsim.compare(scenario, solvers, runs=4, vary={"policy.round": ["1 min"]}, out=folder, jobs=1)
    return folder


@pytest.fixture
def folder(original, tmp_path):
    return shutil.copytree(original, tmp_path / "study")


@pytest.fixture
def stored(tmp_path):
    return shutil.copytree(ROOT / "tests" / "stored" / "format-1" / "study", tmp_path / "stored")


def edit(path, **cells):
    """In the second row."""
    table = pd.read_csv(path, dtype=object, keep_default_na=False)
    table.loc[1, list(cells)] = [str(value) for value in cells.values()]
    table.to_csv(path, index=False)


def test_an_honest_study_passes_and_is_left_as_it_was(folder):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert audit_study(folder) == ([], []) and before == {path: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("mode", "solvers"), [("solve", ["greedy", Flaky]), ("lifetime", ["greedy", Flaky]), ("lifetime", [Flaky])]
)
def test_runs_that_raised_are_no_fault_of_the_folder(mode, solvers, tmp_path):
    study = dsnsim.compare(field(), solvers, runs=2, mode=mode, out=tmp_path / "out", jobs=1)
    assert study.runs["error"].notna().sum() == 2
    assert audit_study(tmp_path / "out") == ([], ["2 runs raised an error, and left no figures."])
    assert "2 of the runs" in dsnsim.write_report(dsnsim.load_result(tmp_path / "out"), tmp_path).read_text()


@pytest.mark.parametrize("name", ["runs.csv", "comparison.csv"])
@pytest.mark.slow
def test_an_edit_of_any_column_is_caught(folder, name):
    honest = (folder / name).read_bytes()
    for column in pd.read_csv(folder / name).columns:
        edit(folder / name, **{column: 3.5})
        assert audit_study(folder)[0], column
        (folder / name).write_bytes(honest)


@pytest.mark.parametrize(
    ("name", "change", "named"),
    [
        ("runs.csv", lambda content: content[: content.rindex(b"\n", 0, -1) + 1], "other rows"),
        ("scenario-0.toml", lambda content: content.replace(b"seed = 1", b"seed = 2"), "seed is"),
        ("journal.sqlite", lambda content: content[:200], "damaged"),
        ("comparison.tex", lambda content: content.replace(b"100", b"101"), "comparison.tex"),
    ],
)
def test_other_damage_is_named(folder, name, change, named):
    (folder / name).write_bytes(change((folder / name).read_bytes()))
    assert named in audit_study(folder)[0][0]


def test_without_a_journal_it_says_what_is_unchecked(folder):
    (folder / "journal.sqlite").unlink()
    problems, (unchecked,) = audit_study(folder)
    assert not problems and "no journal.sqlite" in unchecked


def test_another_releases_study_is_checked_as_far_as_it_can_be(stored):
    problems, (unchecked,) = audit_study(stored)
    assert not problems and "0.1.0" in unchecked
    edit(stored / "comparison.csv", difference=-1)
    assert "difference is -1" in audit_study(stored)[0][0]


def test_a_study_of_format_1_keeps_its_figures_and_their_meaning(stored):
    study = dsnsim.load_result(stored)
    pd.testing.assert_frame_equal(study.comparison, pd.read_csv(stored / "comparison.csv"), check_dtype=False)
    page = dsnsim.write_report(study, stored).read_text()
    assert "dsnsim 0.1" in page and "runs still going" in page and "counts as uncovered" not in page


def test_format_1s_certainty_about_equal_differences_is_not_repeated(stored):
    edit(stored / "comparison.csv", difference=5, difference_low=5, difference_high=5, p_value=0, p_adjusted=0)
    assert "Adjusted p" not in dsnsim.load_result(stored).to_markdown()
