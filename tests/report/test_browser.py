"""The report in headless Chromium."""

import shutil

import numpy as np
import pytest
import shapely

import dsnsim
from dsnsim.report.frames import frames, shown_targets
from tests.gis import geotiff, scenario_in, wkt_table
from tests.helpers import field, scripted, site

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--no-first-run"]
HOSTILE = "</script><b>x</b>"
pytestmark = [pytest.mark.slow, pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")]


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)


@pytest.fixture
def visit(browser):
    page, troubles = browser.new_page(), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
    yield lambda path: page.goto(path.as_uri()) and page
    page.close()
    assert troubles == []


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    sensors = [{"id": HOSTILE, "x": 0, "y": 0}, {"id": "spare", "x": 8, "y": 8}]
    scenario = site(sensors, [(4, 4)], failures=scripted((HOSTILE, 30)), policy={"round": 1000, "detection_delay": 2})
    return dsnsim.write_report(dsnsim.simulate(scenario), tmp_path_factory.mktemp("report"))


def now(page):
    return [page.inner_text(f"#now-{name}") for name in ("active", "failed", "short")]


def test_scrubbing_to_a_failure_shows_it_and_the_replacement(visit, report):
    page = visit(report)
    assert now(page) == [HOSTILE, "none", "none"]
    picture = page.locator("#field").screenshot()
    page.locator("#time").fill("31")
    assert now(page) == ["none", HOSTILE, "t1"]
    page.locator("#time").fill("82")
    assert now(page) == ["spare", HOSTILE, "none"] and page.locator("#field").screenshot() != picture
    assert page.locator("b").count() == 0
    energies = [chart.get_attribute("aria-label") for chart in page.locator("#charts canvas").all()[2:]]
    assert energies == ["Energy in living sensors (J): 50", "Stranded in failed sensors (J): 70"]
    page.locator("#field").hover(position=dict(zip("xy", page.evaluate("sensorPoint(1)"), strict=True)))
    assert "spare is active, with 50% of its battery" in page.inner_text("#story")


def test_the_keyboard_alone(visit, report):
    page, clocks = visit(report), []
    for key in ("ArrowRight", "ArrowRight", "ArrowLeft", "End", "Home"):
        page.keyboard.press(key)
        clocks.append(page.inner_text("#clock"))
    assert clocks == ["30 s", "32 s", "30 s", "134 s", "0 s"]
    page.keyboard.press("Space")
    page.wait_for_function("document.getElementById('time').value > 0")
    page.keyboard.press("Space")
    assert page.inner_text("#play") == "Play"
    page.locator("#find").fill("t1")
    assert f"In view of: {HOSTILE}" in page.inner_text("#story")


def test_pages_fit_a_phone(visit, report, tmp_path):
    study = dsnsim.compare(field(), {HOSTILE: "greedy", "b": "all-on"}, runs=2, jobs=1)
    never_covered = dsnsim.simulate(field(2, targets__grid=5))
    for path in (
        report,
        dsnsim.write_report(study, tmp_path / "study"),
        dsnsim.write_report(never_covered, tmp_path / "never"),
    ):
        page = visit(path)
        page.set_viewport_size({"width": 360, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 360 and page.locator("b").count() == 0


@pytest.fixture(scope="module")
def serviced():
    """Cameras in sun and shade behind a mast. Batteries fill, run out and are swapped."""
    sensors = [{"id": f"cam{n}", "x": 100, "y": n, "harvest": n, "device": HOSTILE} for n in (0, 1, 6)]
    sensors.append({"id": "mast", "x": 55, "y": 0, "harvest": 1, "device": "pole"})
    scenario = site(
        sensors,
        [
            {"id": "gate", "x": 100, "y": 3, "hours": "18:00-06:00"},
            {"id": "late", "x": 99, "y": 3, "hours": "02:00-03:00"},
        ],
        devices={HOSTILE: {}, "pole": {"battery": "mains", "range": 0}},
        network={"base_station": [0, 0], "range": 60},
        harvest={"kind": "cycle", "power": 0.5, "period": "5 h", "daylight": "2 h"},
        maintenance={"every": "17 h", "replace_below": 0.9},
        start="2026-01-01T04:00:00",
        sensors__battery="6 Wh",
        policy__round="1 d",
        stop={"when": "all_dead", "horizon": "21 h"},
    )
    return dsnsim.simulate(scenario, "all-on")


def test_the_replays_charges_are_those_of_the_batteries(visit, serviced, tmp_path):
    page, times = visit(dsnsim.write_report(serviced, tmp_path)), np.linspace(0, serviced.end_s, 85)
    true = np.array([frame.charge_j[:3] / 21_600 for frame in frames(serviced, times, shown_targets(serviced, 9))])
    shown = page.evaluate("(times) => times.map((time) => [0, 1, 2].map(momentAt(time).charge))", times.tolist())
    assert np.array(shown) == pytest.approx(true, abs=2e-4) and serviced.batteries_replaced >= 2


def test_devices_hours_and_visits_are_told(visit, serviced, tmp_path):
    page = visit(dsnsim.write_report(serviced, tmp_path))

    def story(name):
        page.locator("#find").fill(name)
        return page.inner_text("#story")

    assert HOSTILE in page.inner_text("#legend") and HOSTILE in page.inner_text("#devices")
    assert "on mains. It only relays." in story("mast") and "%" not in story("mast")
    assert "is outside its hours" in story("late") and "not demanded for any" in story("late")
    page.locator("#time").fill(str(8 * 3600))
    assert (page.inner_text("#now-short"), page.inner_text("#now-off-hours")) == ("none", "gate, late")
    assert page.locator("#charts canvas").nth(1).get_attribute("aria-label").endswith("none demanded")
    page.click("#next-visit")
    assert page.inner_text("#elapsed").startswith("17 h") and "the crew visited" in page.inner_text("#now-happening")
    assert "got a new battery at 1 Jan 2026, 21:00" in story("cam0") and page.locator("b").count() == 0


def test_the_replay_knows_what_a_building_hides(visit, tmp_path):
    raster = geotiff(np.add.outer(np.arange(9.0), np.arange(9.0)), (10, 0, -45, 0, -10, 45))
    values = {"sensors__file": [(0, 0), (30, 0)], "targets__file": [(2, 10), (28, 10), (0, -30), (30, 30)]}
    house = wkt_table(shapely.box(10, -20, 20, 20))
    result = dsnsim.simulate(scenario_in(tmp_path, obstacles__file=house, terrain__file=raster, **values))
    page = visit(dsnsim.write_report(result, tmp_path / "out", formats=()))
    page.locator("#find").fill("t2")
    assert "In view of: s2." in page.inner_text("#story") and "building" in page.inner_text("#legend")
    colour = "([x, y]) => [...fieldCanvas.getContext('2d').getImageData(...toScreen(x, y), 1, 1).data]"
    assert page.evaluate(colour, [15, 0]) == [0xD3, 0xCE, 0xC6, 255]
    in_view = "x => fieldCanvas.getContext('2d').isPointInPath(viewPath(0), x / data.views[0].step, 0)"
    assert page.evaluate(in_view, 5) and not page.evaluate(in_view, 25)
    scale = page.evaluate("toScreen.scale")
    page.click("#zoom-in")
    assert page.evaluate("toScreen.scale") == 2 * scale
