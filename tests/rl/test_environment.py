"""The Gymnasium environment, against hand sums, brute force and `simulate`."""

import importlib
import sys
from contextlib import closing
from typing import NamedTuple

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from analysis.generated.checks import TABLES
from dsnsim.rl import FEATURES, as_solver
from dsnsim.rl.action import cover_for
from dsnsim.sim import steady_state
from dsnsim.sim.assignment import checked_cover
from dsnsim.study import executors
from dsnsim.study.plan import make_plan
from tests.helpers import chain, every_cover, field, fresh, scenarios, scripted, site, stacked, table

MAINS = {"mast": {"battery": "mains"}}


class Played(NamedTuple):
    observations: list
    times: list
    rewards: list
    flags: tuple
    env: gymnasium.Env


def make(scenario):
    return gymnasium.make("dsnsim.rl:dsnsim/Cover-v0", scenario=scenario)


def column(observation, name):
    return observation[:, FEATURES.index(name)]


def spare_the_drained(observation):
    return 1 - 2 * column(observation, "charge")


def play(scenario, act=spare_the_drained, seed=1):
    env = make(scenario)
    observation, info = env.reset(seed=seed)
    observations, times, rewards, flags = [observation], [info["time_s"]], [], (False, False)
    while not any(flags):
        observation, reward, *flags, info = env.step(act(observation))
        assert observation in env.observation_space
        observations.append(observation)
        times.append(info["time_s"])
        rewards.append(reward)
    return Played(observations, times, rewards, tuple(flags), env.unwrapped)


def assert_is_the_simulated_run(played, scenario, seed):
    result, whole = played.env.result(), dsnsim.simulate(scenario, as_solver(spare_the_drained), seed=seed)
    assert all(getattr(result, name).equals(getattr(whole, name)) for name in TABLES)
    assert result.summary | {"timings": None} == whole.summary | {"timings": None}
    assert dsnsim.verify(result) == []
    assert sum(played.rewards) == pytest.approx(result.covered_s, rel=1e-14, abs=0) and min(played.rewards) >= 0


@pytest.mark.filterwarnings("error")
def test_check_env():
    check_env(make(field(12, 2, failures=[{"kind": "exponential", "mean": 900}])).unwrapped)


@settings(max_examples=6)
@given(scenarios(), st.integers(0, 2**48))
def test_an_episode_is_the_simulated_run_and_each_reward_its_covered_time(scenario, seed):
    scenario = scenario.with_values({"stop.horizon": 200})
    played = play(scenario, seed=seed)
    assert_is_the_simulated_run(played, scenario, seed)
    trace = played.env.result().trace
    held_s = np.diff(trace["time_s"]) * (trace["covered_share"][:-1] >= scenario.settings.stop.coverage - 1e-12)
    covered_s = np.interp(played.times, trace["time_s"], np.append(0, held_s.cumsum()))
    assert played.rewards == pytest.approx(np.diff(covered_s), abs=1e-9)


def test_rewards_leave_out_the_detection_and_wake_delays():
    policy = {"round": 50, "detection_delay": 3, "wake_delay": 2}
    played = play(stacked(2, failures=scripted(("s1", 4)), policy=policy), lambda _: np.array([-1, 1]))
    # s2 wakes at 7, sees from 9, and is empty at 109, which is noticed at 112.
    assert (played.times, played.rewards) == ([0, 7, 50, 100, 112, 112], [4, 41, 50, 9, 0])


def test_rewards_leave_out_the_hours_without_demand():
    scenario = stacked(2, targets__hours="06:00-08:00", sensors__battery=1e5, policy__round="1 h", stop__horizon="2 d")
    played = play(scenario)
    assert [reward for reward in played.rewards if reward] == [3600] * 4
    assert_is_the_simulated_run(played, scenario, 1)


@pytest.mark.parametrize("hours", [None, "00:00-12:00"])
def test_the_trial_of_a_steady_state_earns_nothing(monkeypatch, hours):
    monkeypatch.setattr(steady_state, "_OWN_POLICY_TRIAL", 5)
    sensors = [{"x": 1, "y": 0, "device": None}, {"x": 1, "y": 0, "device": "mast"}]
    scenario = site(sensors, devices=MAINS, targets__hours=hours, policy__round="4 h")
    with pytest.warns(UserWarning, match="Add stop.horizon"):
        played = play(scenario, lambda _: np.array([-1, 1]))
    result = played.env.result()
    assert (result.end_reason, result.covered_s, played.flags) == ("steady_state", 100, (False, True))
    assert played.rewards[0] == 100 and len(played.rewards) > 5 and not any(played.rewards[1:])
    assert dsnsim.verify(result) == []


def test_a_rest_that_the_agent_breaks_is_paid_late():
    sensors = [{"x": 1, "y": 0, "device": None}, {"x": 1, "y": 0, "device": "mast"}]
    env = make(site(sensors, devices=MAINS))
    env.reset(seed=1)
    rewards = [env.step(np.array(action))[1] for action in ([1, -1], [1, -1], [1, -1], [-1, 1])]
    assert rewards == [0, 0, 0, 40]


@pytest.mark.parametrize(
    ("stop", "reason", "flags"),
    [
        ({}, "coverage_lost", (True, False)),
        ({"when": "all_dead"}, "all_dead", (True, False)),
        ({"when": "first_death"}, "first_death", (True, False)),
        ({"horizon": 30}, "horizon", (False, True)),
    ],
)
def test_terminated_or_truncated(stop, reason, flags):
    played = play(stacked(2, stop=stop, policy__round=60))
    assert (played.env.result().end_reason, played.flags) == (reason, flags)
    with pytest.raises(ResetNeeded):
        played.env.step(np.zeros(2))


def test_a_patch_is_a_step_that_sees_only_what_is_lacking():
    pairs = [("a", "t"), ("b", "u"), ("c", "t"), ("d", "u")]
    scenario = table(pairs, failures=scripted(("a", 4)), policy__on_failure="repair", stop__horizon=9)
    played = play(scenario, lambda _: np.array([-1, -1, 1, 1]))
    patch = played.observations[1]
    assert column(patch, "repair").all() and column(patch, "usable").tolist() == [0, 0, 1, 1]
    assert column(patch, "gain").tolist() == [0, 0, 1, 0] and played.rewards == [4, 5]
    assert column(played.observations[-1], "awake").tolist() == [0, 1, 1, 0]


def test_the_features_by_hand():
    sensors = [{"id": "a", "battery": 100, "active_w": 2}, {"id": "b", "battery": 50, "active_w": 1}]
    harvest = {"kind": "constant", "power": 1}
    failures = [{"kind": "exponential", "mean": 100}]
    scenario = table(
        [("a", "t"), ("a", "u"), ("b", "u")], sensors, harvest=harvest, failures=failures, stop__horizon=50
    )
    risk = 1 - np.exp(-10 / 100)
    expected = {"charge": [1, 0.5], "gain": [1, 0.5], "scarcity": [1, 100 / 150], "draw": [1, 0.5]}
    expected |= {"usable": [1, 1], "at_base": [1, 1], "risk": [risk, risk], "harvest": [1 / 3, 1 / 2]}
    observation, _ = make(scenario).reset(seed=1)
    for name in FEATURES:
        assert column(observation, name) == pytest.approx(expected.get(name, [0, 0])), name


def test_the_failures_to_come_do_not_show():
    early, late = (play(stacked(2, failures=scripted(("s1", at)), stop__horizon=60)) for at in (35, 55))
    assert np.array_equal(early.observations[:4], late.observations[:4]) and early.times[:5] == [0, 10, 20, 30, 35]
    env = make(stacked(3, failures=[{"kind": "weibull", "shape": 2, "scale": 30}]))
    assert np.array_equal(env.reset(seed=1)[0], env.reset(seed=2)[0])


def test_a_seed_picks_the_deployment_and_those_that_follow():
    env = make(field())
    (first, info), (second, drawn) = env.reset(seed=5), env.reset()
    assert info["seed"] == 5 and not np.array_equal(first, second)
    assert np.array_equal(env.reset(seed=5)[0], first) and env.reset()[1] == drawn
    assert np.array_equal(env.reset(seed=drawn["seed"])[0], second)


@settings(max_examples=10)
@given(st.integers(0, 1000), st.lists(st.floats(-1, 1), min_size=6, max_size=6))
def test_the_cover_is_the_cheapest_at_the_actions_prices(seed, action):
    problem, price = fresh(field(6, 3, seed=seed, sensors__range=90)), 20.0 ** np.array(action)
    options = cover_for(action, problem, np.random.default_rng(seed)).options
    costs = [price[problem.option_sensor[cover]].sum() for cover in every_cover(problem)]
    assert (problem.covered_share(options) == 1) == bool(costs)
    assert not costs or price[problem.option_sensor[options]].sum() == pytest.approx(min(costs))


@pytest.mark.filterwarnings("ignore:The action")
@settings(max_examples=10)
@given(st.lists(st.floats() | st.sampled_from([np.nan, np.inf, -np.inf]), min_size=3, max_size=3))
def test_any_numbers_give_a_legal_cover(action):
    problem = fresh(chain())
    cover = checked_cover(cover_for(action, problem, np.random.default_rng(0)), problem, "agent")
    assert (problem.option_sensor[cover.options].tolist(), cover.relays.tolist()) == ([0], [1])


def test_bad_input_is_named_and_leaves_the_episode_in_play():
    env = make(stacked(2)).unwrapped
    env.reset(seed=1)
    for misuse, message in (
        (lambda: env.step(np.zeros(3)), r"shape \(3,\). Give an array of shape \(2,\)"),
        (lambda: env.step((np.zeros(2), None)), "of type tuple"),
        (env.result, "No episode has ended"),
        (lambda: env.reset(options={"sensors.count": 3}), "no options"),
        (lambda: as_solver(np.zeros(2)), "needs a function"),
        (lambda: make("campsu"), 'Did you mean "campus"'),
    ):
        with pytest.raises(dsnsim.InputError, match=message):
            misuse()
    with pytest.warns(UserWarning, match="NaN, which counts as 0"):
        assert column(env.step([np.nan, -0.1])[0], "awake").tolist() == [0, 1]
    with pytest.warns(UserWarning, match="clipped"):
        assert column(env.step([0.9, np.inf])[0], "awake").tolist() == [1, 0]


@pytest.mark.slow
def test_an_agent_travels_to_a_worker():
    weights, scenario = np.linspace(-1, 1, len(FEATURES)), field(12, 2, sensors__range=90)

    def act(observation):
        return np.tanh(observation @ weights)

    plan = make_plan(scenario, {"learnt": as_solver(act)}, 1, None, None, None)
    with closing(executors.Pool(1)) as pool:
        (outcome,) = pool.run(plan.tasks())
    assert outcome.fields["error"] is None
    assert outcome.fields["covered_s"] == sum(play(scenario, act, outcome.fields["seed"]).rewards) > 0


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "gymnasium", None)
    monkeypatch.delitem(sys.modules, "dsnsim.rl")
    with pytest.raises(ImportError, match=r'pip install "\.\[rl\]"'):
        importlib.import_module("dsnsim.rl")


def test_a_scenario_with_no_targets_is_refused():
    with pytest.raises(dsnsim.InputError, match="no cover to choose"):
        gymnasium.make("dsnsim.rl:dsnsim/Cover-v0", scenario="clusters")
