"""What each kind of table holds, and which headers mean which column."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from dsnsim.core.errors import InputError
from dsnsim.files.ids import as_seen
from dsnsim.files.rules import ReadingRules


class TableLayout(NamedTuple):
    """The columns that one kind of table may have."""

    section: str  # the scenario table that names the file
    names: Mapping[str, str]  # column: its accepted headers, the surest first
    needs: tuple[tuple[str, ...], ...]  # a header must have all the columns of one of these
    headerless: Mapping[int, tuple[str, ...]]  # the columns of a file without a header, by their number


class FileColumn(NamedTuple):
    """A file's column that was taken for one of ours."""

    position: int
    header: str
    unit: str
    sure: bool  # false for a header that only may mean this column
    chosen: bool = False  # by the key `columns`
    rivals: tuple["FileColumn", ...] = ()  # the other headers that fit, the surest first


_POSITION = {
    "x": "x xcoord xcoordinate xpos xposition posx positionx coordx easting",
    "y": "y ycoord ycoordinate ypos yposition posy positiony coordy northing",
    "lat": "lat latitude",
    "lon": "lon longitude long lng",
    "z": "z elevation altitude alt height",
    **dict.fromkeys(("geometry", "crs", "zone"), ""),  # found by their cells
}
# The usual headers of a projected grid. Those after "?" have everyday meanings too.
_GRID_HEADERS = {
    "x": "eastings utme utmx utmeast utmeasting xutm eutm eastingutm pointx oseasting gridx rechtswert "
    "xkoordinate xl93 xlambert93 ? east e ost este coordenadax",
    "y": "northings utmn utmy utmnorth utmnorthing yutm nutm northingutm pointy osnorthing gridy hochwert "
    "ykoordinate yl93 ylambert93 ? north n nord norte coordenaday",
}
_PLACED = (("x", "y"), ("lat", "lon"))
_POINTS = {2: ("x", "y"), 3: ("id", "x", "y"), 4: ("id", "x", "y", "z")}
_SENSOR = "sensor sensorid nodeid cameraid moteid deviceid node camera mote"
_TIME = "time t timestamp datetime date"
# After "?" come headers that are taken for ids only if their values are all there and all different.
_NAMES = "? name label mac numero number no"
_BY_CONTENT = ""  # no header proves such a column: see Table.admit
# Headers and units that the inputs of an old study must not gain; see stored.py.
_NEWER_RANGES = "detectiondistance detectionrange detectionradius sensorrange"
_NEWER_HEADINGS = "cameraheading cameraazimuth camerabearing"
_NEWER_STARTS = "startdate startdatetime starttimestamp"
_NEWER_ENDS = "enddate enddatetime endtimestamp"
_NEWER_WORDS = f"deploymentid {_NEWER_RANGES} {_NEWER_HEADINGS} {_NEWER_STARTS} {_NEWER_ENDS}".split()
_NEWER_SUFFIXES = "ma ua µa uw µw mj dbm dbw hr hrs years miles percent".split()

SENSORS = TableLayout(
    "sensors",
    {
        "id": f"id {_SENSOR} {_NAMES} deploymentid",
        **_POSITION,
        "range": f"range sensingrange radius sensingradius {_NEWER_RANGES}",
        "fov": "fov fieldofview viewangle angleofview",
        "heading": f"heading bearing azimuth direction orientation {_NEWER_HEADINGS}",
        "battery": "battery energy batterycapacity capacity",
        "charge": "charge initialcharge",
        "cost": "cost",
        **dict.fromkeys(("tilt", "vfov", "pixels"), _BY_CONTENT),
        **dict.fromkeys(("device", "active", "idle", "sleep", "harvest", "gauge", "age", "status"), _BY_CONTENT),
    },
    _PLACED,
    _POINTS,
)
TARGETS = TableLayout(
    "targets",
    {
        "id": f"id target targetid {_NAMES}",
        **_POSITION,
        "demand": "demand q k",
        "priority": "priority",
        "uncapped_demand": "uncappeddemand",  # in a saved run
        **dict.fromkeys(("hours", "weight", "pixels_per_m"), _BY_CONTENT),
        "detection": _BY_CONTENT,
    },
    _PLACED,
    _POINTS,
)
STATIONS = TableLayout("network", {"id": f"id {_NAMES}", **_POSITION}, _PLACED, _POINTS)
COVERAGE = TableLayout(
    "coverage",
    {
        "sensor": _SENSOR,
        "target": "target targetid zone",
        "direction": "direction heading sector",
        "utility": "utility",
    },
    (("sensor", "target"),),
    {2: ("sensor", "target")},
)
OUTAGES = TableLayout(
    "failures",
    {
        "sensor": f"{_SENSOR} id station",
        "start": f"problem1from start starttime from down {_TIME} {_NEWER_STARTS}",
        "end": f"end endtime to until up {_NEWER_ENDS}",
        "duration": "duration repair",
    },
    (("sensor", "start"),),
    {2: ("sensor", "start"), 3: ("sensor", "start", "end")},
)
SURVIVAL = TableLayout(
    "failures",
    {"time": f"{_TIME} age", "alive": "alive survival sharealive surviving share"},
    (("time", "alive"),),
    {2: ("time", "alive"), 3: ("time", "alive")},
)
HARVEST = TableLayout(
    "harvest", {"time": _TIME, "power": "power harvest"}, (("time", "power"),), {2: ("time", "power")}
)

_PLAIN_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(
    r"(.*?)(?:\s+in\s+|\s*[_/ ]\s*)"
    r"(m|km|cm|mm|ft|feet|meters|metres|s|ms|sec|seconds|min|minutes|h|hours|d|days"
    r"|j|kj|wh|kwh|mwh|mah|ah|w|mw|kw|deg|degrees|rad|°|%|pct|" + "|".join(_NEWER_SUFFIXES) + ")",
    re.IGNORECASE,
)
# Headers are written in any letter case, so "MW" in one is far likelier milliwatts than megawatts.
_CASED_UNITS = "J mJ µJ uJ kJ Wh kWh mWh µWh uWh mAh µAh uAh Ah W mW µW uW nW kW A mA µA uA nA dBm dBW"
_UNIT_SPELLINGS = {unit.casefold(): unit for unit in _CASED_UNITS.split()} | {"pct": "%"}
_UNIT_SPELLINGS |= dict.fromkeys(("metros", "metri", "mètres"), "m")
_UNIT_SPELLINGS |= dict.fromkeys(("grados", "graus", "gradi", "degrés"), "deg")


def with_grid_headers(layout: TableLayout, is_sure: bool) -> TableLayout:
    """`is_sure` where a coordinate system is known, so that "E" and "N" can hardly mean anything else."""
    more = {axis: words.replace("? ", "") if is_sure else words.split("?")[0] for axis, words in _GRID_HEADERS.items()}
    return layout._replace(names={**layout.names, **{axis: f"{layout.names[axis]} {more[axis]}" for axis in more}})


def with_heights(layout: TableLayout) -> TableLayout:
    """Where heights matter, `height` is above the ground. The other words for z are above the sea."""
    heights = "height heightaboveground heightagl agl mastheight mountheight cameraheight antennaheight"
    return layout._replace(names={**layout.names, "z": layout.names["z"].replace(" height", ""), "height": heights})


def _word(header: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", header).lower() if c.isalnum())


def split_header(header: str) -> tuple[str, str]:
    """A header's plain word, and its unit if it has one."""
    header = as_seen(header).translate(_PLAIN_BRACKETS)
    match = len(header) < 100 and (_BRACKETED.fullmatch(header) or _SUFFIXED.fullmatch(header))
    if not match:
        return _word(header), ""
    written = re.sub("(?i)^in ", "", match[2].strip())
    if written == "MJ" and not header.isupper():  # a large battery does hold megajoules
        return _word(match[1]), written
    return _word(match[1]), _UNIT_SPELLINGS.get(written.casefold(), written.lower())


def is_position(header: str) -> bool:
    return any(split_header(header)[0] in _POSITION[name].split() for name in ("x", "y", "lat", "lon"))


def _is_newer(header: str) -> bool:
    word, unit = split_header(header)
    if unit and not (_BRACKETED.fullmatch(header) or _SUFFIXED.fullmatch(header)):  # found only after tidying
        return True
    return word in _NEWER_WORDS or (unit.lower() in _NEWER_SUFFIXES and not _BRACKETED.fullmatch(header))


def _is_known(header: str, rules: ReadingRules) -> bool:
    if not rules.finds_problems and split_header(header)[0] == "problem1from":
        return False
    return rules.knows_newer_headers or not _is_newer(header)


def match_columns(
    headers: list[str], layout: TableLayout, mapped: Mapping[str, str | int], place: str, rules: ReadingRules
) -> dict[str, FileColumn] | None:
    """The columns that a row names, or None if it is not this table's header."""
    words = [split_header(header) if _is_known(header, rules) else ("", "") for header in headers]
    found: dict[str, FileColumn] = {}
    for name, wanted in mapped.items():
        for position, header in enumerate(headers):
            if wanted == position + 1 or (
                isinstance(wanted, str) and as_seen(wanted.lower()) == as_seen(header.lower())
            ):
                found.setdefault(name, FileColumn(position, header, words[position][1], sure=True, chosen=True))
    taken = {column.position for column in found.values()}
    positions_of: dict[str, list[int]] = {}
    for position, (word, _) in enumerate(words):
        if position not in taken:
            positions_of.setdefault(word, []).append(position)
    twice = None
    for name, accepted in layout.names.items():
        spellings = accepted.split()
        fitting = [
            FileColumn(position, headers[position], words[position][1], "?" not in spellings[:rank])
            for rank, spelling in enumerate(spellings)
            for position in positions_of.get(spelling, ())
        ]
        if fitting and name not in mapped:
            best, *rivals = fitting
            found[name] = best._replace(rivals=tuple(rivals))
            is_osm_id = rivals and "@id" in (best.header, rivals[0].header)  # which exports repeat as "id"
            if rivals and name != "z" and not is_osm_id and words[rivals[0].position][0] == words[best.position][0]:
                twice = name, best.header, rivals[0].header
    if not any(set(needed) <= set(found) for needed in layout.needs):
        return None
    if twice:
        raise InputError(
            f'{place}: both "{twice[1]}" and "{twice[2]}" could be {twice[0]}. '
            f"Rename one, or choose with {layout.section}.columns."
        )
    for name, wanted in mapped.items():
        if name not in found and wanted != "":
            raise InputError(f'{place}: has no column "{wanted}" for {name}. It has: {", ".join(headers)}.')
    return found
