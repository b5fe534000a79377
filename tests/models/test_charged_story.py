"""What a run with a charger says and shows."""

import dataclasses

import pytest

import dsnsim
from dsnsim.jobs.verify import verify_run
from dsnsim.report.replay_data import replay_data
from dsnsim.report.series import energy_left
from dsnsim.results.result import headline_of
from tests.helpers import run
from tests.models.test_processes import scripted


@pytest.fixture(scope="module")
def revived():
    """Its one sensor is empty from 100 to 150 s, and from 175 s."""
    return run(scripted((150, "recharge", 0, 25)))


def test_availability_leads_even_with_no_outage():
    result = run(scripted((90, "recharge", 0, 90), (180, "recharge", 0, 90), (270, "recharge", 0, 90)))
    assert headline_of(result).title == "100% available over 300 s: no outage"


def test_the_first_lines_count_the_recharges(revived):
    assert dict(headline_of(revived).rows)["Recharges"] == "1, which added 25 J"


def test_the_audit_adds_up_the_recharges(revived):
    forged = dataclasses.replace(revived, summary=revived.summary | {"recharged_j": 30.0})
    assert verify_run(forged, repeat=False) == ["summary: recharged_j is wrong: 30.0, not 25.0."]


def test_a_harvest_gets_no_outlook_that_ignores_the_charger():
    steps = [(time_s, "recharge", 0, 100) for time_s in (100, 200, 300)]
    assert run(scripted(*steps, harvest={"kind": "constant", "power": 0.1})).charge_outlook is None


def test_a_run_that_lives_on_its_first_charge_says_so():
    result = run(scripted((100, "recharge", 0, 40), sensors__battery=400))
    assert "ends with 35% of the charge that it began with" in result.explanation


def test_the_energy_plot_jumps_at_a_recharge(revived):
    times_s, living_j, _ = energy_left(revived)
    assert living_j[times_s == 150].tolist() == [0, 25]


def test_the_page_tells_of_a_recharge_and_shows_its_charge(revived):
    data, _ = replay_data(revived)
    assert {"time": 150, "sensor": 0, "kind": "recharged", "detail": "25 J"} in data["events"]
    assert data["rows"]["charge"][data["rows"]["frame"].index(data["times"].index(150))] == 0.25


def test_the_planner_is_not_advised_where_it_stands_aside():
    class Idles:
        def solve(self, problem, rng):
            return dsnsim.Cover([])

    assert 'missed it; "local-search"' in run(scripted(), Idles).explanation
