"""Studies under working hours, maintenance and weather, against hand sums."""

import shutil

import numpy as np
import pytest
from matplotlib.figure import Figure

import dsnsim
from dsnsim.study import prose
from dsnsim.study.curves import Curve
from dsnsim.study.labels import key_label
from dsnsim.study.traces import trace_bands
from tests.helpers import ROOT, scripted, stacked

HOUR, DAY = 3600, 86_400


def nights(battery_h=20, **values):
    """Demanded from 0 to 6 h, 18 to 30 h, 42 to 54 h and so on."""
    return stacked(1, targets__hours="18:00-06:00", policy__round=HOUR, sensors__battery=battery_h * HOUR, **values)


def only_row(scenario, metric=None):
    return dsnsim.compare(scenario, runs=1, metric=metric, jobs=1).comparison.iloc[0]


def test_the_days_are_not_gaps():
    row = only_row(nights())
    assert (row["metric"], row["mean"], row["blind_s"]) == ("lifetime_s", 44 * HOUR, 0)
    assert "visits" not in row


def test_only_the_demanded_part_of_an_outage_is_blind():
    row = only_row(nights(failures=scripted(("s1", 5 * HOUR, 15 * HOUR))))
    assert (row["metric"], row["blind_s"]) == ("covered_s", 3 * HOUR)


def test_a_network_lost_early_is_uncovered_for_the_nights_that_are_left():
    assert only_row(nights(stop__horizon=4 * DAY), "availability")["mean"] == pytest.approx(20 / 48)


@pytest.mark.parametrize(("metric", "on_offer_h"), [("lifetime", 30), ("covered", 18)])
def test_a_run_cut_by_day_is_censored_at_all_that_was_on_offer(metric, on_offer_h):
    row = only_row(nights(100, stop__horizon=36 * HOUR), metric)
    assert row[["mean", "restricted_to_s"]].tolist() == pytest.approx([on_offer_h * HOUR] * 2)
    assert np.isnan(row["median_lifetime_s"])


def test_a_run_whose_last_night_ended_in_a_gap_keeps_its_own_lifetime():
    scenario = nights(100, stop__horizon=36 * HOUR, failures=scripted(("s1", 28 * HOUR, 4 * HOUR)))
    assert only_row(scenario, "lifetime")["median_lifetime_s"] == 28 * HOUR


def test_a_long_trace_is_averaged_over_the_demanded_time():
    """Each night loses an hour to waking. Samples, or means over parts of days, would ripple."""
    scenario = nights(1e4, stop__horizon=150 * DAY, policy__wake_delay=HOUR).with_values({"policy.round": DAY})
    shares = dsnsim.compare(scenario, runs=1, jobs=1).traces["covered_share"]
    assert shares.tolist() == pytest.approx([11 / 12] * len(shares))


def test_a_lost_network_does_not_speak_for_undemanded_time():
    def curve(end_reason, *rows):
        return Curve(
            np.array([(time_s, 1, share, 1, 0, 0, 1, 0, 1) for time_s, share in rows], np.float32).tobytes(), end_reason
        )

    curves = [curve("coverage_lost", (0, 1), (5, 0)), curve("horizon", (0, 1), (10, np.nan), (20, 1), (30, 1))]
    (band,) = trace_bands({"a": curves}, 0)
    shares = band["covered_share"][np.searchsorted(band["time_s"], [7, 15, 25])]
    assert shares.tolist() == pytest.approx([0.5, np.nan, 0.5], nan_ok=True)


def test_maintenance_is_ranked_by_availability_and_its_cost_is_shown(tmp_path):
    scenario = stacked(1, maintenance={"every": 150}, stop__horizon=450)
    study = dsnsim.compare(scenario, runs=2, vary={"maintenance.every": [100, 150]}, jobs=1, out=tmp_path / "study")
    table = study.comparison[["mean", "visits", "batteries_replaced", "sensors_replaced"]]
    assert table.to_numpy() == pytest.approx(np.array([[1, 4, 4, 0], [2 / 3, 2, 2, 0]]))
    assert "because maintenance" in prose.reading_notes(study)[0] and "Batteries replaced" in study.to_markdown()
    ax = dsnsim.plots.sweep(study, "maintenance.every", Figure().add_subplot(), "batteries_replaced")
    assert (ax.get_xlabel(), ax.lines[0].get_ydata().tolist()) == ("Time between visits (s)", [4, 2])
    dsnsim.write_report(study, tmp_path / "study")
    assert (tmp_path / "study" / "plots" / "batteries-maintenance.every.png").exists()
    assert dsnsim.verify(tmp_path / "study") == []


def test_a_devices_keys_read_as_those_of_any_sensor():
    study = dsnsim.compare(stacked(1), runs=1, jobs=1)
    labels = [key_label(study, f"devices.mast.{key}") for key in ("battery", "idle", "harvest", "loads.0.every")]
    assert labels == [
        ("Battery capacity, mast", "J"),
        ("Idle power, mast", "W"),
        ("Harvest factor, mast", None),
        ("Load period, mast", "s"),
    ]


def test_a_weather_file_travels_with_its_study(cli, tmp_path):
    weather = shutil.copy(ROOT / "scenarios" / "temperate-year.csv", tmp_path / "sun.csv")
    scenario = dsnsim.load("night-cameras", {"harvest.file": str(weather), "stop.horizon": "3 d"})
    study = dsnsim.compare(scenario, runs=2, jobs=1, out=tmp_path / "study")
    weather.unlink()
    assert cli("rerun", "study", "--solver", "greedy", "--replication", "1", "-o", "one", "--no-plots")[0] == 0
    assert dsnsim.load_result(tmp_path / "one").harvested_j == study.runs["harvested_j"][1] > 0
