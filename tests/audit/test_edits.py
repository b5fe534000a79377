"""The audit against edits of a saved run's summary and scenario."""

import dataclasses
import json
import shutil

import pytest

import dsnsim
from analysis.generated.cases import draw_case
from analysis.generated.checks import TABLES
from dsnsim.jobs.verify import verify_run
from tests.helpers import ROOT, field, scripted

pytestmark = pytest.mark.slow

UNCHECKABLE = ("timings", "notes")  # and `verify` says so
RULES = {
    "seed": [2],
    "policy.round": [20, 30, 80],
    "policy.detection_delay": [0, 2, 4],
    "policy.wake_delay": [0, 0.5, 2],
    "policy.on_failure": ["resolve", "repair", "wait"],
    "policy.handover": ["break", "overlap"],
    "policy.standby": [0, 1, 2, 30],
    "policy.solver": ["cgkca", "random"],
    "solvers.greedy.alpha": [0.01],
    "stop.when": ["coverage_lost", "all_dead", "first_death"],
    "stop.coverage": [0.5],
    "stop.horizon": [50, 170, 5000, None],
    "limits.rounds": [1],
    "power.active": [1.1],
    "power.idle": [0.2],
    "power.sleep": [0],
    "sensors.usable": [0.9],
    "sensors.self_discharge": [50],
    "sensors.directions": [1, 6, "free"],
    "targets.utility": ["quadratic"],
    "network.range": [30, 41, 60],
    "network.routing": ["hops", "energy", "direct"],
    "network.base_station": [[40, 50]],
    "radio.bit_rate": [2e5],
    "radio.electronics": [4e-8],
    "radio.free_space": [2e-11],
    "radio.multipath": [1e-13],
    "switching.wake_energy": [0, 1],
    "switching.turn_energy": [0.001],
    "switching.turn_time": [0.001],
    "harvest": [{"kind": "constant", "power": 0.001}],
    "failures.0.mean": [800],
    "failures.0.active_factor": [2],
    "failures.0.repair": [40],
    "failures.1.events": [[{"sensor": "s3", "time": 56, "repair": 20}], [{"sensor": "s3", "time": 55}]],
}
# Only the solver can tell that these would have changed the run.
SOLVERS_BUSINESS = (
    "policy.solver",
    "solvers.greedy.alpha",
    "sensors.directions",
    "network.routing",
    "network.range",
    "policy.standby",
)
SETTINGS = {
    "resolve": {},
    "repair": {"policy.on_failure": "repair", "policy.standby": 1, "policy.handover": "overlap"},
    "wait": {"policy.on_failure": "wait", "stop.when": "all_dead", "stop.horizon": 900},
    "first death": {"stop.when": "first_death"},
}


@pytest.fixture(scope="module", params=SETTINGS)
def saved(request, tmp_path_factory):
    failures = [{"kind": "exponential", "mean": 900}, *scripted(("s3", 55, 20))]
    policy = {"round": 40, "wake_delay": 1, "detection_delay": 3}
    scenario = field(
        sensors__battery=50,
        network={"range": 40},
        radio={"bit_rate": 1e5},
        switching={"wake_energy": 0.5},
        failures=failures,
        policy=policy,
    )
    folder = tmp_path_factory.mktemp("saved") / "run"
    dsnsim.simulate(scenario.with_values(SETTINGS[request.param])).save(folder)
    assert dsnsim.verify(folder) == []
    return folder


def edits_of(value):
    if isinstance(value, bool) or value is None:
        return [other for other in (True, False, None, 7.0) if other is not value]
    if isinstance(value, int | float):
        return [value * 1.001 + 1, None]
    if isinstance(value, list):
        return [[*value, "t2"], *([value[1:], ["t9", *value[1:]]] if value else [])]
    return [{}, value | {"dsnsim": "0.1.0"}] if isinstance(value, dict) else ["all_dead", "horizon", "coverage_lost"]


def test_every_edit_of_the_summary_is_caught(saved):
    result = dsnsim.load_result(saved)
    for name, value in result.summary.items():
        for edited in edits_of(value) if name not in UNCHECKABLE else ():
            if edited != value:
                assert dsnsim.verify(dataclasses.replace(result, summary=result.summary | {name: edited})), name
    assert all(name in " ".join(dsnsim.verify(result).unchecked) for name in UNCHECKABLE)


def test_a_lowered_ceiling_with_no_versions_is_caught(saved):
    result = dsnsim.load_result(saved)
    forged = {"ceiling_s": result.covered_s, "ceiling_share": 1.0, "versions": {}}
    assert dsnsim.verify(dataclasses.replace(result, summary=result.summary | forged))


def test_every_edit_of_a_rule_that_would_have_changed_the_run_is_caught(saved, tmp_path):
    folder, result, mattered = shutil.copytree(saved, tmp_path / "copy"), dsnsim.load_result(saved), 0
    for key, value in ((key, value) for key, values in RULES.items() for value in values):
        try:
            edited = result.scenario.with_values({key: value})
            other = dsnsim.simulate(edited)
        except dsnsim.InputError:
            continue
        (folder / "scenario.toml").write_text(edited.to_toml())
        if all(getattr(other, name).equals(getattr(result, name)) for name in TABLES):
            continue
        mattered += 1
        # Wherever it can, the second opinion must find the edit without running the solver again.
        assert verify_run(dsnsim.load_result(folder), repeat=key in SOLVERS_BUSINESS), (key, value)
    assert mattered > 20


@pytest.mark.parametrize("seed", [14, 15, 30, 31, 46, 47, 62, 63, 78, 79])
def test_edits_are_caught_under_a_policy_that_cannot_be_run_again(seed):
    case = draw_case(seed)
    result = dsnsim.simulate(case.scenario(), case.policy)
    assert not dsnsim.verify(result) and "not a built-in" in " ".join(dsnsim.verify(result).unchecked)
    for key in ("policy.detection_delay", "policy.wake_delay", "policy.on_failure", "stop.when"):
        for value in RULES[key]:
            edited = result.scenario.with_values({key: value})
            if not dsnsim.simulate(edited, case.policy).events.equals(result.events):
                assert dsnsim.verify(dataclasses.replace(result, scenario=edited)), (key, value)


def test_a_run_of_the_first_release_passes_and_says_what_is_not_checked(cli, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "stored" / "format-1" / "run", tmp_path / "old")
    status, printed, _ = cli("verify", folder, "--json")
    assert status == 0 and any("dsnsim 0.1.0 made the run" in what for what in json.loads(printed)["unchecked"])
    assert "Not checked" in cli("verify", folder)[1]
    scenario = dsnsim.load(folder / "scenario.toml")
    for edit in ({"policy.detection_delay": 2}, {"policy.on_failure": "wait"}, {"stop.when": "all_dead"}):
        (folder / "scenario.toml").write_text(scenario.with_values(edit).to_toml())
        assert cli("verify", folder)[0] == 1, edit
