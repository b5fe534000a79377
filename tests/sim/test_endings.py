"""How a run ends, against hand sums."""

import pytest

import dsnsim
from analysis import outside
from tests.helpers import chain, field, needs_outside_data, run, scripted, site, stacked, table

WATCHER_AND_BYSTANDER = [(1, 0), (500, 500)]
FLAPPING = [{"kind": "exponential", "mean": 700, "repair": 7}]


class EveryOther:
    """On for 30 s, off for 30 s."""

    def solve(self, problem, rng):
        return dsnsim.Cover([0] if problem.time_s % 60 < 30 and problem.usable[0] else [])


class MissesOnce:
    def solve(self, problem, rng):
        return dsnsim.Cover([] if problem.time_s == 20 else [s for s in (0, 1) if problem.usable[s]][:1])


@pytest.mark.parametrize(
    ("values", "lifetime_s"),
    [
        ({"policy": {"round": 20, "wake_delay": 5}, "stop__horizon": 22}, 20),
        ({"policy": {"round": 500, "detection_delay": 9}, "stop__horizon": 104}, 100),
        ({"policy": {"round": 500, "on_failure": "wait"}, "stop__horizon": 300}, 100),
        ({"failures": scripted(("s1", 5, 90), ("s2", 5, 90)), "stop__horizon": 50}, 5),
        ({"policy": {"round": 20, "wake_delay": 5}, "failures": scripted(("s1", 21)), "stop__when": "first_death"}, 20),
    ],
)
def test_a_cut_in_a_gap_that_could_close_is_censored(values, lifetime_s):
    result = run(stacked(2, **values))
    assert (result.censored, result.lifetime_s, result.lost_targets) == (True, lifetime_s, [])
    assert run(stacked(2, **values).with_values({"stop": None})).lifetime_s > result.end_s
    assert "may be longer" in result.explanation


def test_a_cut_in_a_gap_that_cannot_close_is_not():
    result = run(stacked(1, policy={"round": 500, "detection_delay": 9}, stop__horizon=104))
    assert (result.censored, result.lifetime_s, result.cover_existed, result.lost_targets) == (
        False,
        100,
        False,
        ["t1"],
    )


def test_a_last_death_during_an_outage_is_the_end():
    result = run(stacked(1, failures=scripted(("s1", 20, 500), ("s1", 80)), stop__when="all_dead"))
    assert (result.end_s, result.availability, result.last_death_s) == (80, 0.25, 80)


def test_a_death_on_switching_is_a_first_death():
    sensors = [{"x": 1, "y": 0, "battery": joules} for joules in (100, 95)]
    result = run(site(sensors, switching={"wake_energy": 96}, stop__when="first_death"))
    assert (result.end_reason, result.end_s, result.first_death_s) == ("first_death", 10, 10)


def test_only_a_recovery_that_could_help_keeps_a_run_going():
    assert run(site(WATCHER_AND_BYSTANDER, failures=scripted(("s2", 3, 9000)))).end_s == 100
    # The other target is lost for good, so its return is of no use.
    assert run(table([("a", "t"), ("b", "u")], failures=scripted(("a", 3, 9000)))).end_s == 100
    relay_is_mended = run(chain(failures=scripted(("relay", 30, 1000))))
    assert (relay_is_mended.covered_s, relay_is_mended.lifetime_s) == (100, 1100)


def test_the_explanation_gives_the_time_of_the_loss():
    result = run(stacked(2, policy={"round": 250, "on_failure": "wait"}))
    assert (result.lifetime_s, result.end_s) == (350, 500) and "t1 was lost at 350 s." in result.explanation
    later = run(
        table([("a", "t"), ("b", "u")], failures=scripted(("a", 30)), policy={"round": 250, "on_failure": "wait"})
    )
    assert "t was lost at 30 s, and later that of u." in later.explanation


def test_a_policy_that_rests_is_not_at_a_steady_state():
    result = run(stacked(1, stop__when="all_dead"), EveryOther)
    assert (result.end_reason, result.last_death_s, result.covered_s, result.misses) == ("all_dead", 190, 100, 3)


def test_a_policy_that_has_stopped_for_good_is():
    class Retires:
        def solve(self, problem, rng):
            return dsnsim.Cover([0] if problem.time_s < 30 else [])

    result = run(stacked(1, stop__when="all_dead"), Retires)
    assert (result.end_reason, result.end_s, result.censored, result.solves) == ("steady_state", 30, False, 4)
    assert result.cover_existed is True and "5,000 further solves" in result.explanation


def test_a_new_cover_at_a_steady_state_passes_the_audit():
    cut_off = run(chain(power={"active": 1, "idle": 4, "sleep": 0}, stop__when="all_dead"))
    assert (cut_off.end_reason, cut_off.end_s, cut_off.censored) == ("steady_state", 25, False)
    spare = run(stacked(2, power__active=0, failures=scripted(("s1", 15))))
    assert (spare.end_reason, spare.end_s, spare.censored) == ("steady_state", 15, True)


def test_a_miss_keeps_the_cover_in_force():
    result = run(stacked(2), MissesOnce)
    assert (result.lifetime_s, result.gaps, result.misses) == (200, 0, 1)
    assert result.events.query("kind == 'miss'")[["time_s", "detail"]].values.tolist() == [[20, "kept"]]


@needs_outside_data
def test_a_genetic_miss_does_not_end_the_intel_lab():
    result = run(outside.intel_lab({"failures": [{"kind": "exponential", "mean": "5 d"}]}), "kcover-ga")
    assert result.misses > 0 and result.lifetime_s > 3 * 3600 and result.gaps == 0


def test_rounds_are_skipped_while_nothing_can_be_served():
    result = run(site(WATCHER_AND_BYSTANDER, power__sleep=3e-7, stop__when="all_dead"))
    assert result.last_death_s == pytest.approx(1e9 / 3) and result.solves == 11
    outage = run(stacked(1, failures=scripted(("s1", 15, 1e8)), policy__on_failure="wait"))
    assert outage.lifetime_s == 1e8 + 20 + 85 and outage.solves == 3 + 10


@pytest.mark.parametrize(
    ("scenario", "solver"),
    [
        (site(WATCHER_AND_BYSTANDER, failures=FLAPPING, stop__when="all_dead"), "greedy"),
        (site(WATCHER_AND_BYSTANDER, failures=FLAPPING, stop__when="all_dead"), "random"),
        (chain(failures=FLAPPING, power__idle=4, stop__when="all_dead"), "greedy"),
        (stacked(1, power__active=0, stop__when="all_dead"), EveryOther),
    ],
)
@pytest.mark.slow
def test_an_endless_run_asks_for_a_horizon(scenario, solver):
    with pytest.raises(dsnsim.InputError, match=r"would never end\. Add stop\.horizon"):
        dsnsim.simulate(scenario, solver)


def test_a_policy_that_uses_the_bystander_up_is_not_refused():
    assert run(site(WATCHER_AND_BYSTANDER, failures=FLAPPING, stop__when="all_dead"), "all-on").end_reason == "all_dead"


FAR_RADIO = {"network": {"routing": "direct", "base_station": [1, 2000]}, "radio": {"bit_rate": 10}}


def test_a_run_that_the_radio_shortens_is_not_refused():
    result = run(stacked(1, power__active=1e-9, **FAR_RADIO))
    assert result.lifetime_s == pytest.approx(100 / (1e-9 + 10 * (50e-9 + 0.0013e-12 * 2000**4)))
    assert any("far outside its range" in note and "2,000 m" in note for note in result.notes)
    assert not any("range" in note for note in run(chain(radio={})).notes)


def test_short_rounds_are_refused_only_where_they_are_solved():
    class Holds:
        def solve(self, problem, rng):
            return dsnsim.Cover([0] if problem.usable[0] else [], hold_s=60)

    scenario = stacked(2, policy__round=1e-6)
    assert run(scenario, "planner").lifetime_s == pytest.approx(200) and run(scenario, Holds).lifetime_s == 100
    for solver in ("greedy", EveryOther):
        with pytest.raises(dsnsim.InputError, match=r"policy\.round .* raise limits\.rounds"):
            dsnsim.simulate(scenario, solver)


@pytest.mark.parametrize(
    "values",
    [
        {"power__active": 0, "failures": scripted(("s1", 1e12, 5))},
        {"power__active": 0, "failures": [{"kind": "exponential", "mean": 1e13}]},
        {"power__active": 0, "stop__horizon": 1e12},
        {"sensors__battery": 1e6},  # each lasts 100,000 rounds, and they take turns
    ],
)
def test_a_run_of_too_many_rounds_is_refused(values):
    with pytest.raises(dsnsim.InputError, match=r"raise limits\.rounds"):
        dsnsim.simulate(stacked(30, **values))


@pytest.mark.parametrize("when", ["coverage_lost", "all_dead", "first_death"])
@pytest.mark.parametrize("seed", range(4))
def test_a_run_within_its_limit_is_never_refused(when, seed):
    failures = [{"kind": "weibull", "shape": 2, "scale": 900, "active_factor": 9}]
    scenario = field(seed=seed, stop__when=when, policy__round=4, network={"range": 40}, radio={}, failures=failures)
    solves = dsnsim.simulate(scenario).solves
    assert dsnsim.simulate(scenario.with_values({"limits.rounds": solves + 1})).solves == solves


def test_what_cap_demand_excuses_is_said_everywhere(cli, tmp_path):
    targets = [{"x": x, "y": 0, "demand": 2} for x in (0, 2, 50, 60)]
    result = run(site([(1, 0)], targets, targets__cap_demand=True))
    assert (result.excused_targets, result.excused_share) == (4, 0.75)
    result.save("out")
    assert dsnsim.verify("out") == [] and "75% of the demand" in dsnsim.write_report(result, "out").read_text()
    assert "75% of the demand in this deployment, at 4 of 4 targets; 2 that no" in cli("check", "out/scenario.toml")[1]


def test_an_own_policy_does_not_take_a_built_in_ones_name(tmp_path):
    result = dsnsim.simulate(stacked(2), type("greedy", (MissesOnce,), {}))
    assert result.solver == "own.greedy" and dsnsim.verify(result) == []


def test_greedy_on_campus_is_as_released():
    assert run(dsnsim.load("campus")).lifetime_s / 3600 == pytest.approx(27.02, abs=0.005)


def test_a_solver_that_goes_by_chance_is_not_at_rest_on_one_lucky_cover():
    sensors = [{"x": 1, "y": 0, "battery": joules} for joules in ("mains", 100)]
    results = [run(site(sensors, seed=seed, stop__when="first_death"), "random") for seed in range(6)]
    assert {result.end_reason for result in results} == {"first_death"}
    assert any(result.states["state"][0] == "active" for result in results)


@pytest.mark.parametrize("sleep", [0, 0.5])
def test_a_cover_may_be_held_for_ever(sleep):
    class Forever:
        def solve(self, problem, rng):
            return dsnsim.Cover([0], hold_s=float("inf"))

    result = run(stacked(2, power={"active": 0, "idle": 0, "sleep": sleep}), Forever)
    assert (result.end_reason, result.censored, result.end_s, result.solves) == ("steady_state", True, 400 * sleep, 1)


def test_mains_with_sleepers_that_outlast_the_limit_asks_for_a_horizon():
    sensors = [{"x": 1, "y": 0, "battery": joules} for joules in ("mains", 100)]
    with pytest.raises(dsnsim.InputError, match=r"needs no battery.*Add stop\.horizon"):
        dsnsim.simulate(site(sensors, power__sleep=1e-7))
    assert run(site(sensors, power__sleep=0.1)).end_s == pytest.approx(1000)


@pytest.mark.parametrize(
    ("values", "key"),
    [
        ({"maintenance": {"every": 50, "replace_below": 1}}, "policy.round"),
        ({"maintenance": {"delay": 0}, "sensors__battery": 1, "policy__round": 1e6}, "maintenance.delay"),
        (
            {"maintenance": {"delay": 1}, "power__active": 0, "policy__round": 1e6}
            | {"failures": [{"kind": "exponential", "mean": 9}]},
            "maintenance.delay",
        ),
    ],
)
def test_maintenance_does_not_hide_a_run_of_too_many_events(values, key):
    with pytest.raises(dsnsim.InputError, match=rf"{key} brings"):
        dsnsim.simulate(stacked(1, stop__horizon=6e7, **values))


def test_a_share_that_is_lost_does_not_date_the_loss_of_each_target():
    result = run(table([("a", "t"), ("b", "u")], failures=scripted(("a", 10), ("b", 30)), stop={"coverage": 0.5}))
    assert "Coverage fell below 50% at 30 s, with t, u short." in result.explanation
