"""What dsnsim stored gives the site that it ran on, however odd that site looks."""

import numpy as np
import pytest

import dsnsim
from dsnsim.scenario.builder import build_site
from tests.gis import stored_inputs

SPECK = "id,x (m),y (m)\na b,11.401,47.203\na\u00a0b,11.702,47.351\nc,11.553,47.604\n"


@pytest.mark.parametrize(
    "inputs",
    [
        {"sensors": SPECK, "log": "sensor,start (s)\na\u00a0b,1700000000\n", "sensors__range": 40},
        {"log": "sensor,start,end\na,2020-01-01,2020-01-02\n", "failures__0__start": "2023-01-01"},
        {"log": "sensor,start,end\na,1672531100,1672531300\n", "failures__0__start": "2023-01-01"},
        {"trace": "time,power\n2015-01-31 23:00,2\n2007-02-01 00:00,0\n"},
        {"sensors": "x (m),y (m),lat,lon\n11.4,47.2,47.2,11.4\n11.7,47.3,47.3,11.7\n"},
    ],
)
def test_a_saved_run_repeats(scenario_of, tmp_path, inputs):
    result = dsnsim.simulate(scenario_of(**inputs))
    result.save(tmp_path / "run")
    loaded = dsnsim.load_result(tmp_path / "run")
    assert loaded.sensors.equals(result.sensors) and dsnsim.verify(loaded) == []
    (tmp_path / "run" / "summary.json").unlink()
    assert dsnsim.simulate(tmp_path / "run" / "scenario.toml").states.equals(result.states)


@pytest.mark.parametrize("release", ["0.1.0", dsnsim.__version__])
def test_a_study_reads_its_inputs_as_its_release_did(tmp_path, release):
    contents = [
        "id,x,y,cameraHeading,battery_mJ\na,0,0,90,5000\n",
        "sensor,start\na,1672531300\n",
        "time,power\n2015-01-31 23:00,20 dBm\n2007-02-01 00:00,0\n",
    ]
    nodes, log, sun = stored_inputs(tmp_path, release, contents)
    (tmp_path / "scenario.toml").write_text(
        f'sensors = {{ file = "{nodes}", range = 5 }}\ntargets.count = 1\nstop.horizon = 10\n'
        f'failures = [{{ kind = "log", file = "{log}", start = "2023-01-01" }}]\n'
        f'harvest = {{ kind = "trace", file = "{sun}" }}\n'
    )
    site = build_site(dsnsim.load(tmp_path / "scenario.toml").with_values({"seed": 2}))
    found = [site.sensors.heading_deg, site.sensors.battery_j, site.failure_data[0].start_s, site.harvest.power_w]
    expected = [0, 72_000, 1_672_531_300, 0, 20 * 10**0.1 / 1000] if release == "0.1.0" else [90, 5, 100, 0.1, 0]
    assert np.concatenate(found) == pytest.approx(expected)


def old_study(folder, contents, keys):
    """The scenario of a study of 0.3. `keys` has a {} for each file."""
    folder.mkdir()
    names = stored_inputs(folder, "0.3.0", contents)
    (folder / "scenario.toml").write_text("targets.count = 1\nstop.horizon = 10\n" + keys.format(*names))
    return dsnsim.load(folder / "scenario.toml")


def test_a_new_study_of_an_old_one_stores_the_reading_that_it_ran_on(tmp_path):
    nodes = "id,x,y,camera:direction,direction\na,0,0,90,\nb,3,4,,45\n"
    old = old_study(tmp_path / "old", [nodes], 'sensors.file = "{}"\nsensors.range = 9')
    dsnsim.compare(old, runs=1, jobs=1, out=tmp_path / "new")
    (tmp_path / "nodes.csv").write_text(nodes)
    today = old.with_values({"sensors.file": str(tmp_path / "nodes.csv")})
    headings = [
        build_site(each).sensors.heading_deg.tolist()
        for each in (dsnsim.load(tmp_path / "new/scenario.toml"), old, today)
    ]
    assert headings[0] == headings[1] != headings[2]


def test_an_old_study_keeps_its_reading_of_deployments(tmp_path):
    log = "Station,Start,End,Problem1_from,Problem1_to\na,2023-01-02,2023-01-09,2023-01-04,2023-01-05\n"
    keys = 'sensors.file = "{}"\nsensors.range = 9\n[[failures]]\nkind = "log"\nfile = "{}"\nstart = "2023-01-01"'
    site = build_site(old_study(tmp_path / "old", ["id,x,y\na,0,0\n", log], keys))
    assert site.failure_data[0].start_s.tolist() == [86_400]


def test_an_old_study_says_that_its_weather_is_read_anew(tmp_path):
    sun = "time,ghi\n" + "".join(f"2023-06-01 {hour:02}:00,{500 * (8 < hour < 16)}\n" for hour in range(24))
    keys = 'sensors.file = "{}"\nsensors.range = 9\n[harvest]\nkind = "weather"\nfile = "{}"\npanel = 1'
    site = build_site(old_study(tmp_path / "old", ["id,x,y\na,0,0\n", sun], keys))
    assert any("weather is read by today's rules" in note for note in site.notes)
