"""Users' own processes and deployments in one run, against hand sums."""

import dataclasses

import numpy as np
import pytest

import dsnsim
from dsnsim.jobs.verify import verify_run
from dsnsim.results.result import headline_of
from tests.helpers import field, rows_of, run, stacked, table


class Script:
    """Does each (time, act, *arguments) in turn."""

    def __init__(self, *steps):
        self.steps = steps

    def live(self, world):
        for time_s, act, *arguments in self.steps:
            yield world.env.timeout(time_s - world.env.now)
            getattr(world, act)(*arguments)


def scripted(*steps, sensors=1, **values):
    return stacked(sensors, stop__horizon=300, **values).with_models(processes=[Script(*steps)])


def test_a_recharge_adds_what_the_battery_has_room_for():
    result = run(scripted((30, "recharge", 0, 20), (40, "recharge", 0, 500)))
    assert result.events.query("kind == 'recharged'")["energy_j"].tolist() == [-20, -20]
    assert result.lifetime_s == 140


def test_a_recharge_revives_an_empty_sensor():
    result = run(scripted((150, "recharge", 0, 25)))
    assert rows_of(result, "s1") == [
        (0, 100, "active"),
        (100, 150, "depleted"),
        (150, 175, "active"),
        (175, 300, "depleted"),
    ]


def test_a_battery_that_is_charged_just_as_it_empties_leaves_no_gap():
    assert run(scripted((100, "recharge", 0, 50))).covered_s == 150


def test_a_remnant_of_rounding_revives_nobody():
    assert run(scripted((150, "recharge", 0, 1e-14))).recharges == 0


def test_the_briefest_outage_is_still_an_outage():
    assert run(scripted((15, "fail", 0, 1e-13))).gaps == 2  # the other is after its battery's end


def test_a_process_can_fail_a_sensor_for_a_while_or_for_good():
    result = run(scripted((10, "fail", 0, 5), (40, "fail", 0)))
    assert rows_of(result, "s1") == [(0, 10, "active"), (10, 15, "failed"), (15, 40, "active")]
    assert result.sensor_summary["death_cause"].tolist() == ["process"]


def test_the_base_station_solves_again_after_such_a_failure():
    assert run(scripted((3, "fail", 0), sensors=2)).covered_s == 103


def test_a_process_sees_its_own_acts_at_once():
    seen = []

    class Looks:
        def live(self, world):
            yield world.env.timeout(120)
            seen.append((world.alive[0], world.charge_j[0]))
            world.recharge(0, 7)
            seen.append((world.alive[0], world.charge_j[0]))

    run(stacked(1, stop__horizon=200).with_models(processes=[Looks]))
    assert seen == [(False, 0), (True, 7)]


def test_a_process_that_does_nothing_changes_no_state():
    plain = field(stop__horizon=90, stop__when="all_dead", failures=[{"kind": "exponential", "mean": 400}])
    assert run(plain.with_models(processes=[Script()])).states.equals(run(plain).states)


def test_the_first_lines_count_what_the_processes_did_and_no_other_failure():
    steps = (10, "fail", 0, 5), (20, "fail", 0, 5), (30, "fail", 1)
    result = run(scripted(*steps, sensors=4, failures=[{"kind": "exponential", "mean": 150}]))
    rows = dict(headline_of(result).rows)
    assert (result.events["kind"] == "failed").sum() > len(steps)
    assert rows["Failures"] == "3 caused by your processes, at 2 sensors; 1 for good"
    assert rows["Recharges"] == "0: your processes recharged nothing"


@pytest.mark.parametrize(
    ("step", "words"),
    [((10, "fail", 0, 5), "your processes recharged nothing"), ((10, "recharge", 0, 5), "with the help of your")],
)
def test_only_a_process_that_has_recharged_is_hoped_for(step, words):
    assert words in run(scripted(step)).explanation


class Vandal:
    def live(self, world):
        yield world.env.timeout(world.rng.uniform(1, 90))
        world.fail(int(world.rng.integers(len(world.xy))), 1e-3)


def failure_times(*processes):
    events = run(stacked(3, stop__horizon=100).with_models(processes=processes)).events
    return events.query("kind == 'failed'")["time_s"].tolist()


def test_another_process_leaves_the_random_numbers_of_one_alone():
    (alone_s,) = failure_times(Vandal)
    assert failure_times(Script(), Vandal) == [alone_s]


def test_two_processes_of_one_name_draw_different_numbers():
    assert len(set(failure_times(Vandal, Vandal))) == 2


def test_no_ceiling_is_claimed_beside_a_charger():
    scenario = scripted((90, "recharge", 0, 90))
    result = run(scenario)
    assert (result.ceiling_s, dsnsim.bound(scenario).ceiling_s) == (None, None)
    assert any("no proof allows for a process" in note for note in result.notes)


def test_the_planner_stands_aside_and_says_so():
    scenario = scripted((90, "recharge", 0, 90), sensors=3)
    result = run(scenario, "planner")
    assert result.states.equals(run(scenario, "local-search").states)
    assert any("so it ran as local-search" in note for note in result.notes)


def test_a_saved_run_is_verified_without_the_code_and_not_repeated_without_it(tmp_path):
    run(scripted((150, "recharge", 0, 25), (160, "fail", 0, 5))).save(tmp_path / "run")
    assert dsnsim.verify(tmp_path / "run") == []
    with pytest.raises(dsnsim.InputError, match='names "Script", whose code no scenario file holds'):
        dsnsim.simulate(tmp_path / "run" / "scenario.toml")


def test_the_audit_notices_a_recharge_that_is_not_what_the_battery_got():
    result = run(scripted((150, "recharge", 0, 25)))
    events = result.events.assign(energy_j=result.events["energy_j"] * 2)
    assert verify_run(dataclasses.replace(result, events=events), repeat=False)


def test_a_process_needs_a_horizon():
    with pytest.raises(dsnsim.InputError, match=r"Add stop\.horizon"):
        stacked(1).with_models(processes=[Script()])


class Raises:
    def live(self, world):
        yield world.env.timeout(4)
        raise KeyError("depot")


class Spins:
    def live(self, world):
        while True:
            yield world.env.timeout(0)


class Returns:
    def live(self, world):
        return None


class YieldsANumber:
    def live(self, world):
        yield 5


class Writes:
    def live(self, world):
        yield world.env.timeout(1)
        world.xy[0] = 3


@pytest.mark.parametrize(
    ("process", "message"),
    [
        (Raises, r'"Raises" raised KeyError: \'depot\' \(test_processes.py, line \d+\), at 4 s'),
        (Spins, '"Spins" never lets time pass'),
        (Returns, '"Returns" never yields'),
        (YieldsANumber, '"YieldsANumber" yielded something that is no event'),
        (Writes, '"Writes" raised ValueError: assignment destination is read-only'),
        (
            Script((np.nan, "fail", 0)),
            '"Script" raised ValueError: a timeout must be at least 0 s, and this one is nan',
        ),
        (Script((1, "recharge", 0, np.nan)), '"Script" gave nan as joules at 1 s, which must be a number, at least 0'),
        (Script((1, "recharge", -1, 5)), "gave -1 as a sensor at 1 s, which must be a whole number from 0 to 0"),
        (Script((1, "fail", 0, 0)), "gave 0 as repair_s at 1 s, which must be a number of seconds above 0"),
        (Script((1, "fail", 0, "2 h")), "gave '2 h' as repair_s at 1 s, which must be a number of seconds"),
    ],
)
def test_a_faulty_process_is_named_with_the_rule(process, message):
    with pytest.raises(dsnsim.SolverError, match=message):
        dsnsim.simulate(stacked(1, stop__horizon=50).with_models(processes=[process]))


class Diagonal:
    def place(self, count, field, rng):
        return np.add(field.origin, np.outer(np.linspace(0, 1, count), (field.width, field.height)))


class Gives:
    def __init__(self, xy):
        self.xy = xy

    def place(self, count, field, rng):
        return self.xy


def test_a_deployment_places_the_sensors_and_a_saved_run_repeats_without_it(tmp_path):
    result = run(field(5, 1, sensors__range=150).with_models(deployment=Diagonal))
    assert result.sensors["x"].tolist() == [0, 25, 50, 75, 100]
    result.save(tmp_path / "run")
    assert dsnsim.simulate(tmp_path / "run" / "scenario.toml").states.equals(result.states)


def test_a_deployment_with_no_field_is_refused():
    with pytest.raises(dsnsim.InputError, match="needs a field"):
        dsnsim.simulate(table([("s1", "t1")], sensors__count=1).with_models(deployment=Diagonal))


def test_sensors_that_are_put_outside_the_field_get_a_note():
    result = run(field(2, 1).with_models(deployment=Gives([(5, 5), (500, 5)])))
    assert any("put 1 sensor outside the field" in note for note in result.notes)


@pytest.mark.parametrize(
    ("xy", "message"),
    [
        ([(1, 2)], r"gave the shape \(1, 2\) for xy, which must have the shape \(2, 2\)"),
        ([(1, 2), (np.nan, 3)], "gave nan in xy"),
        (None, "gave None for xy"),
        ("here", "gave str as xy, which must be numbers"),
    ],
)
def test_a_faulty_deployment_is_named_with_the_rule(xy, message):
    with pytest.raises(dsnsim.SolverError, match=f'The deployment model "Gives" {message}'):
        dsnsim.simulate(field(2, 1).with_models(deployment=Gives(xy)))
