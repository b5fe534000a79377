"""A run advanced one decision at a time."""

import numpy as np
import pytest

import dsnsim
from analysis.generated.checks import TABLES
from dsnsim.bounds.ceiling import ceiling_of
from dsnsim.jobs.prepare import prepare
from dsnsim.results.summary import result_of
from dsnsim.sim.simulation import Simulation
from dsnsim.solvers.papers.greedy import Greedy
from tests.helpers import field, scripted, stacked


def test_each_step_is_one_question():
    simulation = Simulation(prepare(stacked(2, failures=scripted(("s1", 4))), None, None)[0], None, "by hand")
    first, second = simulation.advance(), simulation.advance(dsnsim.Cover([0]))
    assert (first.time_s, second.time_s, second.alive.tolist(), second.charge_j.tolist()) == (0, 4, [0, 1], [96, 100])
    assert simulation.advance(dsnsim.Cover([1], hold_s=500)).time_s == 104
    assert simulation.advance(dsnsim.Cover([]))[:2] == (104, "coverage_lost")


@pytest.mark.parametrize("on_failure", ["resolve", "repair"])
def test_stepping_gives_the_run_that_simulate_does(on_failure):
    policy = {"round": 40, "on_failure": on_failure, "standby": 1, "wake_delay": 1}
    scenario = field(network={"range": 40}, failures=[{"kind": "exponential", "mean": 900}], policy=policy)
    setup = prepare(scenario, None, None)[0]
    simulation = Simulation(setup, None, "greedy")
    step = simulation.advance()
    while isinstance(step, dsnsim.Problem):
        step = simulation.advance(Greedy().solve(step, np.random.default_rng(0)))
    stepped, whole = result_of(simulation, step, ceiling_of(setup)), dsnsim.simulate(scenario)
    assert whole.solves > 10 and all(getattr(stepped, name).equals(getattr(whole, name)) for name in TABLES)
