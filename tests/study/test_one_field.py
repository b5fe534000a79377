"""One field under many failures, and a sweep of failure rates that starts from none."""

import json
import math
import tomllib

import pandas as pd
import pytest

import dsnsim
from dsnsim.core.errors import InputError
from dsnsim.study.store import one_run

FIELD = {
    "seed": 7,
    "field": {"width": 40, "height": 40},
    "sensors": {
        "count": 14,
        "ranges": [{"range": 30, "share": 0.5}, {"range": 45, "share": 0.5}],
        "fov": 270,
        "heading": "random",
        "battery": 100,
        "charge_spread": 0.5,
    },
    "targets": {"count": 3, "demand": [1, 2]},
    "power": {"active": 1, "idle": 0, "sleep": 0},
    "policy": {"solver": "greedy", "round": 50},
    "failures": [{"kind": "exponential", "mean": 300}],
}
FIXED = {"study.deployment": "fixed"}


def test_a_fixed_field_is_that_of_run_under_other_failures(tmp_path):
    scenario = dsnsim.load(FIELD, FIXED)
    study, own = dsnsim.compare(scenario, ["greedy"], runs=3, jobs=1, out=tmp_path), dsnsim.simulate(scenario)
    assert study.runs["ceiling_s"].tolist() == [own.ceiling_s] * 3
    assert study.runs["lifetime_s"].nunique() == 3
    again = dsnsim.simulate(*one_run(tmp_path, "greedy", 2, 0))
    pd.testing.assert_frame_equal(again.sensors, own.sensors)
    pd.testing.assert_frame_equal(again.targets, own.targets)
    assert again.lifetime_s == study.runs["lifetime_s"][2]
    with pytest.raises(InputError, match="differs from this one in its deployment"):
        dsnsim.compare(dsnsim.load(FIELD), ["greedy"], runs=3, jobs=1, out=tmp_path)
    assert dsnsim.compare(dsnsim.load(FIELD), ["greedy"], runs=3, jobs=1).runs["ceiling_s"].nunique() == 3


def test_a_saved_run_of_a_fixed_grid_keeps_its_random_demands(tmp_path):
    scenario = dsnsim.load(FIELD, {"targets.grid": 20, "deployment_seed": 7, "seed": 8})
    dsnsim.simulate(scenario).save(tmp_path)
    drawn = dsnsim.simulate(scenario.with_values({"deployment_seed": None, "seed": 7})).targets
    pd.testing.assert_frame_equal(dsnsim.simulate(tmp_path / "scenario.toml").targets, drawn)


@pytest.mark.slow
def test_size_answers_for_the_fixed_field():
    scenario = dsnsim.load(FIELD, FIXED | {"failures": None})
    found = dsnsim.size(scenario, "sensors.battery", (10, 1000), 500, jobs=1)
    assert dsnsim.simulate(scenario.with_values({"sensors.battery": found.value})).covered_s >= 500
    assert dsnsim.simulate(scenario.with_values({"sensors.battery": found.value * 0.97})).covered_s < 500
    assert any("one field of seed 7" in note for note in found.notes)
    with pytest.raises(InputError, match="finite end"):
        dsnsim.size(dsnsim.load(FIELD), "failures.0.mean", (10, math.inf), 500, jobs=1)


@pytest.mark.parametrize(
    "source",
    [
        {"kind": "exponential", "mean": math.inf, "repair": 5},
        {"kind": "weibull", "shape": 2, "scale": "inf d"},
        {"kind": "regional", "radius": 50, "mean": "inf", "repair": 5},
        {"kind": "regional", "radius": 50, "time": math.inf},
        {"kind": "adversary", "interval": "never"},
    ],
)
def test_a_failure_that_never_comes_is_none(source):
    never = dsnsim.load(FIELD, {"failures.0": source})
    found, none = dsnsim.simulate(never), dsnsim.simulate(dsnsim.load(FIELD, {"failures": None}))
    pd.testing.assert_frame_equal(found.states, none.states)
    assert found.summary["expected_ceiling_s"] == none.summary["expected_ceiling_s"]
    assert dsnsim.load(tomllib.loads(never.to_toml())).settings.failures == never.settings.failures


@pytest.mark.parametrize("value", [-math.inf, math.nan, "-inf", 0])
def test_no_other_endless_mean_is_taken(value):
    with pytest.raises(InputError, match=r"failures\.0\.mean"):
        dsnsim.load(FIELD, {"failures.0.mean": value})


@pytest.mark.slow
@pytest.mark.parametrize("means", [[math.inf, 400, 200], ["inf", "400 s", "200 s"]])
def test_a_sweep_starts_from_none_and_stays_paired(tmp_path, means):
    scenario = dsnsim.load(FIELD, FIXED | {"sensors.battery": 1e4, "stop.when": "first_death", "policy.round": 1e4})
    study = dsnsim.compare(scenario, ["greedy"], runs=2, vary={"failures.0.mean": means}, jobs=1, out=tmp_path)
    none, rare, often = study.runs.pivot(index="point", columns="replication", values="first_death_s").to_numpy()
    assert none[0] == none[1] > 5000
    assert rare == pytest.approx(2 * often)
    json.loads((tmp_path / "study.json").read_text(), parse_constant=pytest.fail)
    loaded = dsnsim.load_result(tmp_path)
    assert loaded.vary["failures.0.mean"][0] == math.inf == float(loaded.runs["failures.0.mean"][0])
    assert dsnsim.verify(tmp_path) == []
