"""The report in headless Chromium."""

import re
import shutil
import subprocess
from io import BytesIO

import numpy as np
import pytest
import shapely
from PIL import Image

import dsnsim
from dsnsim.report import happenings, pages, replay_data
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
    page, troubles = browser.new_page(timezone_id="America/St_Johns"), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("console", lambda message: troubles.append(message.text))
    page.on("request", lambda request: request.url.startswith(("file:", "data:")) or troubles.append(request.url))
    yield lambda path: page.goto(path.as_uri()) and page
    page.close()
    assert troubles == []


def page_of(result, folder):
    """Without the plots beside it."""
    (folder / "report.html").write_bytes(pages.run_page(result))
    return folder / "report.html"


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    sensors = [{"id": HOSTILE, "x": 0, "y": 0}, {"id": "spare", "x": 8, "y": 8}]
    scenario = site(sensors, [(4, 4)], failures=scripted((HOSTILE, 30)), policy={"round": 1000, "detection_delay": 2})
    return page_of(dsnsim.simulate(scenario), tmp_path_factory.mktemp("report"))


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


@pytest.fixture(scope="module")
def study_folder(tmp_path_factory):
    """Its table is wider than any page."""
    folder, solvers = tmp_path_factory.mktemp("study") / "out", {HOSTILE: "greedy", "b" * 90: "all-on"}
    dsnsim.write_report(
        dsnsim.compare(field(), solvers, runs=2, jobs=1, mode="solve", out=folder), folder, formats=["pdf"]
    )
    return folder


def test_pages_fit_a_phone(visit, dated, study_folder, tmp_path):
    never_covered = dsnsim.simulate(field(2, targets__grid=5))
    for path in (dated, study_folder / "report.html", page_of(never_covered, tmp_path)):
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
    page, times = visit(page_of(serviced, tmp_path)), np.linspace(0, serviced.end_s, 85)
    true = np.array([frame.charge_j[:3] / 21_600 for frame in frames(serviced, times, shown_targets(serviced, 9))])
    shown = page.evaluate("(times) => times.map((time) => [0, 1, 2].map(momentAt(time).charge))", times.tolist())
    assert np.array(shown) == pytest.approx(true, abs=2e-4) and serviced.batteries_replaced >= 2


def test_devices_hours_and_visits_are_told(visit, serviced, tmp_path):
    page = visit(page_of(serviced, tmp_path))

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
    page = visit(page_of(result, tmp_path))
    page.locator("#find").fill("t2")
    assert "In view of: s2." in page.inner_text("#story") and "building" in page.inner_text("#legend")
    colour = "([x, y]) => [...fieldCanvas.getContext('2d').getImageData(...toScreen(x, y), 1, 1).data]"
    assert page.evaluate(colour, [15, 0]) == [0xD3, 0xCE, 0xC6, 255]
    in_view = "x => fieldCanvas.getContext('2d').isPointInPath(viewPath(0), x / data.views[0].step, 0)"
    assert page.evaluate(in_view, 5) and not page.evaluate(in_view, 25)
    page.check("#watchable")
    counted = """(places) => {
        const [picture, [left, bottom, right, top]] = [watchable.light, data.watchable.box];
        const pen = new OffscreenCanvas(picture.width, picture.height).getContext("2d", { willReadFrequently: true });
        pen.drawImage(picture, 0, 0);
        return places.map(([x, y]) => {
            const at = [(picture.width * (x - left)) / (right - left), (picture.height * (top - y)) / (top - bottom)];
            const [red, green, blue, alpha] = pen.getImageData(...at, 1, 1).data;
            const colour = `#${((1 << 24) | (red << 16) | (green << 8) | blue).toString(16).slice(1)}`;
            return alpha ? data.watchable.labels[data.watchable.light.colours.indexOf(colour)] : null;
        });
    }"""
    assert page.evaluate(counted, [[5, 0], [15, 0], [15, 22]]) == ["1", None, "0"]
    assert "could see the point" in page.inner_text("#watchable-legend")


@pytest.fixture(scope="module")
def outages():
    """Of 100 sensors only s1 sees the target. It is down twice, and the clocks of the browser's zone change between."""
    down = scripted(("s1", 7200, 3600), ("s1", 90_000, 1800), ("s50", 100_000), ("s99", 100_000))
    return dsnsim.simulate(
        site(
            [(1, 0), *((20 + 5 * (n % 10), 5 * (n // 10)) for n in range(99))],
            failures=down,
            maintenance={"every": "20 h"},
            start="2026-03-07T22:00:00",
            sensors__battery="1 kWh",
            policy__round="6 h",
            stop={"when": "all_dead", "horizon": "50 h"},
        )
    )


@pytest.fixture(scope="module")
def dated(outages, tmp_path_factory):
    return page_of(outages, tmp_path_factory.mktemp("dated"))


def seconds(page):
    return float(page.input_value("#time"))


def times_after(page, *keys):
    return [page.keyboard.press(key) or seconds(page) for key in keys]


def test_gaps_deaths_failures_and_visits_are_listed_and_stepped_through_both_ways(visit, dated):
    page = visit(dated)
    assert page.locator("[id^=list-]").all_inner_texts() == ["2 gaps", "2 deaths", "4 failures", "2 visits"]
    assert times_after(page, "g", "g", "g", "Shift+G", "Shift+G") == [7200, 90_000, 90_000, 7200, 7200]
    assert times_after(page, "v", "f", "End", "Shift+V", "Shift+F") == [72_000, 90_000, 180_000, 144_000, 100_000]
    page.keyboard.press("Home")
    for button, name in (("next", "s50"), ("next", "s99"), ("previous", "s50")):
        page.click(f"#{button}-death")
        assert f"{name} failed" in page.inner_text("#step") and f"Sensor {name} " in page.inner_text("#story")
    page.click("#list-gap")
    assert "for 30 min, until 8 Mar 2026, 23:30; t1 short" in page.inner_text("#happenings")
    page.click("#happenings >> text=8 Mar 2026, 23:00")
    assert (page.inner_text("#clock"), page.inner_text("#now-short")) == ("Sun 8 Mar 2026, 23:00", "t1")


def test_a_thinned_replay_still_steps_to_the_very_instant(visit, outages, tmp_path, monkeypatch):
    monkeypatch.setattr(replay_data, "_MOST_FRAMES", 8)
    monkeypatch.setattr(happenings, "_MOST_EVENTS", 5)
    page = visit(page_of(outages, tmp_path))
    assert times_after(page, "g", "g") == [7200, 90_000] and page.inner_text("#now-short") == "t1"
    assert page.inner_text("#list-failure") == "The first 3 of 4 failures"


def test_a_time_a_date_or_a_round_can_be_typed(visit, dated, report):
    def go_to(text):
        page.fill("#go-to", text)
        page.keyboard.press("Enter")
        return page.inner_text("#step") or seconds(page)

    page = visit(dated)
    hours = {"2026-03-09 01:30": 27.5, "06:00": 32, "8 Mar": 2, "2026-03-07": 0, "Sun 8 Mar 2026, 23:00": 25}
    hours |= {"March 9": 26, "2026-03-08T03:00": 5, "1 d 90 min": 25.5, "1.5": 36, "round 3": 12, "7,200 s": 2}
    assert {text: go_to(text) / 3600 for text in hours} == hours
    refusals = {"round 10": "has 9", "round 0": "from 1", "2026-02-30": "no such day", "3 d": "outside the run"}
    refusals |= {
        "2026-03-07 21:00": "outside the run",
        "soon": "not a time",
        "8/3/2026": "not a time",
        "1,5 h": "not a",
    }
    assert all(words in go_to(text) for text, words in refusals.items()) and seconds(page) == 7200
    assert page.evaluate("timeTicks(3)") == [[7200, "8 Mar"], [93_600, "9 Mar"], [180_000, "10 Mar"]]
    page = visit(report)
    assert "has no start" in go_to("2026-03-08") and go_to("0:01:10") == 70


def point_of(page, sensor):
    return dict(zip("xy", page.evaluate(f"sensorPoint({sensor})"), strict=True))


def is_on_screen(page, selector):
    box = page.locator(selector).bounding_box()
    return 0 <= box["y"] <= page.viewport_size["height"] - box["height"]


def test_a_choice_stays_pinned_and_in_view(visit, dated):
    page = visit(dated)
    page.click("#field", position=point_of(page, 14))
    page.hover("#field", position=point_of(page, 15))
    page.keyboard.press("d")
    assert page.inner_text("#story").startswith("Sensor s15 ") and page.input_value("#find") == "s15"
    page.locator("#timeline").scroll_into_view_if_needed()
    page.click("#timeline", position={"x": 10, "y": 22 + 2.5 * 15})
    page.wait_for_selector(".floats")
    assert page.inner_text("#story").startswith("Sensor s3 ") and is_on_screen(page, "#story")
    page.keyboard.press("Escape")
    page.hover("#field", position=point_of(page, 15))
    assert page.inner_text("#story").startswith("Sensor s16 ")
    for _ in range(3):
        page.click("#zoom-in")
    page.fill("#find", "s100")
    assert all(0 < along < 500 for along in point_of(page, 99).values()) and page.evaluate("timeline.scrollTop") > 1000


def test_an_unknown_id_says_so_and_shows_nobody(visit, dated):
    page = visit(dated)
    page.locator("#find").press_sequentially("s151")
    assert "No sensor or target has the id “s151”" in page.inner_text("#find-message")
    assert "s15" not in page.inner_text("#story")


def test_the_keyboard_pans_zooms_and_keeps_its_arrows(visit, dated, study_folder):
    page = visit(dated)
    for clicked in ("#timeline", "#charts canvas", "#zoom-in", "#field", "#watchable", "#list-gap", "#happenings td"):
        page.click(clicked)
        page.keyboard.press("Home")
        assert times_after(page, "ArrowRight") == [7200], clicked
    page.keyboard.press("+")
    time, (x, y) = seconds(page), page.evaluate("sensorPoint(0)")
    page.keyboard.press("Shift+ArrowLeft")
    page.focus("#field")
    page.keyboard.press("ArrowUp")
    assert (
        page.evaluate("[lens.zoom, ...sensorPoint(0)]") == pytest.approx([4, x + 60, y + 60]) and seconds(page) == time
    )
    page.focus("#timeline")
    page.keyboard.press("ArrowDown")
    page.wait_for_function("timeline.scrollTop > 0")
    page.set_viewport_size({"width": 360, "height": 700})
    visit(study_folder / "report.html").focus(".scrolls")
    page.keyboard.press("ArrowRight")
    page.wait_for_function("document.activeElement.scrollLeft > 0")


def test_play_goes_at_the_chosen_speed(visit, dated):
    page = visit(dated)
    page.select_option("#speed", label="1 h/s")
    # With a clock of the test's own, which stands at 2 s for the first frame and stays there.
    page.evaluate("() => { performance.now = () => 0; togglePlay(); performance.now = () => 2000; }")
    page.wait_for_function("moment.time > 0")
    assert seconds(page) == 7200


def test_cut_off_sensors_are_not_said_to_send_and_long_lists_open(visit, tmp_path):
    sensors = [{"id": "relay", "x": 10, "y": 0}, *({"id": f"far{n}", "x": 20, "y": n / 10} for n in range(30))]
    network = {"base_station": [0, 0], "range": 12}
    result = dsnsim.simulate(site(sensors, [(25, 0)], network=network, failures=scripted(("relay", 5))), "all-on")
    page = visit(page_of(result, tmp_path))
    page.fill("#find", "far0")
    assert "It sends to relay." in page.inner_text("#story")
    page.click("#next-death")
    assert "It is cut off" in page.inner_text("#story") and "sends" not in page.inner_text("#story")
    page.click("#now-cut-off >> text=and 5 more")
    assert page.inner_text("#now-cut-off") == ", ".join(f"far{n}" for n in range(30)) + " show fewer"


def brightness(page, selector):
    return np.median(Image.open(BytesIO(page.locator(selector).screenshot())).convert("L"))


def test_the_theme_follows_the_system_can_be_switched_and_prints_light(visit, report):
    page = visit(report)
    page.emulate_media(color_scheme="dark")
    page.wait_for_function("palette === DARK")
    assert brightness(page, "h1") < 40
    page.emulate_media(media="print")
    page.wait_for_function("palette === LIGHT")
    assert brightness(page, "h1") == 255
    page.emulate_media(media="screen")
    page.click("#theme")
    page.reload()
    assert brightness(page, "h1") == 255 and page.inner_text("#theme") == "Dark theme"


@pytest.mark.skipif(shutil.which("pdftotext") is None, reason="no pdftotext on PATH")
def test_paper_has_whole_tables_the_whole_timeline_and_no_controls(visit, dated, study_folder):
    def printed(path):
        pdf = visit(path).pdf(format="A4")
        return subprocess.run(
            ["pdftotext", "-layout", "-", "-"], input=pdf, capture_output=True, check=True
        ).stdout.decode()

    text = printed(dated)
    assert {f"s{n}" for n in range(1, 101)} <= set(text.partition("Every sensor")[2].split())
    assert "for 30 min" in text and not {"Play", "Event", "Go", "theme"} & set(text.split())
    cells = " ".join(visit(study_folder / "report.html").locator("th, td").all_inner_texts())
    assert set(re.findall(r"[\w.]+", cells)) <= set(re.findall(r"[\w.]+", printed(study_folder / "report.html")))


def test_a_studys_page_gives_its_files_without_its_folder(visit, study_folder, tmp_path):
    page = visit(shutil.copyfile(study_folder / "report.html", tmp_path / "mailed.html"))
    tables = {path.name for path in study_folder.iterdir() if path.suffix in (".csv", ".md", ".tex")}
    assert set(page.locator("#tables a").all_inner_texts()) == tables

    def saved(link):
        with page.expect_download() as download:
            page.click(link)
        return download.value.suggested_filename, download.value.path().read_bytes()

    assert saved("#tables >> text=runs.csv") == ("runs.csv", (study_folder / "runs.csv").read_bytes())
    name, content = saved("figure >> text=PDF")
    assert content == (study_folder / "plots" / name).read_bytes()
    assert saved("figure >> text=PNG")[1].startswith(b"\x89PNG")
