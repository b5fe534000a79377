"""What each kind of table holds, and which headers mean which column."""

import re
import unicodedata
from collections.abc import Mapping
from typing import NamedTuple

from dsnsim.core.errors import InputError


class Layout(NamedTuple):
    section: str  # the scenario table that names the file
    names: Mapping[str, str]  # column: its accepted headers, the surest first
    needs: tuple[tuple[str, ...], ...]  # a header must have all the columns of one of these
    headerless: Mapping[int, tuple[str, ...]]  # the columns of a file without a header, by their number


class Column(NamedTuple):
    position: int
    header: str
    unit: str
    sure: bool  # false for a header that only may mean this column


_POSITION = {
    "x": "x xcoord xcoordinate xpos xposition posx positionx coordx easting",
    "y": "y ycoord ycoordinate ypos yposition posy positiony coordy northing",
    "lat": "lat latitude",
    "lon": "lon longitude long lng",
    "z": "z elevation altitude alt height",
}
_PLACED = (("x", "y"), ("lat", "lon"))
_POINTS = {2: ("x", "y"), 3: ("id", "x", "y"), 4: ("id", "x", "y", "z")}
_SENSOR = "sensor sensorid nodeid cameraid moteid deviceid node camera mote"
_TIME = "time t timestamp datetime date"
# After "?" come headers that are taken for ids only if their values are all there and all different.
_NAMES = "? name label mac numero number no"

SENSORS = Layout(
    "sensors",
    {
        "id": f"id {_SENSOR} {_NAMES}",
        **_POSITION,
        "range": "range sensingrange radius sensingradius",
        "fov": "fov fieldofview viewangle angleofview",
        "heading": "heading bearing azimuth direction orientation",
        "battery": "battery energy batterycapacity capacity",
        "charge": "charge initialcharge",
        "cost": "cost",
    },
    _PLACED,
    _POINTS,
)
TARGETS = Layout(
    "targets",
    {
        "id": f"id target targetid {_NAMES}",
        **_POSITION,
        "demand": "demand q k",
        "priority": "priority",
        "uncapped_demand": "uncappeddemand",  # in a saved run
    },
    _PLACED,
    _POINTS,
)
COVERAGE = Layout(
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
OUTAGES = Layout(
    "failures",
    {
        "sensor": f"{_SENSOR} id",
        "start": f"start starttime from down {_TIME}",
        "end": "end endtime to until up",
        "duration": "duration repair",
    },
    (("sensor", "start"),),
    {2: ("sensor", "start"), 3: ("sensor", "start", "end")},
)
SURVIVAL = Layout(
    "failures",
    {"time": f"{_TIME} age", "alive": "alive survival sharealive surviving share"},
    (("time", "alive"),),
    {2: ("time", "alive"), 3: ("time", "alive")},
)
HARVEST = Layout("harvest", {"time": _TIME, "power": "power harvest"}, (("time", "power"),), {2: ("time", "power")})

_BRACKETED = re.compile(r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIXED = re.compile(
    r"(.*?)(?:\s+in\s+|\s*[_/ ]\s*)"
    r"(m|km|cm|mm|ft|feet|meters|metres|s|ms|sec|seconds|min|minutes|h|hours|d|days"
    r"|j|kj|wh|kwh|mwh|mah|ah|w|mw|kw|deg|degrees|rad|°|%|pct)",
    re.IGNORECASE,
)
# Headers are written in any letter case, so "MW" in one is far likelier milliwatts than megawatts.
_UNIT_SPELLINGS = {unit.lower(): unit for unit in "J kJ Wh kWh mWh mAh Ah W mW kW".split()} | {"pct": "%"}


def _word(header: str) -> str:
    return "".join(c for c in unicodedata.normalize("NFKD", header).lower() if c.isalnum())


def _split(header: str) -> tuple[str, str]:
    """A header's plain word, and its unit if it has one."""
    match = len(header) < 100 and (_BRACKETED.fullmatch(header) or _SUFFIXED.fullmatch(header))
    if not match:
        return _word(header), ""
    unit = match[2].strip().lower().removeprefix("in ")
    return _word(match[1]), _UNIT_SPELLINGS.get(unit, unit)


def match_columns(
    headers: list[str], layout: Layout, mapped: Mapping[str, str | int], place: str
) -> dict[str, Column] | None:
    """The columns that a row names, or None if it is not this table's header."""
    words = [_split(header) for header in headers]
    found: dict[str, Column] = {}
    for name, wanted in mapped.items():
        for position, header in enumerate(headers):
            if wanted == position + 1 or (isinstance(wanted, str) and wanted.strip().lower() == header.lower()):
                found.setdefault(name, Column(position, header, words[position][1], True))
    taken = {column.position for column in found.values()}
    twice = None
    for name, accepted in layout.names.items():
        if name in mapped:
            continue
        spellings = accepted.split()
        for rank, spelling in enumerate(spellings):
            positions = [i for i, (word, _) in enumerate(words) if word == spelling and i not in taken]
            if positions:
                first = positions[0]
                found[name] = Column(first, headers[first], words[first][1], "?" not in spellings[:rank])
                if len(positions) > 1 and name != "z":
                    twice = name, headers[first], headers[positions[1]]
                break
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
