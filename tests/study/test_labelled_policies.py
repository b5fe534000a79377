"""[policies], ways of routing as policies, and studies with no targets."""

import json

import pytest

import dsnsim
from analysis.clustering import SEP_SCRIPT
from dsnsim.study.prose import reading_notes
from dsnsim.study.store import one_run
from tests.helpers import scripted, stacked

PATIENT = {"policy.on_failure": "wait", "sensors": {"battery": 200}}
MINE = """
import numpy as np

class Fullest:
    def __init__(self, count=1):
        self.count = count

    def route(self, network, rng):
        return network.clusters(np.argsort(-network.charge_j * network.awake)[: min(self.count, network.awake.sum())])
"""


def motes(**values):
    return dsnsim.load(SEP_SCRIPT, {"sensors.count": 12, "sensors.battery": 0.01} | values)


def test_a_label_is_its_keys_wherever_a_solver_is_named(tmp_path):
    scenario = stacked(2, failures=scripted(("s1", 3), ("s2", 3, 1)), policies={"patient": PATIENT})
    plain = dsnsim.simulate(scenario.with_values({"policy.on_failure": "wait", "sensors.battery": 200}))
    for labelled in (
        dsnsim.simulate(scenario, "patient"),
        dsnsim.simulate(scenario.with_values({"policy.solver": "patient"})),
    ):
        assert labelled.solver == "patient" and labelled.states.equals(plain.states)
    labelled.save(tmp_path / "run")
    assert dsnsim.verify(tmp_path / "run") == []


def test_labels_are_paired_stored_and_repeated(tmp_path):
    (tmp_path / "sun.csv").write_text("time,power\n0,0.1\n50,0\n")
    sunny = {"harvest.kind": "trace", "harvest.file": str(tmp_path / "sun.csv")}
    values = {"failures": [{"kind": "exponential", "mean": 400}], "stop__horizon": 900}
    scenario = stacked(3, policies={"plain": {}, "sunny": sunny, "calm": {"failures": "none"}}, **values)
    study = dsnsim.compare(scenario, runs=3, jobs=1, out=(folder := tmp_path / "study"))
    covered_s = study.runs.pivot(index="replication", columns="solver", values="covered_s")
    assert (covered_s["calm"] == 300).all() and (covered_s["sunny"] > covered_s["plain"]).all()
    assert study.comparison["pairs"].tolist()[1:] == [3, 3] and dsnsim.verify(folder) == []
    (tmp_path / "sun.csv").unlink()
    assert dsnsim.simulate(*one_run(folder, "sunny", 2, 0)).covered_s == covered_s["sunny"][2]


def test_a_changed_policy_does_not_join_its_study(tmp_path):
    dsnsim.compare(stacked(2, policies={"p": PATIENT}), runs=1, jobs=1, out=tmp_path / "study")
    with pytest.raises(dsnsim.InputError, match="the solver p"):
        dsnsim.compare(stacked(2, policies={"p": {"sensors.battery": 7}}), runs=2, jobs=1, out=tmp_path / "study")


@pytest.mark.parametrize(
    ("policies", "words"),
    [
        ({"p": {"policy.on_failur": "wait"}}, "policies.p.*on_failure"),
        ({"p": {"policy.solver": "evil.py:Code"}}, "policies.p.*never runs"),
        ({"p": {"seed": 4}}, "cannot set seed"),
        ({"greedy": {}}, "name of a solver"),
        ({"p": {"policy": {"round": 5}}}, "policy.round is varied"),
    ],
)
def test_bad_policies_are_refused(policies, words):
    with pytest.raises(dsnsim.InputError, match=words):
        dsnsim.compare(stacked(2, policies=policies), runs=1, jobs=1, vary={"policy.round": [5, 10]})


def test_a_label_never_stands_for_another_routing_than_its_own():
    with pytest.raises(dsnsim.InputError, match=r"policies\.leach sets network\.routing"):
        dsnsim.compare("clusters", routing="pegasis")


def test_an_own_protocol_enters_a_study_that_is_judged_by_deaths_and_data(tmp_path):
    (tmp_path / "mine.py").write_text(MINE)
    ways, scenario = ["direct", "leach", f"{tmp_path / 'mine.py'}:Fullest"], motes(**{"routing.Fullest.count": 2})
    study = dsnsim.compare(scenario, routing=ways, runs=2, jobs=1, out=tmp_path / "study")
    assert study.metric == "first_death" and study.solvers == ways and study.runs["error"].isna().all()
    assert all(title in study.to_markdown() for title in ("Half dead", "Last death", "Delivered, "))
    ends = study.traces.groupby("solver").tail(1).set_index("solver")
    delivered = study.runs.groupby("solver")["delivered_bits"].mean()
    assert (ends["living"] == 0).all() and ends["delivered_bits"].to_dict() == pytest.approx(delivered.to_dict())
    again = dsnsim.simulate(*one_run(tmp_path / "study", ways[2], 1, 0), routing=ways[2])
    assert again.first_death_s == study.runs["first_death_s"].iloc[-1] and dsnsim.verify(again) == []
    assert again.states.query("start_s == 0")["fuses"].sum() == 2


def test_sensors_that_outlive_their_routes_do_not_win():
    scenario = motes(failures=[{"kind": "exponential", "mean": 500}], **{"network.base_station": [50, 110]})
    short = {"network.routing": "hops", "network.range": 45}
    study = dsnsim.compare(scenario.with_values({"policies": {"short": short, "leach": {}}}), runs=2, jobs=1)
    assert study.metric == "delivered" and "Under short living sensors were cut off" in " ".join(reading_notes(study))
    assert study.comparison["last_death_s"].idxmax() == 0 and study.comparison["mean"].idxmax() == 1 and not study.notes


def test_with_no_targets_every_living_sensor_reports_and_the_run_repeats(tmp_path):
    result = dsnsim.simulate(motes(**{"network.routing": "direct"}), "planner")
    assert result.end_reason == "all_dead" and "not used" in result.notes[0]
    assert result.delivered_bits == pytest.approx(4000 * result.sensor_summary["death_s"].sum())
    result.save(tmp_path / "run")
    assert dsnsim.verify(tmp_path / "run") == [] and not (tmp_path / "run" / "targets.csv").exists()
    assert json.loads((tmp_path / "run" / "summary.json").read_text())["gathers_data"] is True
