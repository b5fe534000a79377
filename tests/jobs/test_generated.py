"""Generated cases: one for each solver in `make test`, and as many as DSNSIM_CASES says in CI."""

import dataclasses
import os

import pytest

import dsnsim
from analysis.generated import checks
from analysis.generated.cases import SOLVERS, draw_case

CASES = int(os.environ.get("DSNSIM_CASES", 4 * len(SOLVERS)))


@pytest.mark.parametrize(
    "seed", [pytest.param(n, marks=() if n < len(SOLVERS) else pytest.mark.slow) for n in range(CASES)]
)
def test_a_generated_case_has_no_fault(seed):
    assert checks.examine(seed).faults == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("check", "forged"),
    [
        (checks.ends, lambda result: {"solves": 10**6}),
        (checks.saved, lambda result: {"gaps": result.gaps + 1}),
        (checks.ceilings, lambda result: {"ceiling_s": result.covered_s / 2}),
        (checks.existence, lambda result: {"cover_existed": not result.cover_existed}),
        (checks.censoring, lambda result: {"lifetime_s": result.lifetime_s / 2}),
        (checks.symmetry, lambda result: {"energy_j": result.energy_j * 1.01}),
    ],
)
def test_each_check_can_fail(check, forged):
    greedy = (draw_case(seed) for seed in range(SOLVERS.index("greedy"), 10_000, len(SOLVERS)))
    runs = ((case, dsnsim.simulate(case.scenario())) for case in greedy if "horizon" in case.document["stop"])
    case, result = next(
        run for run in runs if run[1].end_reason == "horizon" and run[1].covered_s and not run[1].censored
    )
    assert not list(check(case, result))
    assert list(check(case, dataclasses.replace(result, summary=result.summary | forged(result))))
