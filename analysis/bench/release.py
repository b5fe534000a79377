"""The headline study's time, against that of release 0.1.0."""

import io
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from analysis.bench.common import Report, timed
from analysis.tables import markdown

_ROOT = Path(__file__).resolve().parents[2]
_RELEASE = "7e002b3"


def is_in_history() -> bool:
    words = ["git", "cat-file", "-e", _RELEASE]
    return shutil.which("git") is not None and subprocess.run(words, cwd=_ROOT, capture_output=True).returncode == 0


def _compare_seconds(tree: Path, *flags: str) -> float:
    """The whole process, importing dsnsim from `tree`."""
    with tempfile.TemporaryDirectory() as scratch:
        words = [sys.executable, "-m", "dsnsim", "compare", "headline", "--no-plots", *flags]
        environment = os.environ | {"PYTHONPATH": str(tree)}
        return timed(lambda: subprocess.run(words, cwd=scratch, env=environment, capture_output=True, check=True))[0]


def _warm_seconds(tree: Path) -> float:
    _compare_seconds(tree, "--runs", "1", "--jobs", "1")
    return _compare_seconds(tree)


def headline_time() -> Report:
    archive = subprocess.check_output(["git", "archive", _RELEASE], cwd=_ROOT)
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(release, filter="data")
        before = _warm_seconds(Path(release))
    now = _warm_seconds(_ROOT)
    table = markdown(["0.1.0, s", "Now, s", "Share"], [[f"{before:.1f}", f"{now:.1f}", f"{now / before:.2f}"]])
    return Report(table, {"the headline study takes at most a third of 0.1.0's time": now <= before / 3})
