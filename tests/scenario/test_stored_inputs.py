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
