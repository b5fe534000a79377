"""Weather files as harvest. The panel gives 1 W for each W/m², so that powers read as irradiances."""

import json
import math
import re
import sys
from datetime import date, datetime, timedelta
from functools import partial

import numpy as np
import pytest

import dsnsim
from analysis import outside, temperate_year
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.timelines import weather
from tests.helpers import ROOT, needs_outside_data, run, stacked

HOUR, DAY = 3600, 86400
SUN = {10: 100, 11: 400, 12: 300}  # by the hour that starts, in the site's time, which is UTC+2
BUNDLED = ROOT / "scenarios" / "temperate-year.csv"


def rows(line, ahead=2):
    """1 June, on a clock that is `ahead` of UTC."""
    return "".join(line(hour, SUN.get(hour + 2 - ahead, 0)) + "\n" for hour in range(24))


def epw(location, comment, ahead):
    return (
        f"LOCATION,{location},45,30,2,9\nDESIGN CONDITIONS,0\nTYPICAL/EXTREME PERIODS,0\nGROUND TEMPERATURES,0\n"
        f"HOLIDAYS/DAYLIGHT SAVING,No,0,0,0\nCOMMENTS 1,\nCOMMENTS 2,{comment}\nDATA PERIODS,1,1,Data,Monday,6/1,6/1\n"
    ) + rows(lambda h, g: f"2019,6,1,{h + 1},0,?,9,9,9,9,9999,9999,9,{g},0,{g}" + ",9" * 19, ahead)


def pvgis_json(kind, row, **inputs):
    records = [json.loads(line) for line in rows(lambda h, g: json.dumps(row(h, g)), 0).splitlines()]
    inputs["location"] = {"latitude": 45, "longitude": 30}
    return json.dumps({"inputs": inputs, "outputs": {kind: records, "months_selected": []}, "meta": {"inputs": {}}})


def nasa(zone, ahead, unit="Wh/m^2", factor=1):
    return (
        "-BEGIN HEADER-\nNASA/POWER Source Native Resolution Hourly Data \n"
        f"Dates (month/day/year): 06/01/2019 through 06/01/2019 in {zone}\nLocation: Latitude  45   Longitude 30 \n"
        f"Parameter(s): \nALLSKY_SFC_SW_DWN     All Sky Surface Shortwave Downward Irradiance ({unit}) \n"
        "-END HEADER-\nYEAR,MO,DY,HR,ALLSKY_SFC_SW_DWN\n"
    ) + rows(lambda h, g: f"2019,6,1,{h},{g * factor:g}", ahead)


def open_meteo(variables, line, ahead=3, zone="Europe/Kyiv,GMT+3"):
    """As downloaded in summer, when the site's clocks are an hour ahead of its standard time."""
    place = f"{OPEN_METEO}\n45.0,30.0,9.0,{ahead * HOUR},{zone}\n\n"
    return f"{place}time,{variables}\n" + rows(line, ahead)


def ending(hour):
    return f"{datetime(2019, 6, 1) + timedelta(hours=hour + 1):%Y-%m-%dT%H:%M}"


def open_meteo_json(**more):
    light = [SUN.get(hour - 2, 0) for hour in range(24)]
    hours = {"time": [JUNE + (hour - 3) * HOUR for hour in range(24)], "shortwave_radiation": [None, *light[1:]]}
    place = {"latitude": 45, "longitude": 30, "utc_offset_seconds": 3 * HOUR, "timezone": "Europe/Kyiv"}
    return place | {"hourly_units": {"time": "unixtime", "shortwave_radiation": "W/m²"}, "hourly": hours} | more


JUNE = 1_559_347_200  # its first midnight in UTC, as a Unix time
OPEN_METEO = "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation"
MEANS = open_meteo("shortwave_radiation (W/m²)", lambda h, g: f"{ending(h)},{g}")
PVGIS = "Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t30.000\nElevation (m):\t9\n"
LEGEND = "\nT2m: 2-m air temperature (degree Celsius)\n\nPVGIS (c) European Union, 2001-2025\n"
NSRDB = "Source,Location ID,Latitude,Longitude,Time Zone,Elevation,Local Time Zone\nNSRDB,1,45,30,{},9,2\n"
FILES = {
    "tmy3": '1,"A, B",XX,2.0,45,30,9\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2),DNI (W/m^2),DHI (W/m^2)\n'
    + rows(lambda h, g: f"06/01/2019,{h + 1:02}:00,{g},0,{g}"),
    "epw": epw("A,-,B,IWEC,1", "", 2),
    "pvgis epw": epw("unknown,-,unknown,ECMWF/ERA,unknown", "Irradiance Time Offset (h):-0.8239", 0),
    "pvgis year": f"{PVGIS}Irradiance Time Offset (h): 0.1761\nmonth,year\n6,2019\ntime(UTC),G(h),Gb(n),Gd(h)\n"
    + rows(lambda h, g: f"20190601:{h:02}00,{g}.0,-0.0,{g}.0", 0)
    + LEGEND,
    "pvgis series": f"{PVGIS}\nSlope: 0 deg. \nAzimuth: 0 deg. \ntime,Gb(i),Gd(i),Gr(i),Int\n"
    + rows(lambda h, g: f"20190601:{h:02}10,{g * 0.75},{g * 0.25},0.0,0.0", 0)
    + LEGEND,
    "pvgis year json": pvgis_json("tmy_hourly", lambda h, g: {"time(UTC)": f"20190601:{h:02}00", "G(h)": g}),
    "pvgis series json": pvgis_json(
        "hourly",
        lambda h, g: {"time": f"20190601:{h:02}10", "G(i)": g, "Int": 0},
        mounting_system={"fixed": {"slope": {"value": 0}, "azimuth": {"value": 0}}},
    ),
    "nsrdb": NSRDB.format(2) + "Year,Month,Day,Hour,Minute,GHI,,\n" + rows(lambda h, g: f"2019,6,1,{h},30,{g},,"),
    "nsrdb under a title": "Our site\n\n"
    + NSRDB.format(0)
    + "Year,Month,Day,Hour,Minute,GHI\n"
    + rows(lambda h, g: f"2019,6,1,{h},30,{g}", 0),
    "nsrdb utc": NSRDB.format(0) + "Year,Month,Day,Hour,Minute,GHI\n" + rows(lambda h, g: f"2019,6,1,{h},30,{g}", 0),
    "nasa": nasa("LST", 2),
    "nasa utc": nasa("UTC", 0),
    "nasa in MJ": nasa("LST", 2, "MJ/hr", 0.0036),
    "open-meteo": MEANS,
    "open-meteo in utc": open_meteo("shortwave_radiation (W/m**2)", lambda h, g: f"{ending(h)},{g}", 0, "GMT,GMT"),
    "open-meteo in parts": open_meteo(
        "direct_radiation (W/m²),diffuse_radiation (W/m²)", lambda h, g: f"{ending(h)},{g * 0.75},{g * 0.25}"
    ),
    "open-meteo among other tables": MEANS.replace(
        "\n\n", "\n\ntime,shortwave_radiation (W/m²)\n2019-06-01T09:15,7\n\n"
    )
    + "\ntime,sunrise (iso8601),shortwave_radiation_sum (MJ/m²),rain_sum (mm)\n2019-06-01,2019-06-01T05:20,2.9,0\n",
    "open-meteo json": json.dumps(open_meteo_json(daily={"time": [JUNE], "shortwave_radiation_sum": [2.9]})),
    "cams": "# Latitude (positive North, ISO 19115): 45.0\n# Longitude (positive East, ISO 19115): 30.0\n"
    + '# Time reference: Universal time (UT)\n#  uom:"Wh m-2" [unit]\n# Observation period;Clear sky GHI;GHI\n'
    + rows(lambda h, g: f"{ending(h - 1)}:00.0/{ending(h)}:00.0;900;{g}", 0),
    "ends in the header": "period_end,ghi,lat,lon\n" + rows(lambda h, g: f"{ending(h)}:00Z,{g},45,30", 0),
    "ends in the title": "Means of the preceding hour, in J/cm²\nUnits: J/cm²\ntime,GHI\n"
    + rows(lambda h, g: f"{ending(h)},{g * 0.36:g}"),
    "packed": "TIMESTAMP_START,TIMESTAMP_END,SW_IN\n" + rows(lambda h, g: f"20190601{h:02}00,20190601{h:02}59,{g}"),
    "logger": "TIMESTAMP,GHI\nTS,kW/m^2\n,Avg\n" + rows(lambda h, g: f"2019-06-01 {h}:00,{g / 1000}"),
    "short years": "Date (DD.MM.YY),Time,GHI\n" + rows(lambda h, g: f"01.06.19,{h}:00,{g}"),
    "tmy3 with more fields": '0,A,NA,2,45,30,9,"Version: 3, rev. 2",7\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n'
    + rows(lambda h, g: f"06/01/2019,{h + 1:02}:00,{g}"),
    "split": "Year,Month,Day,Hour,GHI\n" + rows(lambda h, g: f"2019,6,1,{h},{g}"),
    "hours from 1 to 24": "Year,Month,Day,Hour,GHI\n" + rows(lambda h, g: f"2019,6,1,{h + 1},{g}"),
    "cut pvgis": "time(UTC),G(h)\n20190601:1000,100\n20190601:1100,400\n20190601:1200,300\n",
    "cut tmy3": "Date (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n"
    + "06/01/2019,11:00,100\n06/01/2019,12:00,400\n06/01/2019,13:00,300\n",
    "zoned": "time,GHI (kW/m²)\n" + rows(lambda h, g: f"2019-06-01T{h:02}:00+02:00,{g / 1000}"),
}


def scenario_of(file, start="2019-06-01", horizon="1 d", **keys):
    harvest = {"kind": "weather", "file": str(file), "panel": "2 kW", "efficiency": 0.5} | keys
    return stacked(1, harvest=harvest, start=start, stop__horizon=horizon, policy__round="6 h", stop__when="all_dead")


@pytest.fixture
def load(tmp_path):
    def load(content, **keys):
        (tmp_path / "sky.txt").write_bytes(content.encode() if isinstance(content, str) else content)
        return build_site(scenario_of(tmp_path / "sky.txt", **keys))

    return load


@pytest.fixture
def without_pvlib(monkeypatch):
    def remove():
        weather._sunlight.cache_clear()
        monkeypatch.setitem(sys.modules, "pvlib", None)

    return remove


def power_at(site, hours):
    steps = site.harvest
    return steps.power_w[np.searchsorted(steps.start_s, np.array(hours) * HOUR % steps.period_s, "right") - 1].tolist()


def said(site, words):
    return any(words in note for note in site.notes)


def hourly(first, days, value, title="", columns="GHI"):
    times = (datetime.fromisoformat(first) + timedelta(hours=hour) for hour in range(24 * days))
    return f"{title}start,{columns}\n" + "".join(f"{time},{value(time)}\n" for time in times)


def dated(time):
    """Tells the day at noon: 1 March 2019 is 301.19."""
    return f"{time:%m%d.%y}" if time.hour == 12 else 0


@pytest.mark.parametrize("form", FILES)
def test_every_format_gives_the_same_day(load, form):
    steps = load(FILES[form]).harvest
    assert (steps.start_s / HOUR).tolist() == [0, 10, 11, 12, 13]
    assert steps.power_w == pytest.approx([0, 100, 400, 300, 0])
    assert steps.energy_j(2 * DAY) == pytest.approx(2 * 800 * HOUR)


@pytest.mark.parametrize("form", ["tmy3", "epw", "pvgis year", "pvgis series", "nsrdb", "nasa", "open-meteo"])
def test_a_file_from_a_spreadsheet_reads_like_the_clean_one(load, form):
    lines = FILES[form].replace("A, B", "A").splitlines()
    width = max(line.count(",") for line in lines)
    padded = "\r\n".join(line + "," * (width - line.count(",")) for line in lines)
    saved = padded.replace(",", ";").replace(".", ",").encode("utf-16")
    assert load(saved, tilt=30).harvest.power_w.tolist() == load(FILES[form], tilt=30).harvest.power_w.tolist()


def test_start_and_the_zone_move_the_sun(load):
    assert power_at(load(FILES["epw"], start="2019-06-01T11:30"), [0, 0.5, 1.5, 22.5, 23.5]) == [400, 300, 0, 100, 400]
    assert said(load(FILES["nasa utc"]), "taken as UTC+2, from its longitude")
    assert power_at(load(FILES["nasa utc"], utc_offset=5.5), [13.4, 13.5, 14.5]) == [0, 100, 400]
    assert power_at(load(FILES["split"], stamps="end"), [9, 10]) == [100, 400]
    india = FILES["nsrdb utc"].replace("0,9,2\n", "0,9.5,5.5\n", 1)
    assert power_at(load(india), [13.4, 13.5]) == [0, 100]


def test_a_title_may_name_the_hemispheres(load):
    site = load("Latitude: 33.9° S, Longitude: 70.7 W\n" + FILES["cut pvgis"])
    assert "lat -33.9, lon -70.7" in site.tables_read[-1]
    assert power_at(site, [5, 6]) == [100, 400]


@pytest.mark.parametrize(
    "title",
    [
        "Latitude 33°54'S Longitude 70°42'W",
        "Lat: S 33º 54′ 00″; Long: W 70º 41' 60''",
        "lat=−33.9 lon=-70.7",
        "Latitude 33 54 S\nLongitude 70 42 W",
        "Latitude (°S): 33.9\nLongitude (positive West): 70.7",
        "Latitude 33.9 south, longitude 70.7 degrees west",
        "Santiago 33.9°S 70.7°W",
        "Santiago 33°54'S 70°42'W",
        "Lat/Lon: -33.9, -70.7",
        "Name,Latitude,Longitude\nSantiago,-33.9,-70.7",
        "Latitude -33,9 Longitude -70,7",
        "Latitud 33:54:00 Sur, Longitud 70:42:00 Oeste",
        "Panel 30° N\nLatitude -33.9 Longitude -70.7",
        "Latitude,-33.9\nLongitude,-70.7",
        "Ｌａｔ －３３．９ Ｌｏｎ －７０．７",
    ],
)
def test_every_spelling_of_one_place(load, title):
    assert "lat -33.9, lon -70.7" in load(f"{title}\n{FILES['split']}").tables_read[-1]


@pytest.mark.parametrize(
    ("title", "ahead"),
    [
        ("UTC offset: +1", 1),
        ("utc_offset = -3.5", -3.5),
        ("UTC offset (minutes),330", 5.5),
        ("Time zone: (GMT−05:00) Bogota", -5),
        ("GMT+0545", 5.75),
        ("Time Zone,9", 9),
        ("Exported 2020-01-01 12:00 UTC\nTimes are CEST", 2),
        ("Time zone: America/New_York", -4),
        ("Time zone: Etc/GMT+5", -5),
        ("Site: UTC+3\nTimes are in UTC", 0),
    ],
)
def test_every_spelling_of_a_zone(load, title, ahead):
    site = load(f"{title}\n{FILES['split']}", utc_offset=0)
    assert power_at(site, [10.01 - ahead, 11.01 - ahead, 11.99 - ahead]) == [100, 400, 400]


@pytest.mark.parametrize(("first", "change"), [("2019-03-30", 1), ("2019-10-26", -1)])
@pytest.mark.parametrize("keeps_summer_time", [True, False])
def test_a_regions_clock_may_change_for_the_summer(load, first, change, keeps_summer_time):
    def shown(hour):  # the clocks change at 02:00 standard time on the second day
        is_summer = keeps_summer_time and (hour >= 26) == (change > 0)
        return datetime.fromisoformat(first) + timedelta(hours=hour + is_summer)

    text = "Europe/Berlin\nstart,GHI\n" + "".join(f"{shown(hour)},{hour + 1}\n" for hour in range(72))
    assert power_at(load(text, start=first), range(72)) == list(range(1, 73))


@pytest.mark.parametrize(
    "line", ["Time zone: IST", "Tilt 30°", "Latitude 45", "Lat 40° N Lon 3° O", "True solar time", "UTC - 10 min means"]
)
def test_what_a_title_states_in_vain_is_named(load, line):
    assert said(load(f"{line}\n{FILES['split']}"), f'also states "{line}", which was not used')


def test_a_titles_code_for_missing_values_is_a_hole(load):
    site = load(hourly("2019-06-01", 1, lambda time: 999 if time.hour == 5 else time.hour, "Missing values: 999\n"))
    assert power_at(site, [5]) == [5]


def test_energy_is_spread_over_its_rows_interval(load):
    text = "start,GHI (Wh/m²)\n" + "".join(f"2019-06-01 12:{minute:02},50\n" for minute in (0, 15, 30))
    assert power_at(load(text), [12.3]) == [200]


def test_open_meteos_instants_are_the_middles_of_their_hours(load):
    variables = "shortwave_radiation_instant (W/m²),direct_normal_irradiance (W/m²)"
    site = load(open_meteo(variables, lambda h, g: f"{ending(h - 1)},{g},5"), tilt=1e-9)
    assert power_at(site, [9.4, 9.6, 10.4, 10.6]) == pytest.approx([0, 100, 100, 400])
    assert said(site, "(Erbs)")  # the hour's mean DNI does not go with an instant's GHI


def test_open_meteos_summer_offset_is_not_the_sites_zone(load):
    assert said(load(MEANS), "its times are in UTC+3, and the site's time was taken as UTC+2")


def test_open_meteos_columns_may_be_chosen(load):
    text = MEANS.replace("time,shortwave_radiation", "Zeit,shortwave_radiation_era5")
    assert power_at(load(text, columns={"time": "Zeit", "ghi": "shortwave_radiation_era5 (W/m²)"}), [11]) == [400]


def test_a_file_of_ends_gains_no_day_from_its_first_midnight(load):
    site = load(hourly("2019-06-01", 2, lambda _: 100), stamps="end")
    assert "2019-06-01 to 2019-06-02; 4.8 kWh/m²" in site.tables_read[-1]
    assert said(site, "but harvest.stamps overrules that")


def test_light_far_from_the_suns_noon_is_noted(load):
    def load_at(lon):
        title = f"Latitude 45 Longitude {lon}\nUTC+2\n"
        return load(hourly("2019-06-01", 3, lambda time: 500 * (9 <= time.hour < 15), title))

    assert said(load_at(-30), "centres 4.0 h before the sun's noon")
    assert not said(load_at(30), "noon")


@pytest.mark.parametrize(("lat", "distances"), [(45.5, []), (47, ["222"])])
def test_weather_from_far_away_is_noted(tmp_path, lat, distances):
    """A degree of latitude is 111.1 km there."""
    (tmp_path / "sky.txt").write_text(FILES["nasa"])
    (tmp_path / "mast.csv").write_text(f"id,lat,lon\nmast,{lat},30\n")
    harvest = {"kind": "weather", "file": str(tmp_path / "sky.txt"), "panel": 1}
    sensors = {"file": str(tmp_path / "mast.csv")}
    site = build_site(dsnsim.load({"sensors": sensors, "harvest": harvest, "stop": {"horizon": "1 d"}}))
    assert re.findall(r"(\d+) km from", " ".join(site.notes)) == distances


def test_a_typical_year_keeps_its_seasons_over_leap_years(load):
    times = (datetime(2001, 1, 1) + timedelta(hours=hour) for hour in range(8760))
    text = '1,"A",XX,2,45,30,9\nDate (MM/DD/YYYY),Time (HH:MM),GHI (W/m^2)\n' + "".join(
        f"{t:%m/%d}/{1996 if t.month == 2 else 1990 - t.month},{t.hour + 1}:00,{dated(t)}\n" for t in times
    )
    site = load(text, start="2027-12-31", horizon="4000 d")
    days = [date(2027, 12, 31), date(2028, 1, 1), date(2028, 2, 29), date(2028, 3, 1), date(2038, 6, 21)]
    noons = [(day - days[0]).days * 24 + 12 for day in days]
    assert power_at(site, noons) == [1231.01, 101.01, 228.01, 301.01, 621.01]
    assert not said(site, "sky.txt")


def test_real_years_are_entered_at_start_and_then_repeat(load):
    text = hourly("2019-01-01", 731, dated)
    inside = load(text, start="2020-02-28", horizon="400 d")
    assert power_at(inside, [12, 36, 307 * 24 + 12, 308 * 24 + 12, 367 * 24 + 12]) == [
        *(228.20, 229.20, 1231.20, 101.19, 301.19)
    ]
    assert said(inside, "ends 308 d into the run, and then repeats by whole years")
    beyond = load(text, start="2026-03-01", horizon="400 d")
    assert power_at(beyond, [12, 365 * 24 + 12]) == [301.19, 301.20]
    assert said(beyond, "starts on its 2019-03-01") and not said(beyond, "repeats")
    assert power_at(load(text, start=None), [12]) == [101.19]


def test_part_of_a_year_repeats_by_whole_days(load):
    site = load(hourly("2019-06-01", 2, dated), start=None, horizon="9 d")
    assert power_at(site, [12, 36, 60]) == [601.19, 602.19, 601.19]
    assert said(site, "has no 1 January") and said(site, "whatever the season")


@pytest.mark.parametrize("code", [-9900, 9999, -999, "", "NaN"])
def test_holes_are_filled_and_named(load, code):
    def value(time):
        is_missing = (time.day, time.hour) == (1, 5) or (time.day == 3 and 8 <= time.hour < 14) or time.day == 4
        return code if is_missing else 100 * time.day + time.hour

    site = load(hourly("2019-06-01", 4, value))
    assert power_at(site, [5, 48 + 8, 48 + 14]) == [105, 208, 314]
    assert said(site, "1 h interpolated; 6 h taken from") and said(site, "24 h at its start or end")


@pytest.mark.parametrize(
    ("text", "keys", "complaint"),
    [
        (hourly("2019-06-01", 1, lambda _: -999), {}, "no usable irradiance"),
        (hourly("2019-06-01", 1, lambda _: 0), {}, "no usable irradiance"),
        (hourly("2019-06-01", 6, lambda t: 5 if t.day in (1, 6) else -999), {}, "for 4 d from 2019-06-02 00:00"),
        (FILES["nsrdb"].replace("GHI", "Temperature"), {}, "no column of global horizontal"),
        (FILES["nasa"].split("YEAR")[0] + "YEAR,DOY,ALLSKY_SFC_SW_DWN\n2019,1,5\n2019,2,5\n", {}, "daily data"),
        ("time,GHI\n" + "".join(f"2019-06-0{day} 12:00,200\n" for day in range(1, 9)), {}, "day from night"),
        (FILES["split"] + "2019,6,1,11,5\n", {}, "two rows for the interval from 2019-06-01 11:00"),
        (FILES["split"].replace("GHI", "GHI (lux)"), {}, 'in "lux"'),
        (FILES["split"], {"tilt": 30}, "has no coordinates"),
        (FILES["nsrdb"].replace("45,30", "45,-130"), {"tilt": 30}, "while the sun is down"),
        (FILES["pvgis series"].replace("Slope: 0", "Slope: 30"), {}, "tilt = 30 and harvest.azimuth = 180"),
        (FILES["pvgis series"].replace("Slope: 0", "Slope: -"), {}, "tracking"),
        (FILES["epw"], {"stamps": "end"}, "Remove harvest.stamps"),
        (MEANS.replace("shortwave_radiation", "global_tilted_irradiance"), {}, "only time, global_tilted"),
        (MEANS.replace("\n\n", "\n46,31,9,0,GMT,GMT\n\n"), {}, "several places"),
        (json.dumps([open_meteo_json(), open_meteo_json(latitude=46)]), {}, "several places"),
        (json.dumps(open_meteo_json(hourly=3)), {}, "lacks its lists"),
        (FILES["tmy3"].replace(",45,30", ""), {}, "lacks the station's zone"),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_an_unusable_file_is_refused_by_name(load, text, keys, complaint):
    with pytest.raises(dsnsim.InputError, match=rf"sky\.txt: .*{complaint}"):
        load(text, **keys)


def test_a_series_on_the_panels_own_plane_is_not_tilted_again(load):
    assert power_at(load(FILES["pvgis series"].replace("Slope: 0", "Slope: 30"), tilt=30), [11]) == [400]


def test_diffuse_light_on_a_tilted_panel_is_its_share_of_sky_and_ground(load):
    assert power_at(load(FILES["epw"], tilt=60), [11]) == pytest.approx([400 * (0.75 + 0.2 * 0.25)])


@pytest.mark.parametrize(("tilt", "azimuth"), [(45, 180), (90, 90)])
def test_the_beam_on_a_tilted_panel_follows_the_closed_form(load, tilt, azimuth):
    """At the equinox, a panel tilted by the latitude takes the cosine of the hour angle, and an east wall its sine."""

    def angle(hour):  # the sun is 7.5 minutes slow on 20 March
        return math.radians(15 * (hour + 0.5 - 7.5 / 60 - 12))

    def flat(hour):
        return 800 * math.cos(math.radians(45)) * math.cos(angle(hour)) if 8 <= hour < 12 else 0

    title = "Latitude 45 Longitude 30\nUTC+2\n"
    text = hourly("2019-03-20", 1, lambda time: f"{flat(time.hour)},800,0", title, "GHI,DNI,DHI")
    ground = 0.2 * (1 - math.cos(math.radians(tilt))) / 2
    expected = [800 * (math.cos if tilt == 45 else math.sin)(-angle(h)) + ground * flat(h) for h in range(8, 12)]
    site = load(text, start="2019-03-20", tilt=tilt, azimuth=azimuth)
    assert power_at(site, range(8, 12)) == pytest.approx(expected, abs=2)


def test_a_measured_beam_is_kept_without_the_diffuse_light(load):
    """At the equinox the sun's height has a closed form, and the rest of GHI is diffuse."""

    def light(time, columns):
        height = math.cos(math.radians(45)) * math.cos(math.radians(15 * (time.hour + 0.5 - 7.5 / 60 - 12)))
        return ",".join(map(str, [500 * height + 90, 500, 90][:columns] if 8 <= time.hour < 16 else [0] * columns))

    title = "Latitude 45 Longitude 30\nUTC+2\n"
    both, beam = (
        load(hourly("2019-03-20", 1, partial(light, columns=len(names)), title, ",".join(names)), tilt=60)
        for names in (["GHI", "DNI", "DHI"], ["GHI", "DNI"])
    )
    assert power_at(beam, range(24)) == pytest.approx(power_at(both, range(24)), abs=2)


def test_ghi_alone_is_split_with_a_note(load):
    south, north = (load(FILES["nasa"], tilt=60, azimuth=azimuth) for azimuth in (180, 0))
    assert said(south, "estimated from GHI (Erbs) in 3 rows")
    assert south.harvest.energy_j(DAY) > north.harvest.energy_j(DAY)
    assert said(north, "away from the equator") and not said(south, "away from the equator")


def test_only_pvlibs_formats_and_tilt_need_the_extra(load, without_pvlib):
    without_pvlib()
    assert power_at(load(FILES["nasa"]), [11]) == [400]
    for text, keys in ((FILES["epw"], {}), (FILES["nasa"], {"tilt": 30})):
        with pytest.raises(dsnsim.InputError, match=r"needs pvlib.*\[solar\]"):
            load(text, **keys)


def test_a_file_is_read_once_for_all_panels(load, monkeypatch):
    load(FILES["epw"])
    monkeypatch.setattr(weather, "read_weather", None)
    assert power_at(load(FILES["epw"], panel="1 kW"), [11]) == [200]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        (FILES["pvgis series"], {"tilt": 33, "start": "2019-06-01T07:13:01.1"}),
        (hourly("2019-06-01", 1, lambda _: 7), {}),
        (hourly("2019-06-01", 30, lambda time: 7 * (time.day == 1 and time.hour)), {}),
        (BUNDLED.read_text(), {"tilt": 50}),
    ],
    ids=["tilted", "constant", "polar night", "year"],
)
@pytest.mark.slow
def test_a_saved_run_repeats_exactly_without_pvlib(tmp_path, without_pvlib, text, keys):
    (tmp_path / "sky.csv").write_text(text)
    scenario = scenario_of(tmp_path / "sky.csv", horizon="3 d", panel=3, **keys)
    steps, first = build_site(scenario).harvest, run(scenario)
    first.save(tmp_path / "run")
    without_pvlib()
    saved = dsnsim.load(tmp_path / "run" / "scenario.toml")
    site = build_site(saved)
    assert site.harvest.start_s.tolist() == steps.start_s.tolist()
    assert site.harvest.power_w.tolist() == steps.power_w.tolist()
    assert site.harvest.period_s == steps.period_s
    assert not said(site, "harvest.csv")
    assert run(saved).states.equals(first.states)


def test_the_bundled_year_is_its_scripts_and_needs_no_extra(without_pvlib):
    without_pvlib()
    assert BUNDLED.read_text().splitlines() == temperate_year.text().splitlines()
    site = build_site(scenario_of(BUNDLED, "2026-01-01", "365 d"))
    assert site.harvest.energy_j(365 * DAY) / 3.6e6 == pytest.approx(1052.44)
    assert not said(site, BUNDLED.name)


PVGIS_YEAR = "tmy_45.000_8.000_2005_2023"


@needs_outside_data
@pytest.mark.parametrize(
    ("file", "kwh"), [("723170TYA.CSV", 1566.2), (f"{PVGIS_YEAR}.csv", 1435.9), (f"{PVGIS_YEAR}.epw", 1435.9)]
)
def test_published_years_have_their_known_sums(file, kwh):
    steps = build_site(scenario_of(outside.DATA / "weather" / file, None, "365 d")).harvest
    assert steps.energy_j(365 * DAY) / 3.6e6 == pytest.approx(kwh, abs=0.05)


@needs_outside_data
@pytest.mark.parametrize("tilt", [0, 35])
def test_both_pvgis_files_give_the_same_sun(tilt):
    hours = np.arange(8760) + 0.5
    files = (outside.DATA / "weather" / f"{PVGIS_YEAR}.{ending}" for ending in ("csv", "epw"))
    one, other = (power_at(build_site(scenario_of(file, "2026-01-01", "365 d", tilt=tilt)), hours) for file in files)
    assert one == other
    # At 8° E the sun is highest at 12:28 in UTC+1. Each hour holds the light of its eleventh minute.
    assert np.average(hours % 24, weights=one) == pytest.approx(12 + 28 / 60 + 0.32, abs=0.2)
