import math
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import dsnsim
from dsnsim.files import headers
from dsnsim.files.reader import read_table
from dsnsim.files.times import written_dates
from dsnsim.scenario.keys.common import RequiredFile
from dsnsim.scenario.keys.limits import Limits

START = "2023-03-13 00:00"
UNIX = 1_678_665_600  # of START
HOUR, DAY = 3600, 86_400


def spans(site):
    return list(zip(site.failure_data[0].start_s.tolist(), site.failure_data[0].end_s.tolist(), strict=True))


@pytest.mark.parametrize(
    "cells",
    [
        *(f"{(UNIX + 9 * HOUR) * ticks},{(UNIX + DAY) * ticks}" for ticks in (1, 10**3, 10**6, 10**9)),
        "202303130900,202303140000",
        "13/3/2023 9:00,14/3/2023",
        "13.03.2023 09:00:00,13.03.2023 24:00",
        "3/13/2023 9:00 AM,3/14/2023 12:00 AM",
        '13 Mar 2023 09:00,"March 14, 2023"',
        "2023/3/13 9:00,2023.03.14",
        "2023-03-13T11:00:00+02:00,2023-03-13T20:30-0330",
        "2023-03-13T0900Z,2023-03-14 00:00:00.000 UTC",
        "9:00:00,24:00:00",
        "3/13/23 9:00,3/14/23",
        "13.03.23 09:00,14.03.23",
        "23-03-13 09:00,23-03-14",
        "13-Mar-23 9:00,14th March 2023",
        "２０２３／０３／１３　０９：００,２０２３年３月１４日",
        "９：００：００,２４：００：００",
    ],
)
def test_every_spelling_of_one_outage(site_of, cells):
    site = site_of(log=f"sensor,start,end\na,{cells}\n", failures__0__start=START)
    assert spans(site) == [pytest.approx((9 * HOUR, DAY), abs=1e-6)]


def test_a_log_in_unix_times_shapes_the_run(scenario_of):
    log = f"sensor,start,duration\na,{UNIX + HOUR},{HOUR}\n"
    scenario = scenario_of(log=log, failures__0__start=START, stop__horizon="3 h")
    assert dsnsim.simulate(scenario).availability == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("cell", "start", "read"),
    [("21/03/23", "2023-03-20", "21 March 2023"), ("21/03/23", "2021-03-22", "23 March 2021")],
)
def test_a_short_year_is_the_one_near_the_run_and_is_noted(site_of, cell, start, read):
    site = site_of(log=f"sensor,start\na,{cell}\n", failures__0__start=start)
    assert spans(site) == [(DAY, math.inf)]
    assert f'"{cell}" was read as {read}' in site.notes[0]


@pytest.mark.parametrize(
    "days",
    [("99-12-30", "99-12-31", "00-01-01"), ("24/02/27", "24/02/28", "24/02/29"), ("05-05-01", "05-05-02", "05-05-03")],
)
def test_short_years_keep_a_series_days_in_a_row(site_of, days):
    trace = "time,power\n" + "".join(f"{day},{number}\n" for number, day in enumerate(days))
    assert site_of(trace=trace).harvest.start_s.tolist() == [0, DAY, 2 * DAY]


@pytest.mark.parametrize(
    ("form", "cell"), [("DD/MM/YYYY", "2/4/2023"), ("mm/dd/yy", "4/2/23"), ("YY.MM.DD", "23.04.02")]
)
def test_a_header_may_state_the_order(site_of, form, cell):
    assert spans(site_of(log=f"sensor,start ({form})\na,{cell}\n", failures__0__start="2023-04-01"))[0][0] == DAY


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.dates(date(2013, 1, 1), date(2067, 1, 1)), st.sampled_from(["%d/%m/%y", "%m/%d/%y", "%y-%m-%d"]))
def test_a_month_of_short_dates_is_read_right_in_any_order(first, form):
    days = [first + timedelta(number) for number in range(31)]
    text = "time,power\n" + "".join(f"{day:{form}},1\n" for day in days)
    table = read_table(text.encode(), RequiredFile(file="days.csv"), headers.HARVEST, Limits(), "pairs", None)
    assert [moment.day for moment in written_dates(table, "time")["time"]] == days


TRAPS = (
    "Station,Start,End,Problem1_from,Problem1_to,Problem2_from,Problem2_to\n"
    "a,3/13/23,6/1/23,3/14/23,3/16/23,3/20/23,3/20/23\nelsewhere,3/13/23,6/1/23,NA,NA,,\n"
)


def test_a_deployments_problems_are_its_outages(site_of):
    site = site_of(log=TRAPS, failures__0__start=START)
    assert spans(site) == [(DAY, 3 * DAY), (7 * DAY, 8 * DAY)]
    for words in ("1 row with no times", '"Start", "End" are not used', "1 outage from a date to the same date"):
        assert words in " ".join(site.notes)


def test_problems_that_are_not_mapped_are_named(site_of):
    columns = {"start": "Problem1_from", "end": "Problem1_to"}
    site = site_of(log=TRAPS, failures__0__start=START, failures__0__columns=columns)
    assert spans(site) == [(DAY, 3 * DAY)]
    assert '"Problem2_from", "Problem2_to" are not used' in " ".join(site.notes)


def test_deployments_without_problems_have_no_outages(site_of):
    log = "Camera,Setup_date,Problem1_from,Problem1_to\na,2023-03-13,,\n"
    assert spans(site_of(log=log, failures__0__start=START)) == []


def test_one_date_proves_the_order_of_the_others(site_of):
    site = site_of(log="sensor,start,end\na,1/4/2023,2/4/2023\na,3/4/2023,13/4/2023\n", failures__0__start="2023-04-01")
    assert spans(site) == [(0, DAY), (2 * DAY, 12 * DAY)] and "day first" in site.notes[0]


@pytest.mark.parametrize(
    ("log", "start", "message"),
    [
        ("sensor,start\na,1/4/2023", START, "whether day or month comes first"),
        ("sensor,start\na,13/4/2023\na,4/14/2023", START, "Use one order"),
        ("sensor,start\na,1/4/23", START, "whether day or month comes first"),
        ("sensor,start\na,10/04/01\na,10/04/02", START, "whether day or month comes first"),
        ("sensor,start\na,2023-03-14", "13/03/23", "must say when the run begins"),
        ("sensor,start,end\na,,2023-03-14\na,2023-03-15,", START, "line 2: start is"),
        ("sensor,start\na,31/4/2023", START, "not a sure date"),
        (f"sensor,start\na,{UNIX}", None, "start must say when the run begins, as .* holds Unix times"),
        (f"sensor,start,duration\na,{UNIX}000,60", START, "unit of duration"),
        (f"sensor,start,end\na,{UNIX},60", START, "end does not"),
        ("sensor,date,time\na,2023-03-14,9:00", START, "Join them in one column"),
        ("sensor,start\na,9:00", "2023-03-13 08:00", "a time of day or a time into the run"),
        ("sensor,start (min)\na,9:30", None, "hours or minutes"),
    ],
)
def test_times_in_doubt_are_refused(site_of, log, start, message):
    with pytest.raises(dsnsim.InputError, match=message):
        site_of(log=log, failures__0__start=start)


@pytest.mark.parametrize("log", ["sensor,start (s)\na,946728000", "sensor,start\na,30 year"])
def test_a_unit_vouches_for_a_far_time(site_of, log):
    assert spans(site_of(log=log)) == [(946_728_000, math.inf)]


def test_a_log_is_cut_to_the_run(site_of):
    rows = ["retired,2022-01-01,2022-01-02", "a,2023-03-12,2023-03-14", "a,2023-03-15,2023-03-16", "a,2020-01-01,"]
    site = site_of(log="\n".join(["sensor,start,end", *rows]), failures__0__start=START)
    assert spans(site) == [(0, DAY), (2 * DAY, 3 * DAY), (0, math.inf)]
    assert "left out 1 outage" in site.notes[1] and "2 outages already under way" in site.notes[2]


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("sensor,start,end\na,2022-01-01,2022-01-02", "That is the whole log"),
        ("sensor,start,end\na,2023-05-01,2023-05-02", "no outage falls in the run"),
        ("sensor,start,end\na,2023-03-14,unknown", "taken as permanent"),
        ("sensor,start,restored\na,2023-03-14,2023-03-15", 'such as "restored"'),
        ("sensor,start\na,2023-03-14T09:00+02:00", "taken as UTC"),
        ("sensor,start\na,100", "start is not used"),
        ("deployment_id,camera_id,start_date,end_date\nd1,a,2023-03-14,2023-03-15", "may list deployments"),
    ],
)
def test_a_log_that_may_not_act_as_meant_is_noted(site_of, log, words):
    (note,) = site_of(log=log, failures__0__start=START, stop__horizon="10 d").notes
    assert words in note


@pytest.mark.parametrize("times", [(UNIX, UNIX + DAY), (UNIX * 1000, (UNIX + DAY) * 1000), (20230313, 20230314)])
def test_traces_and_curves_count_from_their_first_stamp(site_of, times):
    rows = "{},1\n{},0.5\n".format(*times)
    assert site_of(trace="time,power\n" + rows).harvest.start_s.tolist() == [0, DAY]
    assert site_of(curve="time,alive\n" + rows).failure_data[0].time_s.tolist() == [0, DAY]


def test_a_spreadsheets_day_numbers_are_refused(site_of):
    with pytest.raises(dsnsim.InputError, match="day number"):
        site_of(trace="time,power\n45000.25,1\n45000.5,2\n")
    with pytest.raises(dsnsim.InputError, match="day number"):
        site_of(curve="time,alive\n45000,1\n45030,0.5\n")
    assert site_of(trace="time,power\n36000,1\n54000,2\n").harvest.start_s.tolist() == [0, 36_000, 54_000]


YEARS = [2012, 2008, 2016, 2005, 2005, 2019, 2007, 2011, 2010, 2006, 2014, 2009]


@pytest.mark.parametrize("arrangement", ["by month", "by date", "from July", "rising years"])
def test_a_typical_year_is_one_year(site_of, arrangement):
    years = range(2001, 2013) if arrangement == "rising years" else YEARS
    days = list(pd.date_range("2001-01-01", "2001-12-31"))
    days = days[181:] + days[:181] if arrangement == "from July" else days
    rows = [f"{years[day.month - 1]}-{day:%m-%d},{number}" for number, day in enumerate(days)]
    site = site_of(trace="\n".join(["time,power", *(sorted(rows) if arrangement == "by date" else rows)]))
    assert site.harvest.power_w.tolist() == list(range(365)) and site.harvest.period_s == 365 * DAY
    assert "different years" in site.notes[0]


def test_a_real_new_year_and_a_real_hole_are_kept(site_of):
    site = site_of(trace="time,power\n2022-12-31 23:00,1\n2023-01-01 00:00,2\n2023-01-01 01:00,3\n2023-12-01 01:00,4")
    assert np.diff(site.harvest.start_s).tolist() == [HOUR, HOUR, 334 * DAY]
    assert "has no row for 334 d after line 4" in site.notes[0]
