"""Whatever writes a folder heeds its lock, and leaves the old answer whole until the new one is."""

import errno
import itertools
import os
import shutil
from pathlib import Path

import pytest

import dsnsim
from dsnsim.core.folders import held, mend
from dsnsim.report import pages

SITE = """
field = {width = 4, height = 4}
sensors = {count = 2, range = 9, battery = 100}
targets = {count = 1}
power = {active = 1, idle = 0, sleep = 0}
failures = [{kind = "exponential", mean = 400}]
"""
QUICK = "--jobs", 1, "--no-plots", "-o", "out"
ASKS = {
    "compare": ("compare", "site.toml", *QUICK),
    "size": ("size", "site.toml", "--key", "sensors.count", "--between", 1, 2, "--goal", 50, *QUICK),
    "design": ("design", "site.toml", "--candidates", 4, "--add", 1, *QUICK),
}
TABLES = {"compare": "runs.csv", "size": "size.json", "design": "design.json"}
RUN = "run", "site.toml", "--no-plots", "-o", "out"


@pytest.fixture(autouse=True)
def site(tmp_path):
    (tmp_path / "site.toml").write_text(SITE)


def shown(folder="out"):
    names = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return {name: (folder / name).read_bytes() for name in names if not name.parts[0].startswith(".")}


@pytest.fixture
def interrupted(cli, monkeypatch):
    """Runs a command, with Ctrl-C in its second run."""

    def run(*words):
        calls, execute = itertools.count(), dsnsim.study.executors.execute

        def until_the_second(task):
            if next(calls):
                raise KeyboardInterrupt
            return execute(task)

        with monkeypatch.context() as patch:
            patch.setattr("dsnsim.study.executors.execute", until_the_second)
            return cli(*words)[2]

    return run


@pytest.mark.slow
@pytest.mark.parametrize("more", [(), ("--force", "--seed", 5)])
@pytest.mark.parametrize("command", ASKS)
def test_an_interrupted_repeat_leaves_the_answer_and_resumes(cli, interrupted, command, more):
    cli(*ASKS[command], "--runs", 2)
    before, again = shown(), (*ASKS[command], "--runs", 4)
    assert "untouched" in interrupted(*again, *more)
    assert shown() == before
    assert ("Reused 1 run " in cli(*again, *more[1:])[2]) == bool(more)
    cli(*again[:-3], "fresh", *again[-2:], *more[1:])
    assert Path("out", TABLES[command]).read_bytes() == Path("fresh", TABLES[command]).read_bytes()
    assert dsnsim.verify("out") == []
    assert not list(Path("out").glob(".*"))


def test_with_no_earlier_answer_nothing_is_called_untouched(interrupted):
    assert "untouched" not in interrupted(*ASKS["compare"])


def test_an_interrupted_extension_may_be_cut_short(cli, interrupted):
    cli(*ASKS["compare"], "--runs", 2)
    interrupted(*ASKS["compare"], "--runs", 50)
    assert "Reused 3 runs" in cli(*ASKS["compare"], "--runs", 3)[2]


def test_the_report_is_part_of_the_answer(cli, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    cli(*ASKS["compare"], "--runs", 2)
    before = shown()
    monkeypatch.setattr("dsnsim.report.gallery.study_gallery", lambda study: [])
    monkeypatch.setattr(pages, "study_page", interrupt)
    assert cli("compare", "site.toml", "--jobs", 1, "--runs", 3, "-o", "out")[0] == 1
    assert shown() == before


def test_more_runs_keep_a_users_notes_and_drop_the_old_report(cli):
    cli(*ASKS["compare"], "--runs", 1)
    for name in ("notes.txt", "report.html"):
        Path("out", name).write_text("old")
    cli(*ASKS["compare"], "--runs", 2)
    assert [name.name for name, content in shown().items() if content == b"old"] == ["notes.txt"]


@pytest.mark.parametrize(
    "words",
    [
        (*RUN, "--force"),
        *((*ask, "--force") for ask in ASKS.values()),
        ("report", "out"),
        ("check", "site.toml", "--coverage", "out/sight.csv"),
        ("init", "-o", "out/new.toml"),
    ],
    ids=lambda words: words[0],
)
def test_every_writer_heeds_the_lock(cli, words):
    cli(*RUN)
    before = shown()
    with held(Path("out")):
        status, _, complaint = cli(*words)
    assert (status, "another process" in complaint) == (2, True)
    assert shown() == before


@pytest.mark.parametrize("place", ["out", "out/inner"])
def test_a_study_at_work_is_not_replaced_from_python(cli, place):
    result = dsnsim.simulate("site.toml")
    result.save("out")

    def intrude(done, total):
        with pytest.raises(dsnsim.InputError, match="another process"):
            result.save("out", force=True)

    dsnsim.compare("site.toml", runs=1, out=place, jobs=1, force=True, progress=intrude)
    assert dsnsim.verify(place) == []


@pytest.mark.slow
@pytest.mark.parametrize("words", [RUN, *((*ask, "--runs", 2) for ask in ASKS.values())], ids=lambda words: words[0])
def test_a_full_disk_names_the_folder_and_harms_nothing(cli, monkeypatch, words):
    cli(*words)
    before, write = shown(), Path.write_bytes

    def fill_up(path, content):
        if path.name == "scenario.toml":
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(path, content)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    status, _, complaint = cli(*words, "--force")
    assert (status, "out: cannot be written" in complaint, "Free some space" in complaint) == (1, True, True)
    assert shown() == before


@pytest.mark.parametrize("replaces_all", [True, False])
def test_a_kill_at_any_step_of_the_swap_leaves_the_old_or_the_new(tmp_path, monkeypatch, replaces_all):
    def fill(folder, names, text):
        for name in names:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(f'{{"format_version": 3, "versions": {{"dsnsim": "{text}"}}}}')

    fill(folder := tmp_path / "out", ["summary.json", "a", "b", "plots/p", "plots/q"], "old")
    old, rename, killed = shown(folder), Path.rename, []

    def leave_a_copy(source, destination):
        killed.append(shutil.copytree(folder, tmp_path / f"killed-{len(killed)}"))
        return rename(source, destination)

    with monkeypatch.context() as patch, held(folder) as hold, hold.draft(["b"], replaces_all) as draft:
        fill(draft, ["summary.json", "a", "c", "plots/p"], "new")
        patch.setattr(Path, "rename", leave_a_copy)
    for copy in killed:
        mend(copy)
    ends = [[old, shown(folder)].index(shown(copy)) for copy in killed]
    assert ends == sorted(ends)
    assert set(ends) == {0, 1}


def test_a_design_of_a_design_keeps_its_input(cli, interrupted):
    cli(*ASKS["design"], "--runs", 2)
    before, again = shown(), ("design", "out/scenario.toml", *ASKS["design"][2:], "--runs", 2, "--force")
    interrupted(*again)
    assert shown() == before
    cli(*again)
    assert len(dsnsim.simulate("out/scenario.toml").sensors) == 4
    assert len(dsnsim.simulate("out/previous/scenario.toml").sensors) == 3


def test_an_input_that_is_not_in_the_way_stays_where_it_is(cli):
    cli(*RUN)
    shutil.move("site.toml", "out/mine.toml")
    cli("run", "out/mine.toml", *RUN[2:], "--force")
    assert Path("out/mine.toml").read_text() == SITE


def test_rerun_does_not_replace_its_study(cli):
    cli(*ASKS["compare"], "--runs", 1)
    assert cli("rerun", "out", "--solver", "greedy", "--replication", 0, "-o", "out", "--force")[0] == 2
