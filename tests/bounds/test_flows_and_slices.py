"""The LPs for a radio, a harvest and relays: against plain LPs, brute force and hand sums."""

import numpy as np
import pytest

import dsnsim
from analysis.bench.ceilings import plain_radio_s, plain_relays_s, plain_solar_s
from dsnsim.bounds.ceiling import QUICK, THOROUGH, ceiling_of
from dsnsim.bounds.data_flows import stream_bound
from dsnsim.bounds.paths import path_bound
from dsnsim.bounds.program import Program
from dsnsim.problem.setup import build_setup
from tests.helpers import field, site, stacked
from tests.solvers.mixed_sites import equipped, longest_schedule_s, mixed, with_hours

SUN = {"kind": "cycle", "power": 0.4, "period": 1000, "daylight": 400}


def networked(seed, **keys):
    return build_setup(field(30, 4, seed=seed, network={"range": 28}, power__sleep=0, **keys))


@pytest.mark.parametrize("seed", range(4))
def test_each_bound_is_its_plain_lp(seed):
    radio, relays = networked(seed, radio={"bit_rate": 4e6}), networked(seed)
    assert stream_bound(radio.fresh_problem(), 100, 6000)[0].net_s == pytest.approx(plain_radio_s(radio), rel=1e-5)
    assert path_bound(relays.fresh_problem(), 100, 6000)[0].net_s == pytest.approx(plain_relays_s(relays), rel=1e-5)
    solar = build_setup(field(seed=seed, power__sleep=0, harvest=SUN, stop__horizon=4500))
    assert ceiling_of(solar).seconds == pytest.approx(plain_solar_s(solar), rel=1e-5)


@pytest.mark.parametrize("noise", [0, 0.3])
def test_paths_never_pass_below_brute_force_even_at_wrong_prices(noise, monkeypatch):
    solve, rng, ratios = Program.prices, np.random.default_rng(0), []

    def disturbed(*arguments, **options):
        price = solve(*arguments, **options)
        return price * rng.lognormal(0, noise, len(price))

    monkeypatch.setattr(Program, "prices", disturbed)
    for seed in range(30):
        problem = mixed(seed, network={"range": 40}).fresh_problem()
        for bound in path_bound(problem, 100, 6000):
            if best_s := longest_schedule_s(problem):
                ratios.append(bound.net_s / best_s)
    assert len(ratios) >= 5 and 1 - 1e-7 <= min(ratios) < 1.001 + noise


def test_a_relay_pays_to_receive_and_send_each_stream():
    radio = {"bit_rate": 1, "electronics": 1, "free_space": 0, "multipath": 0}
    keys = {"network": {"base_station": [0, 0], "range": 11}, "radio": radio, "sensors__range": 3}
    ceiling = ceiling_of(build_setup(site([(0, 10), (4, 18), (-4, 18)], [(4, 19), (-4, 19)], **keys)))
    assert ceiling.seconds == pytest.approx(100 / 4) and ceiling.sensors == ["s1"]


@pytest.mark.parametrize("days", [3, 5000])
def test_a_night_gets_one_battery_however_bright_the_day(days):
    ceiling = ceiling_of(build_setup(stacked(1, harvest=SUN | {"power": 50}, stop__horizon=1000 * days)))
    assert ceiling.seconds == pytest.approx(days * (400 + 100)) and ceiling.sensors == ["s1"]


def test_slices_allow_for_visits_mains_hours_and_spare_targets():
    keys = {"harvest": SUN | {"power": 50}, "stop__horizon": 1000}
    assert ceiling_of(build_setup(stacked(1, maintenance={"every": 700}, **keys))).seconds == pytest.approx(600)
    assert ceiling_of(equipped(stacked(2, targets__demand=2, **keys), [0])).seconds == pytest.approx(500)
    late = with_hours(build_setup(stacked(1, **keys)), [0, 300 / 3600], [[0], [1]], [0])
    assert ceiling_of(late).seconds == pytest.approx(200)
    either = site([(0, 0), (50, 0)], [(1, 0), (51, 0)], stop__coverage=0.5, **keys)
    assert ceiling_of(build_setup(either)).seconds == pytest.approx(600)


def test_coarser_slices_only_loosen_the_ceiling(tmp_path):
    powers = 4 * np.random.default_rng(1).random(40) ** 4
    (tmp_path / "sun.csv").write_text("time,power\n" + "".join(f"{300 * n},{p}\n" for n, p in enumerate(powers)))
    harvest = {"kind": "trace", "file": str(tmp_path / "sun.csv")}
    setup = build_setup(stacked(2, harvest=harvest, stop__horizon=20_000))
    none, coarse, exact = (ceiling_of(setup, effort=QUICK._replace(slice_entries=n)).seconds for n in (0, 12, 3000))
    assert none > coarse > exact == pytest.approx(plain_solar_s(setup))


def test_bound_follows_the_paths_where_a_run_does_not():
    gains = [
        ceiling_of(setup).seconds / ceiling_of(setup, effort=THOROUGH).seconds for setup in map(networked, range(8))
    ]
    setup = networked(int(np.argmax(gains)))
    found = dsnsim.bound(setup.scenario)
    assert max(gains) > 1.02 and found.best_schedule_s <= found.ceiling_s <= plain_relays_s(setup) * 1.00001


def test_bound_says_so_when_the_limiting_watcher_relays_too():
    radio = {"bit_rate": 1, "electronics": 1, "free_space": 0, "multipath": 0}
    keys = {"network": {"base_station": [0, 0], "range": 11}, "radio": radio, "sensors__range": 3}
    setup = build_setup(site([(0, 10), (0, 20)], [(0, 11), (0, 21)], **keys))
    ceiling = ceiling_of(setup)
    assert ceiling.seconds == pytest.approx(100 / 4) and ceiling.sensors == ["s1"] and ceiling.counts_relaying
    assert "Relaying" in dsnsim.bound(setup.scenario).explanation
    assert "Relaying" not in dsnsim.bound(site([(0, 10), (0, 20)], [(0, 21)], power__active=9, **keys)).explanation
