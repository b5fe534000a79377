"""Whether the charge lasts, against hand sums, an hourly loop and longer runs."""

import re

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import dsnsim
from dsnsim.core.wording import duration
from dsnsim.results.result import headline_of
from tests.helpers import run, scripted, site, stacked

HOUR, DAY = 3600, 86_400


def seasons(summer_w):
    """Ten days: four of them are summer, and the run starts two days before the winter ends."""
    return {"kind": "cycle", "power": summer_w, "period": "10 d", "daylight": "4 d", "sunrise": "2 d"}


def solar(count=1, *, battery_wh, harvest, days=10, **values):
    keys = {"sensors__battery": f"{battery_wh} Wh", "policy__round": DAY, "stop__horizon": days * DAY}
    return stacked(count, harvest=harvest, **keys | values)


def test_a_battery_that_ends_lower_and_repeats_from_there_lasts():
    result = run(solar(battery_wh=145, harvest=seasons(4)))  # a whole winter takes 144 Wh
    assert result.charge_outlook.startswith("lasts")
    assert "ends with 96 Wh less charge" in result.explanation


def test_a_battery_that_runs_out_at_the_very_dawn_does_not_last():
    assert run(solar(battery_wh=144, harvest=seasons(4), days=20)).charge_outlook.startswith("does not last")


def test_a_winter_that_the_run_splits_in_two():
    result = run(solar(battery_wh=120, harvest=seasons(4)))
    assert result.charge_outlook == "does not last: it ends 96 Wh lower, and would run out by 11 d"
    assert "take 144 Wh of usable battery" in result.explanation
    assert headline_of(result).title == "100% available over 10 d: no outage; the charge does not last"


def test_a_harvest_that_is_less_than_the_draw():
    result = run(solar(battery_wh=1000, harvest=seasons(2)))  # 0.8 W on average
    assert result.charge_outlook == f"does not last: the harvest is {0.2 * 8760:,.0f} Wh a year short"


def test_the_loss_counts_what_an_empty_sensor_would_have_drawn():
    result = run(solar(battery_wh=5, harvest=seasons(0.5), days=20))
    assert result.charge_outlook == f"does not last: the harvest is {0.8 * 8760:,.0f} Wh a year short"


def test_a_run_that_ends_full_in_summer_is_warned_of_the_winter():
    result = run(solar(battery_wh=120, harvest=seasons(4), days=5))
    assert result.charge_outlook == "does not last: it would run out by 11 d"
    assert "covers only part of the harvest's 10 d" in result.explanation


def test_night_work_stays_at_night():
    # By its mean draw of 0.5 W it would need 6 Wh, and not 12.
    harvest = {"kind": "cycle", "power": 3, "sunrise": "6 h"}
    result = run(solar(battery_wh=9, harvest=harvest, days=1, targets__hours="18:00-06:00"))
    assert "take 12 Wh of usable battery" in result.explanation


@pytest.mark.parametrize(
    "values",
    [
        {"harvest": {"kind": "constant", "power": 1}},
        {"harvest": None},
        {"harvest": seasons(1), "maintenance": {"every": "3 d"}},
        {"harvest": seasons(1), "failures": scripted(("s1", DAY))},
    ],
    ids=["balanced", "no harvest", "visits", "ended"],
)
def test_there_may_be_nothing_to_tell(values):
    assert run(solar(battery_wh=500, **values)).charge_outlook is None


def test_sensors_that_can_take_turns_are_not_said_to_fail():
    class OnlyTheFirstTwo:
        def solve(self, problem, rng):
            return dsnsim.Cover(options=[problem.options_of(sensor)[0] for sensor in (0, 1)])

    scenario = solar(3, battery_wh=500, harvest={"kind": "constant", "power": 0.7}, targets__demand=2)
    outlook = dsnsim.simulate(scenario, OnlyTheFirstTwo).charge_outlook
    assert outlook == f"s1, s2 would run empty, {0.6 * 8760:,.0f} Wh a year short, but others may take over"


@pytest.mark.parametrize(("x", "verdict"), [(1, "s2 would run empty"), (50, "does not last")])
def test_a_shaded_sensor_matters_only_if_it_is_needed(x, verdict):
    sensors = [{"x": 1, "y": 0, "harvest": 1}, {"x": x, "y": 0, "harvest": 0.1}]
    scenario = site(sensors, [(0, 0), (x, 1)], harvest={"kind": "constant", "power": 5}, stop__horizon=50)
    assert run(scenario, "all-on").charge_outlook.startswith(verdict)


def first_empty_h(sun_w, battery_wh, hours):
    charge_wh = battery_wh
    for hour in range(hours):
        gain_w = sun_w[hour % len(sun_w)] - 4
        if charge_wh + gain_w < 0:
            return hour + charge_wh / -gain_w
        charge_wh = min(charge_wh + gain_w, battery_wh)
    return None


@given(st.lists(st.integers(0, 9), min_size=2, max_size=8), st.integers(5, 25), st.integers(1, 20))
def test_the_projection_agrees_with_an_hourly_loop(tmp_path_factory, sun_w, battery_wh, hours):
    battery_wh += 0.5  # so that it never just touches empty
    empty_h = first_empty_h(sun_w, battery_wh, 1000)
    file = tmp_path_factory.mktemp("sun") / "sun.csv"
    file.write_text("time,power\n" + "".join(f"{hour * HOUR},{watts}\n" for hour, watts in enumerate(sun_w)))
    values = {"power__active": 4, "stop__horizon": min(hours, int(empty_h or hours)) * HOUR}
    result = dsnsim.simulate(solar(battery_wh=battery_wh, harvest={"kind": "trace", "file": str(file)}, **values))
    told = re.search(r"would run out by ([\d.,]+) (\w+)", result.explanation)
    if empty_h is None:
        assert told is None
    else:
        assert float(told[1]) == pytest.approx(float(duration(empty_h * HOUR).split()[0]), rel=2e-3)


@settings(max_examples=15)
@given(st.integers(1, 4), st.integers(20, 200), st.floats(0.3, 4), st.sampled_from(["greedy", "all-on"]))
def test_a_network_that_is_said_not_to_last_does_have_a_gap_later(count, battery_wh, summer_w, solver):
    scenario = solar(count, battery_wh=battery_wh, harvest=seasons(round(summer_w, 1)))
    result = dsnsim.simulate(scenario, solver)
    assume(told := re.search(r"does not last.*run out by ([\d.]+) d", result.explanation))
    longer = scenario.with_values({"stop.horizon": (float(told[1]) + 1) * DAY})
    assert dsnsim.simulate(longer, solver).gaps > 0


def test_a_gap_that_is_slept_through_counts_at_the_draw_of_service():
    """While s1 is empty the planner rests s2, which would have had to draw its 1 W too."""
    sensors = [{"x": 1, "y": 0, "harvest": 0.2}, {"x": 51, "y": 0, "harvest": 0.7}]
    keys = {"sensors__battery": "24 Wh", "policy__round": DAY / 4, "stop__horizon": 10 * DAY}
    result = run(site(sensors, [(0, 0), (50, 0)], harvest={"kind": "constant", "power": 1}, **keys), "planner")
    assert result.charge_outlook == f"does not last: the harvest is {(0.8 + 0.3) * 8760:,.0f} Wh a year short"


def test_others_that_ran_empty_are_named():
    """In the first two dark days s2 is empty after 24 h, and in the last four after 24 h again."""
    sensors = [{"x": 1, "y": 0, "harvest": 0.1}, {"x": 51, "y": 0, "harvest": 10}]
    keys = {"sensors__battery": "24 Wh", "policy__round": DAY, "stop__horizon": 10 * DAY}
    result = run(site(sensors, [(0, 0), (50, 0)], harvest=seasons(4), **keys), "all-on")
    assert "s2 also ran empty, for 4" in result.explanation


def test_a_life_with_gaps_is_told_as_the_last_time_covered():
    result = run(solar(battery_wh=24, harvest=seasons(40)))
    assert dict(headline_of(result).rows)["Lifetime"].startswith("7 d to the last time covered so far")
    assert "true lifetime" not in result.explanation
