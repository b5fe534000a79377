"""Hours by the weekday and by the sun."""

from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

import dsnsim
from dsnsim.files.windows import read_schedule
from dsnsim.jobs.verify import verify_run
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.timelines.sun import sun_crossings
from tests.helpers import run, site, stacked

H, DAY = 3600, 86400
FRIDAY = "2026-01-02T00:00:00"
LONDON, TROMSO = (51.5074, -0.1278), (69.6492, 18.9553)


def on_earth(place, hours="sunset-sunrise", **values):
    point = dict(zip(("lat", "lon"), place, strict=True))
    keys = {"targets__hours": hours, "start": FRIDAY, "policy": {"round": "6 h", "solver": "greedy"}}
    return site([point], **{"targets": [point], "sensors__battery": "mains", **keys, **values})


@pytest.mark.parametrize(
    ("text", "hours"),
    [
        ("Mon-Tue 08:00-18:00", [(8, 18), (32, 42)]),
        ("Mo,We 8:00-12:00, 13:00-14:00; Sa 9 am to 10 am", [(8, 12), (13, 14), (56, 60), (61, 62), (129, 130)]),
        ("Sunday 22:00-06:00", [(0, 6), (166, 168)]),
        ("Sat–Mon", [(0, 24), (120, 168)]),
        ("weekends", [(120, 168)]),
        ("Fri 18:00 - Mon 06:00", [(0, 6), (114, 168)]),
        ("Tues. 1:00-2:00, Thurs", [(25, 26), (72, 96)]),
        ("24/7", [(0, 168)]),
    ],
)
def test_days_are_read_as_people_write_them(text, hours):
    assert read_schedule(text) == (tuple((opens * H, closes * H) for opens, closes in hours), (), ())


@pytest.mark.parametrize(
    ("scenario", "words"),
    [
        (lambda: stacked(1, targets__hours="Mon-Fri 08:00-18:00"), "go by the weekday, so the run needs a date"),
        (lambda: on_earth(LONDON, start=None), "go by the sun, so the run needs a date"),
        (lambda: stacked(1, targets__hours="sunset-sunrise", start=FRIDAY), "nowhere on the Earth"),
        (lambda: on_earth(LONDON, "sunset-23:00"), "can follow the sun only as"),
        (lambda: on_earth(LONDON, "Mon-Fry 08:00-18:00"), "cannot be read"),
        (lambda: on_earth(LONDON, "Mo-Su 08:00-18:00; Su off"), "cannot be read"),
    ],
)
def test_hours_that_cannot_be_placed_are_refused(scenario, words):
    with pytest.raises(dsnsim.InputError, match=words):
        build_site(scenario())


def test_a_weekend_spends_nothing_and_the_ceiling_knows():
    values = {"targets__hours": "Mon-Fri 08:00-18:00", "start": FRIDAY, "policy": {"round": "6 h", "solver": "greedy"}}
    result = run(stacked(1, sensors__battery=25 * H, **values))
    assert (result.covered_s, result.lifetime_s) == (25 * H, 4 * DAY + 13 * H)  # Friday, Monday and half of Tuesday
    sleepy = run(stacked(1, sensors__battery=1000 * H, power__sleep=0.5, power__idle=0.5, **values))
    assert sleepy.covered_s == pytest.approx(1000 * H * 50 / 109, rel=0.03)  # a week takes 50 Wh awake and 59 asleep
    assert sleepy.covered_s <= sleepy.ceiling_s < 800 * H


@pytest.mark.slow
def test_a_run_is_not_at_rest_before_it_has_seen_the_whole_week():
    sensors = [{"x": 0, "y": 0, "battery": "mains"}, {"x": 99, "y": 0, "battery": 30 * H}]
    targets = [{"x": 0, "y": 0, "hours": ""}, {"x": 99, "y": 0, "hours": "Thu"}]
    values = {"start": FRIDAY, "policy": {"round": "10 min", "solver": "greedy"}}
    assert "targets.columns.hours" in " ".join(build_site(site(sensors, targets, **values)).notes)
    result = run(site(sensors, targets, targets__columns={"hours": "hours"}, **values))
    assert (result.end_reason, result.lifetime_s) == ("coverage_lost", 13 * DAY + 6 * H)
    assert dsnsim.simulate(result.scenario).states.equals(result.states)


@pytest.mark.parametrize(("day", "rise", "fall"), [("2026-06-21", "03:43", "20:21"), ("2026-12-21", "08:04", "15:53")])
def test_londons_solstices_have_their_published_times(day, rise, fall):
    is_up, times_s = sun_crossings(*LONDON, datetime.fromisoformat(day), 1)
    assert not is_up
    assert times_s == pytest.approx([pd.Timedelta(f"{time}:00").total_seconds() for time in (rise, fall)], abs=60)


@pytest.mark.slow
@pytest.mark.parametrize("place", [LONDON, TROMSO, (-33.9, 151.2), (1.3, -179.9), (-77.8, 166.7), (90, 0)])
def test_the_sun_is_up_when_pvlib_says(place):
    pvlib, start = pytest.importorskip("pvlib"), datetime(2026, 3, 1, 5)
    is_up, times_s = sun_crossings(*place, start, 400)
    every_s = np.append(times_s, np.arange(0, 400 * DAY, 7001))
    moments = pd.Timestamp(start, tz="UTC") + pd.to_timedelta(every_s, "s")
    above_deg = pvlib.solarposition.spa_python(moments, *place)["elevation"].to_numpy() + 0.833
    assert np.abs(above_deg[: len(times_s)]).max() < 0.02
    assert ((is_up ^ (np.searchsorted(times_s, every_s) % 2 == 1)) == (above_deg > 0))[np.abs(above_deg) > 0.02].all()


def test_a_polar_night_is_always_demanded_and_a_polar_day_never():
    winter = run(on_earth(TROMSO, stop__horizon="5 d"))
    assert winter.covered_s == 5 * DAY
    summer = build_site(on_earth(TROMSO, start="2026-06-01")).hours
    first_sunset = datetime(2026, 6, 1) + timedelta(seconds=summer.start_s[1])
    assert not summer.is_open[0, 0] and datetime(2026, 7, 25) < first_sunset < datetime(2026, 7, 27)


@pytest.mark.slow
def test_nights_and_days_share_out_the_time_by_the_sites_clock(tmp_path):
    night, day = (
        run(on_earth(LONDON, hours, stop__horizon="3 d")) for hours in ("sunset-sunrise", "Sunrise to sunset")
    )
    assert night.covered_s + day.covered_s == 3 * DAY and day.covered_s == pytest.approx(3 * 7.97 * H, abs=300)
    assert any("rises on 2026-01-02 at 08:06" in note and "UTC+0" in note for note in night.summary["notes"])
    here, ahead = (build_site(on_earth(LONDON, utc_offset=zone)).hours.start_s[1:5] for zone in (0, 1))
    assert ahead == pytest.approx(here + H, abs=1)
    fridays = build_site(on_earth(LONDON, "Fri sunset-sunrise")).hours
    assert fridays.start_s[1:3].tolist() == here[1:3].tolist() and fridays.start_s[3] > 7 * DAY
    night.save(tmp_path / "run")
    assert not dsnsim.verify(tmp_path / "run")


def test_the_sun_keeps_the_clock_of_the_weather_even_once_that_is_saved_as_a_trace(tmp_path):
    rows = "".join(f"2026-01-02T{hour:02}:00+03:00,{500 * (10 < hour < 19)}\n" for hour in range(24))
    (tmp_path / "sun.csv").write_text("time,GHI\n" + rows)
    harvest = {"kind": "weather", "file": str(tmp_path / "sun.csv"), "panel": 1}
    result = run(on_earth(LONDON, harvest=harvest, stop__horizon="1 d"))
    assert any("at 11:06" in note for note in result.summary["notes"])
    assert dsnsim.simulate(result.scenario).states.equals(result.states)


def test_the_audit_finds_the_sun_for_itself(monkeypatch):
    def late(*place_and_time):
        is_up, times_s = sun_crossings(*place_and_time)
        return is_up, times_s + 120

    monkeypatch.setattr("dsnsim.scenario.timelines.timetables.sun_crossings", late)
    result = dsnsim.simulate(on_earth(LONDON, stop__horizon="1 d"))
    assert any(problem.startswith("hours:") for problem in verify_run(result, repeat=False))
