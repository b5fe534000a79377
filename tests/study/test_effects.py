"""A key that would have no effect is refused, and one that can have an effect has it."""

import pytest

import dsnsim
from dsnsim import Cover, Routes
from dsnsim.study.store import one_run
from tests.helpers import field, site, stacked


class Crowd:
    """Keeps so many awake, so that six batteries of 100 s last 600 s / awake."""

    def __init__(self, awake=1):
        self.awake = awake

    def solve(self, problem, rng):
        return Cover(problem.usable.nonzero()[0][: self.awake])


def sweep(scenario, solvers, vary, **options):
    return dsnsim.compare(scenario, solvers, runs=1, vary=vary, jobs=1, **options)


@pytest.mark.parametrize("label", ["Ours", "ours", "Crowd"])
def test_a_label_reaches_its_class_and_no_other(label):
    study = sweep(stacked(6), {label: Crowd, "greedy": "greedy"}, {f"solvers.{label}.awake": [1, 3]})
    assert study.runs["lifetime_s"].tolist() == [600, 600, 200, 600]


def test_a_label_comes_before_the_table_of_its_class():
    scenario = stacked(6, solvers={"Crowd": {"awake": 2}, "B": {"awake": 6}})
    assert sweep(scenario, {"A": Crowd, "B": Crowd}, None).runs["lifetime_s"].tolist() == [300, 100]


def test_a_label_reaches_a_built_in_solver_and_its_rerun(tmp_path):
    sweep(field(), {"Keen": "greedy"}, {"solvers.Keen.alpha": [0.1, 0.9]}, out=tmp_path)
    assert one_run(tmp_path, "Keen", 0, 1)[0].settings.solvers == {"greedy": {"alpha": 0.9}}


def test_a_label_reaches_a_protocol():
    seen = set()

    class Straight:
        def __init__(self, mark=0):
            self.mark = mark

        def route(self, network, rng):
            seen.add(self.mark)
            return Routes([-1, -1])

    scenario = site([(1, 0), (2, 0)], None, network={"base_station": [0, 0], "routing": "direct"})
    sweep(scenario, None, {"routing.Ours.mark": [1, 2]}, routing={"Ours": Straight})
    assert seen == {1, 2}


@pytest.mark.parametrize(
    ("solvers", "key", "complaint"),
    [
        ({"Ours": Crowd(2)}, "solvers.Ours.awake", "already made"),
        ([Crowd(2)], "solvers.Crowd.awake", "already made"),
        ({"Ours": Crowd}, "solvers.Ours.nonsense", "nonsense"),
        ({"Ours": Crowd}, "solvers.Theirs.awake", r"no effect.*solvers\.Theirs"),
        ({"Ours": Crowd}, "solvers.greedy.alpha", r"no effect.*solvers\.greedy"),
        (["greedy"], "routing.Mine.heads", r"no effect.*routing\.Mine"),
        (["greedy"], "policies.absent.policy.round", r"no effect.*policies\.absent"),
    ],
)
def test_a_table_that_reaches_nobody(solvers, key, complaint):
    with pytest.raises(dsnsim.InputError, match=complaint):
        sweep(stacked(6), solvers, {key: [0, 1]})


@pytest.mark.parametrize(
    ("keys", "key", "values", "mode"),
    [
        ({}, "limits.sensors", [50, 60], None),
        ({}, "candidates.grid", [5, 6], None),
        ({}, "policy.round", [60, "1 min"], None),
        ({}, "sensors.voltage", [3, 5], None),
        ({}, "sensors.cost", [1, 2], None),
        ({}, "targets.alpha", [1, 2], None),
        ({}, "start", ["2026-01-01", "2026-06-01"], None),
        ({}, "power.preset", ["micaz", "mica2"], None),
        ({}, "policy.handover", ["break", "overlap"], None),
        ({"sensors__directions": 1}, "switching.turn_energy", [0, 1], None),
        ({"devices__a": {"share": 1, "battery": 9}}, "sensors.battery", [5, 6], None),
        ({"network__range": 60, "radio": {}}, "radio.aggregation", [0, 1], None),
        ({"failures": [{"kind": "exponential", "mean": 9}]}, "failures.0.repair_distribution", ["fixed"], None),
        ({"failures": [{"kind": "exponential", "mean": 9}]}, "failures.0.mean", [5, 6], "solve"),
        ({}, "policy.on_failure", ["wait", "repair"], "solve"),
    ],
)
def test_a_varied_key_that_nothing_reads(keys, key, values, mode):
    with pytest.raises(dsnsim.InputError, match=f"{key} would have no effect"):
        sweep(field(**keys), ["greedy"], {key: values}, mode=mode)


def test_a_key_need_only_matter_somewhere():
    vary = {"policy.handover": ["break", "overlap"], "policy.wake_delay": [0, 2]}
    assert len(sweep(stacked(2), None, vary).runs) == 4


@pytest.mark.parametrize("key", ["solvers.greedy.alpha", "policies.p.solvers.greedy.alpha"])
def test_a_key_reaches_a_labelled_policy(key, tmp_path):
    sweep(stacked(2, policies={"p": {"policy.round": 5}}), None, {key: [0.1, 0.9]}, out=tmp_path)
    assert one_run(tmp_path, "p", 0, 1)[0].settings.solvers["p"]["alpha"] == 0.9


@pytest.mark.parametrize(("key", "is_flat"), [("power.idle", True), ("power.active", False)])
def test_a_key_that_turns_out_to_change_nothing_gets_a_note(key, is_flat, tmp_path):
    sweep(stacked(2), None, {key: [0.25, 0.5]}, out=tmp_path)
    assert any("changed no run" in note for note in dsnsim.load_result(tmp_path).notes) == is_flat


@pytest.mark.parametrize("key", ["solvers.Theirs.awake", "solvers.greedy.alpha", "targets.beta", "sensors.battery"])
def test_size_refuses_them_too(key):
    with pytest.raises(dsnsim.InputError, match=f"{key} would have no effect"):
        dsnsim.size(site([{"x": 1, "y": 0, "battery": 50}]), key, (0.1, 0.9), 10, solver=Crowd, jobs=1)


def test_a_file_may_hold_unused_parameters_but_a_command_may_not_set_them(cli, tmp_path):
    (tmp_path / "site.toml").write_text(field(solvers={"greedy": {"alpha": 0.2}, "Mine": {"n": 1}}).to_toml())
    ask = "solve", "site.toml", "--set", "solvers.greedy.alpha=0.3", "--solver"
    assert [cli(*ask, solver)[0] for solver in ("greedy", "all-on")] == [0, 2]
