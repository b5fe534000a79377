"""A link or a battery model is one class: named in the catalogue, it runs, is audited and leaves no false proof."""

import dataclasses

import numpy as np
import pytest

import dsnsim
from dsnsim.jobs.verify import verify_run
from dsnsim.models import catalogue
from dsnsim.models.battery import IdealBattery, Rates
from dsnsim.models.link import Hops
from dsnsim.models.traits import Trait
from dsnsim.results.replay import charges_at_the_end_j
from tests.helpers import chain, field, rows_of, run, site, stacked


class Answers:
    """A model of either kind, from a function."""

    def __init__(self, answer, *traits):
        self.hops = self.rates = answer
        self.traits = traits


@pytest.fixture
def use(monkeypatch):
    def choose(kind, answer, *traits):
        monkeypatch.setattr(catalogue, f"{kind}_model", lambda scenario: Answers(answer, *traits))

    return choose


def power_of(result):
    return result.states.groupby("sensor")["power_w"].first().to_dict()


ONE_BIT = {"radio": {"bit_rate": 1}, "power__active": 0}


def test_each_end_of_a_hop_pays_what_the_model_says(use):
    use("link", lambda pairs: Hops(pairs.distance_m / 100, 0.125 * (1 + pairs.sender)))
    assert power_of(run(chain(**ONE_BIT))) == {"source": 0.5, "relay": 0.5 + 0.125, "sleeper": 0}


@pytest.mark.parametrize("solver", ["greedy", "planner"])
def test_the_ceiling_and_the_planner_read_the_same_energies(use, solver):
    use("link", lambda pairs: Hops(np.where(pairs.sender == 1, 1.5, 0.25), 0.5))
    result = run(chain(**ONE_BIT), solver)
    assert (result.lifetime_s, result.ceiling_s) == pytest.approx((50, 50))


DIAMOND = [{"id": name, "x": x, "y": y} for name, x, y in (("source", 80, 0), ("near", 40, 0), ("far", 40, 25))]


def diamond(routing, **values):
    network = {"base_station": [0, 0], "range": 50, "routing": routing}
    return site(DIAMOND, [(80, 1)], network=network, stop__horizon=5, **ONE_BIT, **values)


def test_energy_routing_goes_by_the_models_energies(use):
    use("link", lambda pairs: Hops(np.where(pairs.receiver == 1, 1.0, 0.01), 0.0))
    assert rows_of(run(diamond("energy"), "all-on"), "source", "next_hop") == [("far",)]


def test_a_hop_that_delivers_nothing_is_no_link(use):
    use("link", lambda pairs: Hops(0.01, 0.0, delivery=~((pairs.sender == 0) & (pairs.receiver == 1))))
    assert rows_of(run(diamond("distance")), "source", "next_hop") == [("far",)]


def test_a_relay_sends_on_only_what_arrives_and_nothing_is_proved(use):
    use("link", lambda pairs: Hops(1.0, 0.0, delivery=0.5))
    result = run(chain(**ONE_BIT))
    assert power_of(result)["relay"] == 0.5
    assert (result.ceiling_s, result.delivered_bits) == (None, None)


def test_a_trait_that_a_model_names_is_allowed_for_by_nothing(use):
    use("link", lambda pairs: Hops(1.0, 0.0), Trait("collisions"))
    result = run(chain(**ONE_BIT), "planner")
    assert result.notes[-2:] == [
        "There is no ceiling, as no proof allows for collisions.",
        "planner does not allow for collisions, so it ran as local-search.",
    ]


def test_a_battery_drains_at_the_models_rate_and_the_loss_is_accounted_for(use):
    use("battery", lambda cells: Rates(cells.draw_w**2))
    result = run(stacked(1, power__active=2))
    assert (result.lifetime_s, result.energy_sensing_j, result.energy_self_discharge_j) == (25, 50, 50)
    assert result.ceiling_s is None


def test_locked_charge_stays_in_the_battery(use):
    use("battery", lambda cells: Rates(cells.draw_w, available=0.75))
    result = run(stacked(1))
    assert (result.lifetime_s, result.sensor_summary["charge_left_j"][0]) == (75, 25)


def test_only_a_share_of_a_surplus_is_stored(use, tmp_path):
    use("battery", lambda cells: Rates(cells.draw_w, charging=0.5))
    sun = {"kind": "cycle", "power": 3, "period": 100, "daylight": 20, "sunrise": 60}
    run(stacked(1, harvest=sun, stop__horizon=90)).save(tmp_path / "run")
    assert charges_at_the_end_j(dsnsim.load_result(tmp_path / "run")) == pytest.approx([100 - 60 + 20 * 2 * 0.5 - 10])


def test_the_audit_notices_rates_that_do_not_explain_a_death(use):
    use("battery", lambda cells: Rates(cells.draw_w, available=0.75))
    result = run(stacked(1))
    assert verify_run(dataclasses.replace(result, states=result.states.assign(locked_j=10.0)), repeat=False)


def test_the_kernels_shortcut_is_the_ideal_batterys_own_answer(use):
    sun = {"kind": "cycle", "power": 0.4, "period": 170, "daylight": 60}
    scenario = field(network={"range": 45}, radio={"bit_rate": 1e6}, harvest=sun, stop__horizon=600)
    short_cut = run(scenario).states
    use("battery", IdealBattery().rates)
    assert run(scenario).states[short_cut.columns].equals(short_cut)


@pytest.mark.parametrize(
    ("kind", "answer", "message"),
    [
        ("link", lambda pairs: Hops(np.nan, 0), "gave nan in send_j, which must be finite, and at least 0"),
        ("link", lambda pairs: Hops(0, 0, delivery=2), "gave 2 in delivery, which must be from 0 to 1"),
        ("link", lambda pairs: Hops(np.zeros(1), 0), r"gave the shape \(1,\) for send_j"),
        ("battery", lambda cells: cells.draw_w, "gave ndarray. Its rates must return Rates"),
        ("battery", lambda cells: 1 / 0, "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_model_is_named_with_the_rule(use, kind, answer, message):
    use(kind, answer)
    with pytest.raises(dsnsim.SolverError, match=f'The {kind} model "Answers" {message}'):
        dsnsim.simulate(chain(**ONE_BIT))
