"""A result is saved wherever it can be written, whole or not at all."""

import errno
from pathlib import Path

import pytest

import dsnsim
from dsnsim.core.folders import whole_folder
from tests.helpers import field


@pytest.fixture(params=["mount point", "read-only parent", "sticky parent"])
def volume(request, tmp_path, monkeypatch):
    """An empty folder that cannot be renamed. Root ignores permissions, so the refusals are simulated."""
    folder, rename, mkdir = tmp_path / "parent" / "volume", Path.rename, Path.mkdir
    (folder / "lost+found").mkdir(parents=True)

    def guarded_rename(source, destination):
        if folder in (source, destination):
            raise OSError(errno.EBUSY, "refused")
        if request.param != "sticky parent" and (folder in source.parents) != (folder in destination.parents):
            raise OSError(errno.EXDEV if request.param == "mount point" else errno.EROFS, "refused")
        return rename(source, destination)

    def guarded_mkdir(path, *arguments, **options):
        if request.param == "read-only parent" and path.parent == folder.parent and not path.exists():
            raise OSError(errno.EROFS, "refused")
        return mkdir(path, *arguments, **options)

    monkeypatch.setattr(Path, "rename", guarded_rename)
    monkeypatch.setattr(Path, "mkdir", guarded_mkdir)
    yield folder
    assert list(folder.parent.iterdir()) == [folder] and (folder / "lost+found").is_dir()
    assert not list(folder.glob(".dsnsim-*"))


def test_a_run_is_saved_and_replaced_in_place(volume):
    dsnsim.simulate(field(seed=1)).save(volume, format="parquet")
    with pytest.raises(dsnsim.InputError, match="--force"):
        dsnsim.simulate(field(seed=2)).save(volume)
    dsnsim.simulate(field(seed=2)).save(volume, force=True)
    stored = dsnsim.load_result(volume)
    assert stored.seed == 2 and dsnsim.verify(stored) == [] and not list(volume.glob("*.parquet"))


def test_a_study_is_saved_extended_and_replaced_in_place(volume):
    for solver, runs, force in (("greedy", 1, False), ("greedy", 2, False), ("random", 1, True)):
        dsnsim.compare(field(), [solver], runs=runs, out=volume, jobs=1, force=force)
        assert dsnsim.load_result(volume).runs["solver"].tolist() == [solver] * runs


def test_a_failed_replacement_puts_the_old_result_back(volume, monkeypatch):
    dsnsim.simulate(field(seed=1)).save(volume)
    before, rename = {path: path.read_bytes() for path in volume.glob("*.*")}, Path.rename

    def fail_at_the_last(source, destination):
        if source.name == "summary.json" and source.parent.suffix == ".draft":
            raise OSError(errno.EIO, "the disk failed")
        return rename(source, destination)

    monkeypatch.setattr(Path, "rename", fail_at_the_last)
    with pytest.raises(OSError, match="the disk failed"):
        dsnsim.simulate(field(seed=2)).save(volume, force=True)
    assert {path: path.read_bytes() for path in volume.glob("*.*")} == before


def test_a_draft_left_in_a_folder_does_not_bar_it(tmp_path):
    with whole_folder(tmp_path, force=False) as draft:
        left_behind = draft.name
    (tmp_path / left_behind).mkdir()
    dsnsim.simulate(field()).save(tmp_path)
    assert dsnsim.verify(dsnsim.load_result(tmp_path)) == []
