"""The planner's holds never shrink towards nothing."""

import pytest

import dsnsim
from tests.helpers import field, run, stacked

ROUND_S = 40
SUNNY = {"kind": "cycle", "power": 0.3, "period": 400, "daylight": 150}


def most_holds_in_a_round(result):
    holds = result.events.query("kind == 'solve' and detail == 'hold'")
    return (holds["time_s"] // ROUND_S).value_counts().max()


@pytest.mark.parametrize("values", [{"switching": {"turn_time": 0.05}}, {"policy__wake_delay": 3}])
def test_a_battery_that_outlasts_its_forecast_is_not_chased(values):
    result = run(field(20, 3, seed=2, power__sleep=0, limits__rounds=2000, **values), "planner")
    assert most_holds_in_a_round(result) <= 4 and result.end_reason != "round_limit"


@pytest.mark.parametrize(
    "values",
    [
        {"harvest": {"kind": "constant", "power": 0.05}},
        {"harvest": SUNNY, "stop__when": "all_dead", "network": {"range": 42}, "radio": {"bit_rate": 1e6}},
    ],
)
def test_a_harvest_that_falls_short_is_not_chased(values):
    result = run(field(20, 3, seed=2, stop__horizon=2400, **values), "planner")
    assert result.solves <= 6 * 2400 / ROUND_S


def test_batteries_set_aside_are_still_used_up():
    scenario = stacked(3, policy__round=ROUND_S, harvest={"kind": "constant", "power": 0.1}, stop__horizon=500)
    first_gap_s = run(scenario, "planner").events.query("kind == 'gap_starts'")["time_s"].min()
    assert 300 / (1 - 2 * 0.1) < first_gap_s <= 300 / (1 - 3 * 0.1)


def test_solar_finishes():
    result = dsnsim.simulate(dsnsim.load("solar", {"stop.horizon": "2 d", "limits.rounds": 2000}), "planner")
    assert result.end_reason == "horizon" and result.solves < 4 * result.rounds
