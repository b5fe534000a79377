"""A paper's table, in Markdown and in LaTeX."""

import math
import shutil
import subprocess

import pytest

from dsnsim import InputError
from tests.study.made_up import covers, cut, lives, ran, study_of

LABELS = ["*a_1 50% & #2", "[$x^2$] {~} \\bf", 'Müller -- "β" <|>', "Łęk 传感 Ж"]


def rows(markdown):
    head, _, *body = markdown.split("\n\n")[0].splitlines()
    return [line[2:-2].split(" | ") for line in (head, *body)]


@pytest.fixture(scope="module")
def swept():
    """Each three runs have an SD of their step."""
    a, b = lives(8, 10, 12, 100, 103, 106), lives(19, 20, 21, 100.01, 103.01, 106.01)
    a = [run | {"mean_pc_w": 0.002 * number} for number, run in enumerate(a)]
    return study_of(vary={"sensors.count": [50, 100]}, a=a, b=[run | {"mean_pc_w": 0.005} for run in b])


def test_the_key_goes_down_and_the_best_as_shown_are_bold(swept):
    assert rows(swept.to_markdown(rows="sensors.count", columns="solver", metric="lifetime")) == [
        ["Sensors", "a", "b"],
        ["50", "10.0 ± 2.0", "**20.0** ± 1.0"],
        ["100", "**103.0** ± 3.0", "**103.0** ± 3.0"],
    ]
    latex = swept.to_latex(metric="lifetime_s")
    assert r"100 & \textbf{103.0} $\pm$ 3.0 & \textbf{103.0} $\pm$ 3.0 \\" in latex
    assert "Lifetime (s)" in latex and r"Mean $\pm$ SD of 3 runs" in latex


def test_transposed_the_solvers_still_compete_and_less_power_is_better(swept):
    text = swept.to_markdown(rows="solver", metric="mean_pc_w")
    assert rows(text)[1:] == [["a", "**2.0** ± 2.0", "8.0 ± 2.0"], ["b", "5.0 ± 0.0", "**5.0** ± 0.0"]]
    assert (
        "(mW)" in text and "lowest" in text and text == swept.to_markdown(columns="sensors.count", metric="mean_pc_w")
    )
    assert "**" not in swept.to_markdown(metric="end_s")


def test_no_swept_key_is_averaged_away():
    study = study_of(vary={"sensors.count": [5, 6], "policy.round": [60, 90]}, a=lives(1, 2, 3, 4), b=lives(4, 3, 2, 1))
    assert rows(study.to_markdown(rows="sensors.count"))[1:3] == [
        ["5", "60 s", "1", "**4**"],
        ["5", "90 s", "2", "**3**"],
    ]
    assert rows(study.to_markdown("sensors.count", "policy.round"))[1:3] == [
        ["5", "a", "1", "2"],
        ["5", "b", "**4**", "**3**"],
    ]


def test_with_no_sweep_the_solvers_go_down_or_across():
    study = study_of(a=lives(1, 2, 3), b=lives(4, 6, 8))
    assert rows(study.to_markdown(metric="lifetime"))[1:] == [["a", "2.0 ± 1.0"], ["b", "**6.0** ± 2.0"]]
    assert rows(study.to_markdown(columns="solver")) == [["a", "b"], ["2.0 ± 1.0", "**6.0** ± 2.0"]]


def test_censored_and_failed_runs_are_marked():
    failed = ran(math.nan, error="RuntimeError: no")
    study = study_of(horizon_s=100, a=[ran(40), cut(100), cut(100)], b=[failed, *lives(10, 30)], c=[failed] * 3)
    text = study.to_markdown(metric="lifetime")
    assert [row[1] for row in rows(text)[1:]] == ["**80**† (0–100)", "20§ ± 14", "–"]
    assert "Kaplan–Meier mean up to 100 s, with its 95% interval" in text


def test_a_partial_cover_does_not_win_by_its_size():
    study = study_of(mode="solve", a=covers(5, 7), b=covers(8, 10), idle=covers(1, 1, satisfied=False, qbi=0.2))
    assert [row[1] for row in rows(study.to_markdown(rows="solver"))[1:]] == [
        "**6.0** ± 1.4",
        "9.0 ± 1.4",
        "1.0‡ ± 0.0",
    ]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ({"rows": "sensor.count"}, 'Did you mean "sensors.count"'),
        ({"columns": "lifetime_s"}, "metric="),
        ({"rows": "solver", "columns": ["solver"]}, "named twice"),
        ({"metric": "lifetme"}, 'Did you mean "lifetime"'),
        ({"metric": "end_reason"}, "no figure"),
    ],
)
def test_wrong_names_are_refused(swept, arguments, said):
    with pytest.raises(InputError, match=said):
        swept.to_latex(**arguments)


@pytest.mark.slow
@pytest.mark.skipif(not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex and pdftotext")
def test_the_tables_compile_and_labels_stay_text(swept, tmp_path):
    odd = study_of(horizon_s=100, **{label: [*lives(10, 20 + size), cut(100)] for size, label in enumerate(LABELS)})
    tables = [
        odd.to_latex(),
        odd.to_latex(rows="solver"),
        odd.to_latex(columns="solver"),
        swept.to_latex(rows="solver"),
    ]
    start = r"\documentclass{article}\usepackage{booktabs}\pdfpagewidth=50cm\begin{document}"
    (tmp_path / "paper.tex").write_text("\n".join([start, *tables, r"\end{document}"]), encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "-interaction=batchmode", "paper"], cwd=tmp_path, check=True)
    text = subprocess.check_output(["pdftotext", "-layout", "paper.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    assert all(text.count(part) >= 3 for part in ("1 50% & #2", "2$] {", "\\bf", '-- "β"', "[U+4F20]"))
