"""Every solver against brute force, and inside the simulator."""

import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from analysis import outside
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.papers.mscd_ga import MscdGa
from dsnsim.solvers.planning.milp import Budget, solve_exactly
from dsnsim.solvers.search.cheapest import Prices, every_demand
from dsnsim.solvers.search.dominance import essential_targets
from tests.helpers import (
    connected_covers,
    every_cover,
    field,
    fresh,
    needs_outside_data,
    scripted,
    site,
    stacked,
    table,
)

QUICK = {name: {"generations": 15, "population": 12} for name in ("mscd-ga", "sdd-iga", "sga", "dsga", "kcover-ga")}
# Alibeiki's figure 1, as "sensor direction" for each target.
EXAMPLE = {"t1": "12 23", "t2": "12 21 43", "t3": "43 52 11", "t4": "31 42 63"}


def tiny(seed, **values):
    return field(7, 3, seed=seed, sensors__range=70, **values)


@pytest.mark.parametrize("solver", BUILT_IN)
def test_against_brute_force(solver):
    """Nobody beats the optimum or claims a cover where there is none; the searches reach it."""
    excess, missed = [], 0
    for seed in range(12):
        scenario = tiny(seed, targets__demand=1 + seed % 2)
        fewest, metrics = (
            min(map(len, every_cover(fresh(scenario))), default=None),
            dsnsim.solve(scenario, solver).metrics,
        )
        if fewest is None:
            assert not metrics["satisfied"] and metrics["qbi"] > 0
        elif metrics["satisfied"]:
            excess.append(metrics["active"] - fewest)
        else:
            missed += 1
    assert len(excess) >= 6 and min(excess) >= 0
    if solver in ("exact", "local-search", "planner", "kcover-ga", "dsga", "sdd-iga", "sga"):
        assert max(excess) == missed == 0
    elif solver != "all-on":
        assert np.mean(excess) < 1 and missed <= 1


@pytest.mark.parametrize("solver", BUILT_IN)
@pytest.mark.parametrize("on_failure", ["resolve", "repair"])
def test_inside_the_simulator_with_failures_and_routes(solver, on_failure):
    failures = [{"kind": "exponential", "mean": 800}]
    scenario = field(
        network={"range": 40},
        failures=failures,
        policy__on_failure=on_failure,
        solvers=QUICK,
        stop__horizon=150 if solver == "exact" else None,
    )
    result = dsnsim.simulate(scenario, solver)
    assert dsnsim.verify(result) == []
    assert 99 <= result.lifetime_s <= result.ceiling_s


MODELS = {
    "area": lambda: field(25, targets__grid=12, targets__cap_demand=True, sensors__directions=1),
    "priority": lambda: field(
        25, targets__utility="quadratic", targets__priority=0.4, sensors__directions="free", sensors__fov=120
    ),
    "table": lambda: table([("a", "t", "n", 1), ("b", "t", "n", 1), ("b", "u", "s", 1), ("c", "u", "n", 1)]),
}
REFUSALS = {"area": {"mscd-ga"}, "priority": {"mscd-ga", "kcover-ga", "dsga", "gama"}, "table": {"sdd-iga", "sga"}}


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("solver", BUILT_IN)
def test_each_model_is_solved_or_refused(solver, model):
    if solver in REFUSALS[model]:
        with pytest.raises(dsnsim.InputError, match=r"These solvers fit: .*local-search"):
            dsnsim.simulate(MODELS[model](), solver)
    else:
        assert dsnsim.solve(MODELS[model](), solver).metrics["satisfied"]


@pytest.mark.parametrize("solver", BUILT_IN)
def test_a_field_with_nothing_in_sight(solver):
    assert dsnsim.simulate(site([(50, 50), (60, 60)]), solver).lifetime_s == 0


@pytest.mark.parametrize("solver", ["kcover-ga", "mscd-ga", "priority-ga", "gama", "sdd-iga"])
def test_a_ga_repeats_under_one_seed_and_keeps_its_best(solver):
    fixed = site(
        dsnsim.simulate(field(40)).sensors.to_dict("records"),
        [(20, 30), (70, 60), (50, 10), (40, 50), (60, 40), (30, 70)],
        sensors__directions=3,
        targets__demand=2,
    )
    fixed = fixed.with_values({f"solvers.{solver}": {"history": True, "generations": 20}})
    first, second, third = (dsnsim.solve(fixed, solver, seed=seed) for seed in (1, 2, 1))
    assert first.active.equals(third.active) and first.info == third.info != second.info
    assert (np.diff(first.info["history"]["best"]) >= 0).all()


@pytest.mark.parametrize("solver", ["kcover-ga", "exact", "local-search"])
def test_alibeikis_example_needs_six_directions(solver):
    pairs = [(name[0], target, name[1]) for target, names in EXAMPLE.items() for name in names.split()]
    found = [dsnsim.solve(table(pairs, targets__demand=k), solver).metrics for k in (1, 2)]
    assert [(metrics["satisfied"], metrics["active"]) for metrics in found] == [(True, 3), (True, 6)]


def test_greedy_serves_the_critical_target_first():
    """Taking the fullest direction first would turn `a` away from the only target that needs it."""
    pairs = [("a", "rare", "n"), ("a", "x", "s"), ("a", "y", "s"), ("b", "x", "n"), ("c", "y", "n")]
    assert [dsnsim.solve(table(pairs), solver).metrics["satisfied"] for solver in ("greedy", "cgkca")] == [True, False]


@pytest.mark.parametrize(("alpha", "first"), [(0.5, "both"), (0.1, "one")])
def test_greedy_weighs_targets_against_battery(alpha, first):
    sensors = [{"id": "both", "battery": 10}, {"id": "one", "battery": 100}, {"id": "other", "battery": 100}]
    scenario = table(
        [("both", "t"), ("both", "u"), ("one", "t"), ("other", "u")], sensors, solvers={"greedy": {"alpha": alpha}}
    )
    assert dsnsim.solve(scenario).active["sensor"][0] == first


def test_mscd_ga_plays_its_schedule_and_evolves_again_when_it_breaks():
    evolved = []

    class Counting(MscdGa):
        def solve(self, problem, rng):
            cover = super().solve(problem, rng)
            evolved.extend([problem.time_s] if cover.info else [])
            return cover

    assert dsnsim.simulate(stacked(3, sensors__battery=20), Counting).lifetime_s == 60 and evolved == [0]
    dsnsim.simulate(stacked(3, sensors__battery=20, failures=scripted(("s1", 1), ("s2", 1))), Counting)
    assert evolved[1] == 0 and 1 <= evolved[2] <= 20


@settings(max_examples=25)
@given(st.integers(0, 9999), st.sampled_from([1, 2]))
def test_exact_agrees_with_brute_force_on_connected_problems(seed, demand):
    scenario = field(8, 2, seed=seed, network={"range": 36}, targets__demand=demand)
    least = min((len(active) + 0.3 * len(relays) for active, relays in connected_covers(scenario)), default=None)
    solution = dsnsim.solve(scenario, "exact")
    assert solution.metrics["satisfied"] == (least is not None)
    if least is not None:
        assert (
            solution.metrics["active"] + 0.3 * solution.metrics["relays"] == pytest.approx(least)
            and solution.info["optimal"]
        )


@settings(max_examples=25)
@given(st.integers(0, 9999))
def test_the_milp_alone_finds_the_connected_optimum(seed):
    scenario, price = (field(9, 2, seed=seed, network={"range": 38}), np.random.default_rng(seed).uniform(1, 3, 9))
    least = min(
        (price[list(active)].sum() + price[list(relays)].sum() / 2 for active, relays in connected_covers(scenario)),
        default=np.inf,
    )
    outcome = solve_exactly(every_demand(fresh(scenario)), Prices(price, price / 2), Budget(1000), None)
    assert outcome.lower_bound == pytest.approx(least) and (
        outcome.best is None or outcome.best.price == pytest.approx(least)
    )


@settings(max_examples=15)
@given(st.integers(0, 9999))
def test_local_search_on_weighted_fractional_tables(seed):
    rng = np.random.default_rng(seed)
    pairs = [
        (s, t, way, round(rng.uniform(0.2, 1), 2))
        for s in range(6)
        for t in range(3)
        for way in "ab"
        if rng.random() < 0.7
    ]
    scenario = table(pairs, [{"id": s, "cost": rng.integers(1, 9)} for s in range(6)], targets__demand=1.3)
    problem = fresh(scenario)
    least = min((problem.cost[problem.option_sensor[cover]].sum() for cover in every_cover(problem)), default=None)
    metrics = dsnsim.solve(scenario, "local-search").metrics
    assert metrics["cost"] == least if least is not None else not metrics["satisfied"]


@pytest.mark.parametrize("seed", range(5))
def test_local_search_balances_what_it_cannot_cover(seed):
    scenario = field(6, 5, seed=seed, targets__demand=4, sensors__range=60)
    problem = fresh(scenario)
    choices = itertools.product(*([None, *problem.options_of(sensor)] for sensor in range(6)))
    best = max(problem.merit(np.array([option for option in choice if option is not None], int)) for choice in choices)
    metrics = dsnsim.solve(scenario, "local-search").metrics
    assert (metrics["qbi"], metrics["active"]) == (pytest.approx(best[2]), -best[3])


def test_a_cell_is_left_out_only_behind_one_that_implies_it():
    coverage = fresh(field(12, targets__grid=4, targets__demand=[1, 2], targets__cap_demand=True)).coverage
    essential, seers = essential_targets(coverage), coverage.utility.toarray().T > 0
    assert 0 < essential.sum() < len(essential) / 2
    for cell in np.flatnonzero(~essential & (coverage.demand > 0)):
        assert (
            (seers[essential] <= seers[cell]).all(axis=1) & (coverage.demand[essential] >= coverage.demand[cell])
        ).any()


@needs_outside_data
def test_known_answers(tmp_path):
    assert dsnsim.solve(outside.set_cover("scp41", tmp_path), "local-search").metrics["cost"] == 429
    assert dsnsim.solve(outside.q_coverage(2, 30, tmp_path), "exact").metrics["active"] == 32
    assert dsnsim.solve(outside.q_coverage(1, 40, tmp_path), "local-search").metrics["qbi"] >= 0.6890 - 0.005
    assert dsnsim.solve(outside.intel_lab({"network": None}), "local-search").metrics["active"] == 12
    assert fresh(outside.intel_lab({"network.range": 6})).usable.all()
