"""What a sizing says beyond its value: whether the charge lasts, and what a visit's threshold does."""

import pytest

import dsnsim
from dsnsim.questions.tables import table_of, title_of
from tests.helpers import stacked
from tests.results.test_outlook import seasons, solar


def battery_for(scenario, goal="100 %", **options):
    return dsnsim.size(scenario, "sensors.battery", ("10 Wh", "500 Wh"), goal, jobs=1, **options)


@pytest.mark.parametrize("goal", ["100 %", "10 d"])
def test_a_split_winter_needs_more_in_the_next_cycle(goal):
    sizing = battery_for(solar(battery_wh=1, harvest=seasons(4)), goal)
    assert sizing.value == 96 * 3600  # the last four days, where a whole winter has six
    assert "20 d, it misses the goal: that takes sensors.battery = 144.001 Wh." in sizing.explanation
    assert title_of(sizing) == "sensors.battery = 96 Wh, but the charge does not last"


def test_a_folder_with_the_further_runs_passes_the_audit(tmp_path):
    sizing = battery_for(solar(battery_wh=1, harvest=seasons(4)), out=tmp_path / "size")
    assert dsnsim.verify(tmp_path / "size") == []
    assert title_of(dsnsim.load_result(tmp_path / "size")) == title_of(sizing)


def test_with_visits_only_the_longer_run_can_tell():
    sizing = battery_for(solar(battery_wh=1, harvest=seasons(4), maintenance={"every": "15 d"}))
    assert "less charge than it began. Over twice as long, 20 d, it misses the goal" in sizing.explanation


def test_no_battery_makes_up_for_a_small_harvest():
    sizing = battery_for(solar(battery_wh=1, harvest=seasons(2)))
    assert f"by {0.2 * 8760:,.0f} Wh a year, so no battery is large enough" in sizing.explanation
    assert "twice as long" not in sizing.explanation


def test_an_answer_that_holds_for_good_raises_no_alarm():
    sizing = battery_for(solar(battery_wh=1, harvest=seasons(4), days=20))
    assert sizing.value == pytest.approx(144.001 * 3600)  # one of 144 Wh runs out at the very dawn
    assert "does not last" not in sizing.explanation


def test_gaps_that_the_goal_allows_raise_no_alarm():
    sizing = battery_for(solar(battery_wh=1, harvest=seasons(4), days=20), "30 %")
    assert "Over twice as long, 40 d, it still meets the goal." in sizing.explanation
    assert "does not last" not in sizing.explanation


def test_the_outlook_under_chance_counts_its_runs():
    scenario = solar(battery_wh=1, harvest=seasons(2), sensors__charge_spread=0.1)
    assert "Of 4 runs, 4 went like this one. The charge does not last" in battery_for(scenario, runs=4).explanation


def interval_for(between, replace_below):
    """A battery lasts 100 s. At visits 51 to 74 s apart it is left in place, and then runs out."""
    visits = {"every": 10, "replace_below": replace_below}
    scenario = stacked(1, maintenance=visits, policy__round=1000, stop={"when": "all_dead", "horizon": 600})
    return dsnsim.size(scenario, "maintenance.every", between, "100 %", jobs=1)


@pytest.mark.parametrize("between", [(8, 190), (15, 340), (30, 70)])
def test_the_threshold_is_named_whether_or_not_the_search_meets_its_dip(between):
    assert "maintenance.replace_below = 0.25: a visit leaves" in interval_for(between, 0.25).explanation


@pytest.mark.parametrize("between", [(8, 190), (15, 340)])
def test_swapping_as_needed_gives_one_answer_in_any_range(between):
    sizing = interval_for(between, "needed")
    assert sizing.value == 100
    assert sizing.monotone


def test_a_threshold_that_does_no_harm_is_not_blamed():
    assert "replace_below" not in interval_for((8, 190), 1).explanation


def test_the_interval_is_sized_with_no_table_of_visits_and_is_said_to_be_jagged():
    sizing = dsnsim.size(stacked(1, stop__horizon=500), "maintenance.every", (75, 300), "99 %", jobs=1)
    assert sizing.value == pytest.approx(101.25)  # four gaps of 1.25 s after batteries of 100 s
    assert "a value that was not tried may also pass" in sizing.explanation


def test_an_availability_names_its_span_and_the_table_what_each_value_reached():
    sizing = dsnsim.size(stacked(1, stop__horizon=100), "sensors.battery", (25, 200), "80 %", jobs=1)
    reached = {row[0]: row[-1] for row in table_of(sizing).rows}
    assert sizing.explanation.startswith("To be available 80% over 100 s, the least sensors.battery is 80 J.")
    assert (reached["25 J"], reached["200 J"]) == ("25%", "at least 80%")


def test_a_refused_question_does_not_bar_the_corrected_one(tmp_path):
    def ask(every_s):
        scenario = stacked(1, maintenance={"every": every_s}, stop__horizon=400)
        return dsnsim.size(scenario, "sensors.battery", (200, 300), 400, jobs=1, out=tmp_path / "size")

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("dsnsim.questions.sizing.look_for_dips", lambda *_: stacked(1, maintenance={}))
        with pytest.raises(dsnsim.InputError, match="needs every"):
            ask(40)
    assert ask(50).value == 200
