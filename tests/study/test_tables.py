"""Tables and sentences that can go into a paper."""

import pytest

import dsnsim
from dsnsim.study import prose, tables
from dsnsim.study.digits import decimals, fixed
from tests.helpers import field
from tests.study.made_up import lives, row_of, study_of


@pytest.mark.parametrize(
    ("figures", "shown"),
    [
        ((1.351, 0.03685, 2.664), ["1.4", "0.0", "2.7"]),
        ((5123.4, 4800.2, 5446.6), ["5,123", "4,800", "5,447"]),
        ((0.01234, -0.00001, 0.02469), ["0.012", "0.000", "0.025"]),
    ],
)
def test_digits_follow_the_uncertainty(figures, shown):
    assert [fixed(value, decimals(*figures)) for value in figures] == shown


def test_digits_line_up():
    study = study_of(a=lives(101, 102, 103), b=lives(2, 3, 4.1))
    assert [row[2] for row in tables.cells(study)[1:]] == ["102.0 (99.5 to 104.5)", "  3.0 (0.4 to 5.6)"]
    assert r"b & 3 & 3.0 & (0.4 to 5.6) & $-$98.97 & ($-$99.11 to $-$98.82) & $<$ 0.001" in study.to_latex()


def test_no_sentence_calls_a_difference_chance_beside_an_interval_clear_of_0():
    study = study_of(a=lives(10, 10, 10, 10), b=lives(11, 12, 13, 14), c=lives(9, 11, 9, 11.5))
    row, (sentence, doubtful) = row_of(study, "b"), prose.sentences(study)
    assert row["difference_low"] > 0 and row["p_adjusted"] > 0.05
    assert "chance" not in sentence and "corrected" in sentence and "could be chance" in doubtful


def test_two_equal_differences_prove_nothing():
    study = study_of(a=lives(4, 9), b=lives(7, 12))
    assert row_of(study, "b")["p_value"] == 0.5 and "prove nothing" in prose.sentences(study)[0]
    assert "3 to 3" not in study.to_markdown()


def test_varied_keys_are_named_in_words():
    failures = [{"kind": "exponential", "mean": 900}, {"kind": "regional", "radius": 5, "mean": 900}]
    vary = {"failures.0.mean": [800], "failures.1.mean": ["1 h"]}
    header, row = tables.cells(dsnsim.compare(field(failures=failures), runs=1, vary=vary, jobs=1))
    assert (header[1:3], row[1:3]) == (["Mean time to failure", "Mean time between outages"], ["800 s", "1 h"])


def test_latex_folds_long_headers_and_has_a_sign_for_infinity():
    study = study_of(vary={"failures.0.mean": [float("inf"), 5]}, a=lives(9, 8, 3, 4), b=lives(7, 5, 2, 1))
    assert r"Adjusted\\p" in study.to_latex() and r"a & $\infty$ & 2 &" in study.to_latex()
    assert "\n$\\infty$ & \\textbf{" in study.to_latex(metric="lifetime")
