"""Designs for the generated cases, which mix every feature."""

import os

import numpy as np
import pytest

import dsnsim
from analysis.generated.cases import draw_case
from dsnsim.questions import choosing
from dsnsim.scenario.builder import build_site

CASES = int(os.environ.get("DSNSIM_CASES", 64)) // 8


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(CASES))
def test_a_design_repeats_from_its_scenario_and_keeps_within_its_bounds(seed, tmp_path, monkeypatch):
    case = draw_case(seed)
    scenario = case.scenario()
    scenario = scenario.with_values({"stop.horizon": 400 * case.stretch})
    if seed % 2:
        monkeypatch.setattr(choosing, "every_choice", lambda *arguments, **options: None)
    if seed % 3 or scenario.settings.coverage:  # there, the candidates are the table's own sensors
        scenario = scenario.with_values({"failures": None})
    places = build_site(scenario).sensors.frame().head(4)
    places.filter(["id", "x", "y"]).to_csv(candidates := tmp_path / "candidates.csv", index=False)
    options = {"solver": "greedy", "runs": 6, "jobs": 1}
    found = dsnsim.design(scenario, candidates, add=2, **options)
    if found.exact and found.after_s:
        run = dsnsim.simulate(found.scenario)
        assert run.gaps or run.lifetime_s == pytest.approx(found.after_s)
        assert found.after_s <= (found.ceiling_s or np.inf) * (1 + 1e-9)
        if seed % 2 == 0:
            cheapest = dsnsim.design(scenario, candidates, goal=0.99 * found.after_s, **options)
            assert cheapest.met and (cheapest.least_cost or 0) <= cheapest.cost <= found.cost
    cheapest = dsnsim.design(scenario, candidates, goal="20 %", confidence=0.5, **options)
    assert cheapest.met or not len(cheapest.added)
