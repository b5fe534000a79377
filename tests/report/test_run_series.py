"""A run's power and energy, as the plots and the page's charts show them."""

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsnsim
from dsnsim.report.replay_data import replay_data
from dsnsim.report.series import energy_left
from tests.helpers import chain, scripted, stacked


def charts_of(result):
    return {chart["title"]: chart for chart in replay_data(result)[0]["charts"]}


def test_a_failed_sensors_charge_is_stranded():
    result = dsnsim.simulate(stacked(2, failures=scripted(("s2", 30)), policy__round=1000), "all-on")
    living, stranded = dsnsim.plots.energy(result, Figure().add_subplot()).lines
    assert living.get_xydata().tolist() == [[0, 200], [30, 140], [30, 70], [100, 0]]
    assert stranded.get_xydata().tolist() == [[0, 0], [30, 0], [30, 70], [100, 70]]
    assert charts_of(result)["Stranded in failed sensors"]["values"] == [0, 0, 70, 70]


def test_a_repair_frees_the_charge_and_what_was_harvested_meanwhile():
    values = {"harvest": {"kind": "constant", "power": 0.5}, "stop__horizon": 80, "policy__round": 1000}
    left = energy_left(dsnsim.simulate(stacked(1, failures=scripted(("s1", 40, 20)), **values)))
    assert np.transpose(left).tolist() == [[0, 100, 0], [40, 80, 0], [40, 0, 80], [60, 0, 90], [60, 90, 0], [80, 80, 0]]


def test_a_network_whose_only_load_is_its_radio_is_not_drawn_at_no_power():
    result = dsnsim.simulate(chain(power__active=0, radio={"bit_rate": 1e6}, stop__horizon=10))
    drawn_w = 1e6 * (3 * 50e-9 + 2 * 10e-12 * 50**2)  # two hops of 50 m, and one reception
    (line,) = dsnsim.plots.power(result, Figure().add_subplot()).lines
    assert line.get_ydata()[0] == pytest.approx(drawn_w)
    assert charts_of(result)["Total power"]["values"][0] == pytest.approx(drawn_w)


@pytest.mark.parametrize(("repair_s", "word"), [(5, "down"), (None, "dead")])
def test_a_sensor_that_comes_back_is_not_called_dead(repair_s, word):
    result = dsnsim.simulate(stacked(2, failures=scripted(("s2", 10, repair_s))))
    assert dsnsim.plots.states(result, Figure().add_subplot()).get_legend().texts[3].get_text() == word
