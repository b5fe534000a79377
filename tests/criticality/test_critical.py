"""`critical` on sites whose answers can be worked out by hand."""

import json
import math

import pytest

import dsnsim
from analysis.generated.cases import draw_case_with_models
from analysis.generated.removals import broken_promises, disagreements
from tests.helpers import site, stacked, table

CHAIN = {"network__base_station": [0, 0], "network__range": 10, "power__idle": 0.5}


def losses(answer):
    assert list(broken_promises(answer)) == []
    return dict(zip(answer.sensors["id"], answer.sensors["loss_s"], strict=True))


def relayed(**values):
    """Two watchers of a far target behind one relay, and a watcher of a near target."""
    sensors = [
        {"id": "a", "x": 16, "y": 0, "range": 5, "battery": 100},
        {"id": "b", "x": 16, "y": 1, "range": 5, "battery": 30},
        {"id": "relay", "x": 8, "y": 0, "range": 0, "battery": 500},
        {"id": "near", "x": -2, "y": 0, "range": 5, "battery": 900},
    ]
    return site(sensors, [{"id": "far", "x": 20, "y": 0}, {"id": "door", "x": -4, "y": 0}], **CHAIN | values)


def test_each_watcher_costs_its_own_life_and_a_bystander_exactly_nothing():
    sensors = [{"x": 1, "y": 0, "battery": 100}, {"x": 1, "y": 0, "battery": 250}, {"x": 99, "y": 0, "battery": 70}]
    answer = dsnsim.critical(site(sensors))
    assert list(losses(answer).items()) == [("s2", 250), ("s1", 100), ("s3", 0)]
    assert (answer.best_s, answer.fewest_failures, answer.cut) == (pytest.approx(350), 2, ["s1", "s2"])
    assert answer.exact and answer.explanation.startswith(
        "Losing s2 costs the most: 250 s of the best schedule's 350 s"
    )


def test_a_relay_blinds_through_the_route_that_it_cuts():
    answer = dsnsim.critical(relayed())
    assert losses(answer) == pytest.approx({"relay": 130, "near": 130, "a": 100, "b": 30})
    assert answer.sensors["targets_lost"].tolist() == [["far"], ["door"], [], []]
    assert answer.sensors["ends_coverage"].tolist() == [True, True, False, False] and answer.fewest_failures == 1
    assert answer.stations["targets_lost"].tolist() == [["far", "door"]]


def test_a_second_station_spares_the_relay_and_is_ranked_itself():
    answer = dsnsim.critical(relayed(network__base_station=[[0, 0], [24, 0]]))
    assert losses(answer)["relay"] == 0 and answer.exact
    assert answer.stations[["id", "loss_s"]].values.tolist() == [["base 1", 0], ["base 2", 0]]


def test_a_cover_can_vanish_while_every_target_has_a_watcher():
    answer = dsnsim.critical(table([(sensor, target, target) for sensor in "abcd" for target in "xyz"]))
    assert (answer.fewest_failures, answer.fewest_failures_low) == (2, 2)
    assert losses(answer) == pytest.approx(dict.fromkeys("abcd", 400 / 3 - 100))


def test_sleep_is_counted_and_still_proved():
    def life_s(count):  # each in turn has slept until then, at a tenth of its active draw
        return 1000 * (1 - 0.9**count)

    answer = dsnsim.critical(scenario := stacked(4, power__sleep=0.1, power__idle=0.5))
    assert answer.exact and answer.best_s == pytest.approx(life_s(4)) == dsnsim.bound(scenario).best_schedule_s
    assert list(losses(answer).values()) == pytest.approx([life_s(4) - life_s(3)] * 4)


def test_an_endless_schedule_gives_nulls_and_what_is_left():
    answer = dsnsim.critical(site([{"x": 1, "y": 0, "battery": battery} for battery in (100, "mains")]))
    assert answer.endless and answer.exact and losses(answer) == {"s2": math.inf, "s1": 0}
    first = answer.to_dict()["sensors"][0]
    assert (answer.best_s, first["loss_s"], first["left_s"]) == (None, None, pytest.approx(100))


def test_a_network_with_no_cover_needs_no_failure():
    answer = dsnsim.critical(stacked(2, targets__demand=3))
    assert (answer.best_s, answer.fewest_failures, answer.cut, answer.exact) == (0, 0, [], True)
    assert answer.explanation.startswith("There is no cover even before any failure")


def test_failures_are_left_aside_and_the_dead_are_not_ranked():
    sensors = [{"x": 1, "y": 0, "state": state} for state in ("ok", "dead", "ok")]
    failures = [{"kind": "exponential", "mean": 5}]
    answer = dsnsim.critical(site(sensors, sensors__columns={"status": "state"}, failures=failures))
    assert losses(answer) == {"s1": 100, "s3": 100} and answer.cut == ["s1", "s3"]
    assert "left aside" in answer.notes[-2] and "1 sensor that is dead" in answer.notes[-1]


def test_without_targets_it_ranks_by_the_data_that_is_cut_off():
    answer = dsnsim.critical(site([(24, 0), (8, 0), (16, 0)], None, **CHAIN))
    assert answer.sensors["targets_lost"].tolist() == [["s1", "s2", "s3"], ["s1", "s3"], ["s1"]]
    assert answer.best_s is None and answer.sensors["loss_s"].isna().all() and not answer.exact


def test_a_process_of_your_own_leaves_the_losses_unknown():
    class Idler:
        def live(self, world):
            yield world.env.timeout(1)

    answer = dsnsim.critical(stacked(2, stop__horizon=50).with_models(processes=[Idler()]))
    assert answer.best_s is None and answer.sensors["loss_s"].isna().all() and not answer.exact
    assert answer.fewest_failures == 2 and "no proof allows for a process" in answer.notes[-1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "values",
    [
        {"switching__wake_energy": 5},
        {"maintenance__every": 250, "stop__horizon": 1000},
        {"harvest": {"kind": "constant", "power": 0.1}, "stop__horizon": 2000},
        {"targets__hours": "00:00-12:00", "power__sleep": 0.01, "power__idle": 0.5},
    ],
    ids=str,
)
def test_an_estimate_agrees_with_bound_and_its_range_holds_the_planners_loss(values):
    whole, less = (dsnsim.bound(stacked(count, **values)) for count in (3, 2))
    answer = dsnsim.critical(stacked(3, **values))
    first = answer.sensors.iloc[0]
    assert answer.best_s == whole.best_schedule_s and not answer.exact and len(set(losses(answer).values())) == 1
    assert first["loss_s"] == pytest.approx(whole.best_schedule_s - less.best_schedule_s, rel=0.1)
    assert first["loss_low_s"] <= whole.ceiling_s - less.best_schedule_s
    assert first["loss_high_s"] >= whole.best_schedule_s - less.ceiling_s


@pytest.mark.slow
def test_levels_chances_and_weights_agree_with_brute_force():
    sensors = [{"x": x, "y": y, "battery": 60 + 7 * x} for x, y in ((0, 0), (3, 1), (6, 0), (9, 2), (12, 0), (5, 5))]
    targets = [{"x": x, "y": 2, "people": weight} for x, weight in ((1, 0.25), (6, 2.5), (11, 1.1))]
    levels = {"sensors__range": None, "sensors__levels": [{"range": 4, "active": 1}, {"range": 10, "active": 3}]}
    chances = {"sensing": {"model": "elfes", "certain": 1, "decay": 0.15}, "targets__detection": 0.85}
    weights = {"targets__columns": {"weight": "people"}, "stop__coverage": 0.7}
    for values in (levels, chances, weights, levels | chances | weights):
        answer = dsnsim.critical(site(sensors, targets, **values))
        assert answer.best_s > 0 and answer.exact and list(disagreements(answer)) == []


@pytest.mark.slow
def test_campus_is_proved_and_a_time_limit_leaves_ranges_that_hold_the_truth():
    full, hurried = dsnsim.critical("campus"), dsnsim.critical("campus", time_limit=1e-6)
    assert full.exact and full.best_s == pytest.approx(dsnsim.bound("campus").best_schedule_s, rel=0.002)
    assert not hurried.exact and "time limit" in hurried.notes[-1] and list(broken_promises(hurried)) == []
    assert hurried.fewest_failures_low <= full.fewest_failures <= hurried.fewest_failures
    truth = losses(full)
    assert all(row.loss_low_s <= truth[row.id] <= row.loss_high_s + 1 for row in hurried.sensors.itertuples())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(16))
def test_generated_cases_keep_the_promises(seed):
    assert list(broken_promises(dsnsim.critical(draw_case_with_models(seed).scenario()))) == []


@pytest.mark.parametrize("limit", [0, -1, "soon", "3 m"])
def test_a_bad_time_limit_is_refused(limit):
    with pytest.raises(dsnsim.InputError, match="time limit"):
        dsnsim.critical("campus", time_limit=limit)


SCENARIO = """
[sensors]
file = "units.csv"
range = 10
[targets]
file = "spots.csv"
[power]
active = 1
idle = 0
sleep = 0
"""


@pytest.fixture
def written(cli, tmp_path):
    (tmp_path / "site.toml").write_text(SCENARIO)
    (tmp_path / "spots.csv").write_text("id,x,y\ngate,0,0\n")

    def write(*flags, battery=250):
        (tmp_path / "units.csv").write_text(f"id,x,y,battery\n=a,1,0,100\n<b>$x,0,1,{battery}\nc,50,0,9\n")
        return cli("critical", "site.toml", "-o", "out", *flags)

    return write


@pytest.mark.parametrize("battery", [250, "mains"])
def test_the_folder_opens_whole_and_passes(written, cli, battery):
    status, out, _ = written("--json", "--no-plots", battery=battery)
    document, stored = json.loads(out), dsnsim.load_result("out")
    assert status == 0 and document == stored.to_dict() | {"folder": "out"}
    assert stored.sensors.equals(dsnsim.critical("site.toml").sensors)
    assert cli("verify", "out")[0] == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    "name, old, new, words",
    [
        ("sensor_losses.csv", "250.0", "25.0", "sensor_losses.csv does not agree"),
        ("critical.json", '"cut": [\n    "=a"', '"cut": [\n    "c"', "cut leaves a cover"),
        ("sensors.csv", "250.0", "260.0", "another best_s"),
    ],
)
def test_verify_sees_an_edit(written, cli, tmp_path, name, old, new, words):
    written("--no-plots")
    (path := tmp_path / "out" / name).write_text(path.read_text().replace(old, new))
    status, _, err = cli("verify", "out")
    assert status == 1 and words in err


@pytest.mark.slow
def test_the_page_keeps_text_as_text_and_other_commands_know_the_folder(written, cli, tmp_path):
    assert written()[1].startswith("Losing <b>$x costs the most")
    assert "\n'=a," in (tmp_path / "out/sensor_losses.csv").read_text()
    assert cli("report", "out")[0] == 0
    assert {path.name for path in (tmp_path / "out/plots").iterdir()} == {"critical-map.png", "losses.png"}
    page = (tmp_path / "out/report.html").read_text()
    assert "&lt;b&gt;$x" in page and "<b>$x" not in page
    assert "already holds a result" in written()[2] + cli("run", "site.toml", "-o", "out")[2]
    assert cli("run", "site.toml", "-o", "out", "--force", "--no-plots")[0] == 0
    assert not (tmp_path / "out/critical.json").exists()


@pytest.mark.slow
def test_names_that_point_at_each_other_stay_apart_on_the_map():
    from dsnsim.report.critical_plots import critical_map

    sensors = [{"id": f"CAMERA-{x}", "x": x, "y": 0, "range": 45} for x in (40, 60)]
    answer = dsnsim.critical(site(sensors, [(0, 0), (100, 0), (50, 30)]))
    ax = critical_map(answer)
    ax.figure.draw_without_rendering()
    one, other = (text.get_window_extent() for text in ax.texts if "CAMERA" in text.get_text())
    assert not one.overlaps(other)
