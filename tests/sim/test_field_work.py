"""What a crew swaps, what a gauge reads and whom an adversary finds, against hand sums."""

import dataclasses

import pytest

import dsnsim
from dsnsim.jobs.verify import verify_run
from tests.helpers import run, scripted, site, stacked

AS_NEEDED = {"stop": {"when": "all_dead", "horizon": 350}, "maintenance__replace_below": "needed"}


def times_of(result, kind):
    return result.events.loc[result.events["kind"] == kind, "time_s"].tolist()


@pytest.mark.parametrize(
    ("every", "swaps"), [(30, [90, 180, 270]), (50, [50, 100, 150, 200, 250, 300]), (60, [60, 120, 180, 240, 300])]
)
def test_a_visit_swaps_what_would_not_last_to_the_next(every, swaps):
    result = run(stacked(1, maintenance__every=every, **AS_NEEDED))
    assert times_of(result, "battery_replaced") == swaps
    assert result.first_death_s is None


def test_a_visit_counts_on_the_harvest_only_once_it_has_come():
    # Each period is 70 s of night and then 30 s at 3 W: it loses 70 J and gains 60.
    sun = {"kind": "cycle", "power": 3, "period": 100, "daylight": 30, "sunrise": 70}
    result = run(stacked(1, harvest=sun, maintenance__every=100, sensors__battery=95, **AS_NEEDED))
    assert times_of(result, "battery_replaced") == [300]  # with 85, 75 and then 65 J


def test_call_outs_have_no_next_visit_to_last_to():
    with pytest.raises(dsnsim.InputError, match="no next visit"):
        stacked(1, maintenance__delay=5, **AS_NEEDED)


def test_needed_survives_saving(tmp_path):
    run(stacked(1, maintenance__every=30, **AS_NEEDED)).save(tmp_path / "run")
    assert times_of(dsnsim.simulate(tmp_path / "run" / "scenario.toml"), "battery_replaced") == [90, 180, 270]


def test_the_audit_knows_what_was_needed():
    result = run(stacked(1, maintenance__every=60, **AS_NEEDED | {"maintenance__replace_below": 0.3}))
    claimed = dataclasses.replace(result, scenario=result.scenario.with_values({"maintenance.replace_below": "needed"}))
    assert any("changes the wrong things" in problem for problem in verify_run(claimed, repeat=False))


def gauged(**values):
    rows = [{"id": name, "x": 0, "y": 0, "charge": read} for name, read in zip("abc", (70, "n/a", 15), strict=True)]
    return run(site(rows, None, sensors__usable=0.8, **values))


def test_a_gauge_reads_the_whole_battery():
    result = gauged(sensors__columns={"gauge": "charge"})
    assert result.sensor_summary["death_s"].tolist() == pytest.approx([50, 80, 0])
    assert any("start empty: c" in note for note in result.notes)


def test_a_charge_is_of_the_usable_part_and_a_note_points_to_the_gauge():
    result = gauged()
    assert result.sensor_summary["death_s"].tolist() == pytest.approx([56, 80, 12])
    assert any('sensors.columns.gauge = "charge"' in note for note in result.notes)


def test_a_unit_with_no_reading_is_named():
    assert any("these start full: b" in note for note in gauged().notes)


ATTACK = {"kind": "adversary", "interval": 40, "count": 1}


def attacked(battery, failures):
    rows = [{"x": 0, "y": 0, "battery": battery}, {"x": 50, "y": 0, "battery": 500}]
    return run(site(rows, [(0, 0), (50, 0)], failures=failures, stop__when="all_dead"))


@pytest.mark.parametrize(("battery", "failures"), [(40, [ATTACK]), (500, [ATTACK, *scripted(("s1", 40))])])
def test_an_attack_is_not_wasted_on_a_sensor_that_dies_at_that_instant(battery, failures):
    assert attacked(battery, failures).last_death_s == 40


def test_the_audit_notices_a_wasted_attack():
    result = attacked(40, [ATTACK | {"interval": 1000}])
    claimed = dataclasses.replace(result, scenario=result.scenario.with_values({"failures": [ATTACK]}))
    assert any("struck nobody" in problem for problem in verify_run(claimed, repeat=False))
