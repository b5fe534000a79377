"""`problem.score` and `problem.cover`, against hand sums and against what the simulator accepts."""

import copy
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from dsnsim.problem.history import new_history
from dsnsim.problem.setup import build_setup
from dsnsim.sim.assignment import assign, checked_cover
from dsnsim.sim.measurement import Measurement
from tests.helpers import field, fresh, scenarios, site, stacked, table

PAIRS = [("a", "t1", "left"), ("a", "t2", "right"), ("b", "t1"), ("b", "t2"), ("c", "t3")]
TARGETS = [{"id": "t1", "demand": 2}, {"id": "t2", "demand": 1}, {"id": "t3", "demand": 1}]


@pytest.fixture(scope="module")
def small():
    return fresh(table(PAIRS, targets=TARGETS))


def genes_for(problem, rows, seed=0, asleep=0.3):
    rng = np.random.default_rng(seed)
    genes = rng.integers(problem.option_count, size=(rows, len(problem.alive)))
    return np.where(rng.random(genes.shape) < asleep * 2 * rng.random((rows, 1)), -1, genes)


def test_scores_by_hand(small):
    short, active = small.score([[-1, -1, -1], [0, 0, 0], [1, 0, -1], [0, -1, 0]])
    assert (short.tolist(), active.tolist()) == ([4, 0, 2, 2], [0, 3, 2, 2])
    assert small.option_count.tolist() == [2, 1, 1]
    assert small.score([1, 0, -1]) == (2, 2)
    assert small.cover([1, -1, 0]).options.tolist() == [1, 3]
    assert [len(part) for part in small.score(np.zeros((0, 3)))] == [0, 0]


def test_the_spare_excuses_its_share_of_what_is_lacking():
    problem = fresh(table(PAIRS, targets=TARGETS, stop__coverage=0.6))  # one of the three may go short
    assert problem.score([[-1, -1, -1], [0, 0, -1], [1, 0, -1]])[0].tolist() == pytest.approx([4 * 2 / 3, 0, 2 / 2])


def test_sensors_that_cannot_sense_count_as_asleep():
    sensors = [
        {"x": 1, "y": 0, "range": 10, "battery": 100},
        {"x": 2, "y": 0, "range": 10, "battery": 0},  # dead
        {"x": 9, "y": 0, "range": 10, "battery": 100},  # out of reach
        {"x": 0, "y": 1, "range": 0, "battery": 100},  # a relay
        {"x": 0, "y": 2, "range": 1, "battery": 100},  # sees nothing, but draws all the same
    ]
    problem = fresh(site(sensors, targets__demand=3, network={"base_station": [0, 0], "range": 3}))
    assert problem.score([0] * 5) == (2, 2)
    assert problem.option_sensor[problem.cover([0] * 5).options].tolist() == [0, 4]


def test_targets_off_duty_ask_for_nothing():
    targets = [{"x": 0, "y": 0, "hours": "06:00-18:00"}, {"x": 50, "y": 0, "hours": "18:00-06:00"}]
    setup = build_setup(site([(1, 0), (51, 0)], targets, start="2026-01-01T12:00:00"))
    assert setup.fresh_problem(demand=setup.demands[0]).score([[0, -1], [-1, 0]])[0].tolist() == [0, 1]


@pytest.mark.parametrize(
    "form",
    [
        *(lambda genes, kind=kind: genes.astype(kind) for kind in (np.int8, ">i4", np.float32, float, object)),
        np.asfortranarray,
        np.ndarray.tolist,
        lambda genes: np.repeat(genes, 2, axis=1)[:, ::2],
    ],
)
def test_any_form_of_whole_numbers_will_do(small, form):
    genes = genes_for(small, 5)
    assert np.array_equal(small.score(form(genes)), small.score(genes))
    assert np.array_equal(small.score(genes.clip(0).astype(np.uint64)), small.score(genes.clip(0)))


@pytest.mark.parametrize("rows", [1, pytest.param(140, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("last", "words"),
    [
        (np.array([2, 0, 0]), "gene 2 in row .*, for sensor 0. .* to 1"),
        (np.array([0, 1, 0]), "gene 1 .* sensor 1"),
        (np.array([0, 0, -2]), "gene -2"),
        (np.array([0, 0, 256]), "gene 256"),
        (np.array([0, 0, 2**64 - 1], np.uint64), "gene 18446744073709551615"),
        (np.array([0.5, 0, 0]), "gene 0.5 .* Round"),
        (np.array([0, np.nan, 0]), "gene nan"),
        (np.array([0, 0, -np.inf]), "gene -inf"),
        (np.array([True, False, True]), "np.where"),
        (np.array(["0", "0", "0"]), "numbers"),
        (np.array([0, 0]), "rows of 3"),
    ],
)
def test_what_cannot_be_meant_is_refused(small, rows, last, words):
    genes = np.zeros((rows, len(last)), last.dtype)
    genes[-1] = last
    with pytest.raises(dsnsim.SolverError, match=words):
        small.score(genes)
    with pytest.raises(dsnsim.SolverError, match=words):
        small.cover(last)


def test_other_shapes_are_refused(small):
    for genes in (None, 0, [[0, 0, 0], [0]], np.zeros((2, 2, 3))):
        with pytest.raises(dsnsim.SolverError, match="rows of 3"):
            small.score(genes)
    with pytest.raises(dsnsim.SolverError, match="2 rows"):
        small.cover(np.zeros((2, 3)))


@pytest.mark.slow
@settings(max_examples=25)
@given(scenarios(), st.sampled_from(["count", "quadratic"]), st.integers(0, 1000))
def test_nothing_is_short_just_when_the_simulator_accepts_the_cover(scenario, utility, seed):
    setup = build_setup(scenario.with_values({"targets.utility": utility}))
    problem = setup.fresh_problem(setup.initial_charge_j * (np.arange(setup.coverage.sensor_count) % 7 > 0))
    genes = genes_for(problem, 131, seed)
    short, active = problem.score(genes)
    assert [problem.score(row) for row in genes] == list(zip(short, active, strict=True))
    for row in range(0, len(genes), 5):
        assignment = assign(checked_cover(problem.cover(genes[row]), problem, "test"), problem)
        assert (short[row] == 0) == Measurement(setup).would_hold(assignment)
        assert active[row] == assignment.active.sum()
        if problem.required_share == 1:
            supply = problem.utility.toarray()[assignment.option[assignment.active]].sum(axis=0)
            assert short[row] == pytest.approx(problem.weight @ np.maximum(problem.demand - supply, 0), abs=1e-7)


@pytest.mark.slow
def test_more_watchers_and_more_options_than_a_byte_holds():
    crowd = fresh(stacked(300, targets__demand=290))
    assert crowd.score(np.zeros((20, 300)))[0].tolist() == [0] * 20
    turning = fresh(site([(0, 0)], [(0, -5)], sensors__directions=360))
    assert np.flatnonzero(turning.score(np.arange(360)[:, None])[0] == 0).tolist() == [180]


def test_positions():
    problem = fresh(site([(1, 2), (3, 4)], [(5, 6)]))
    assert (problem.sensor_xy.tolist(), problem.target_xy.tolist()) == ([[1, 2], [3, 4]], [[5, 6]])
    assert not problem.sensor_xy.flags.writeable and not problem.target_xy.flags.writeable
    assert fresh(table(PAIRS)).sensor_xy is None and fresh(table(PAIRS)).target_xy is None


def test_merged_cells_have_the_position_of_one_of_them():
    problem = fresh(field(5, targets__grid=10, sensors__directions=1))
    in_range = np.linalg.norm(problem.sensor_xy[:, None] - problem.target_xy, axis=2) <= 45
    assert problem.weight.max() > 1 and np.array_equal(in_range, problem.utility.toarray() > 0)


def history_of(search):
    class Policy:
        def solve(self, problem, rng):
            search(problem)
            return dsnsim.Cover([])

    return dsnsim.solve(table(PAIRS, targets=TARGETS), Policy).history.to_numpy().tolist()


def test_the_history_keeps_improvements_and_the_last_count():
    def search(problem):
        problem.score([[1, 0, -1], [-1, -1, -1], [-1, 0, -1], [-1, 0, 0]])
        copy.deepcopy(problem).score([0, 0, 0])
        problem.score([[0, 0, 0], [1, 0, 0]])

    assert history_of(search) == [[1, 2, 2], [3, 2, 1], [4, 1, 2], [5, 0, 3], [7, 0, 3]]
    assert history_of(lambda problem: None) == []


@pytest.mark.slow
def test_threads_lose_no_evaluation():
    def search(problem):
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(problem.score, [np.zeros((50, 3), int)] * 200))

    assert history_of(search) == [[1, 0, 3], [10_000, 0, 3]]


def test_a_search_that_always_improves_stays_small():
    history = new_history(0.0)
    history.add(np.arange(5000.0)[::-1].copy(), np.ones(5000, np.int64))
    rows = np.array(history.rows())
    assert len(rows) <= 512 and (rows[0, 0], rows[-1, 0]) == (1, 5000)
    assert (rows[:, 0] + rows[:, 1] == 5000).all()
