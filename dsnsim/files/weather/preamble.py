"""What the lines above a weather table say of its place, its clock and its values."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from dsnsim.files.angles import Angle, typed_angle
from dsnsim.files.dates import narrow
from dsnsim.files.weather.record import Stamps
from dsnsim.files.weather.zones import UTC, Zone, zone_in

Fact = TypeVar("Fact")

_DECIMAL = r"\d+(?:\.\d+)?"
_AXES = {"lat": "lat(?:itude?)?", "lon": "(?:lon(?:g|gitude?)?|lng)"}
_INTERVAL = r"(?:the |each |its )?(?:averaging |time )?(?:hour|interval|period|step)"
_STAMPS: dict[Stamps, str] = {
    "end": rf"\b(?:end of {_INTERVAL}|{_INTERVAL}[ -]?end(?:ing)?\b|(?:preceding|previous|past) {_INTERVAL})",
    "start": rf"\b(?:(?:start|beginning) of {_INTERVAL}|{_INTERVAL}[ -]?(?:start|begin)|following {_INTERVAL})",
    "middle": rf"\b(?:(?:middle|cent(?:re|er)|midpoint) of {_INTERVAL}|instantaneous)",
}
_UNIT = re.compile(r"\b[kM]?(?:Wh?|J) ?(?:/ ?c?m(?:\^|\*\*)?2|c?m\^?-2)")


class Preamble:
    """Each question marks the lines that answered it, so that the others can be named as unused."""

    def __init__(self, rows: list[list[str]]) -> None:
        self._lines = [re.sub(r"(?<=\d),(?=\d)", ".", narrow(line[:500])).replace("−", "-") for line in _lines(rows)]
        self._used: set[str] = set()

    def unused(self) -> list[str]:
        return [line for line in self._lines if line not in self._used and re.search(r"\w", line)]

    def _first(self, read: Callable[[str], Fact | None]) -> Fact | None:
        """A later line that says otherwise stays unused."""
        facts = {line: fact for line in self._lines if (fact := read(line)) is not None}
        first = next(iter(facts.values()), None)
        self._used |= {line for line, fact in facts.items() if fact == first}
        return first

    def find(self, pattern: str) -> str | None:
        """The pattern's last group, or all that it matches."""
        return self._first(lambda line: (match := re.search(pattern, line, re.I)) and match[match.lastindex or 0])

    def lat_lon(self) -> tuple[float, float] | None:
        if not all(any(_degrees(line, axis) is not None for line in self._lines) for axis in _AXES):
            return None
        lat, lon = self._first(lambda line: _degrees(line, "lat")), self._first(lambda line: _degrees(line, "lon"))
        return lat or 0.0, lon or 0.0

    def zone(self, year: int) -> Zone | None:
        """A line may give the site's zone, and another say that the times are in UTC all the same."""
        zone = self._first(lambda line: found if (found := zone_in(line, year)) != UTC else None)
        if zone is None:
            return self._first(lambda line: zone_in(line, year))
        is_utc = self.find(r"\btime(?:s|stamps?)?:? (?:are |is )?(?:given )?(?:in )?UTC\b(?! ?(?:offset|[-+]))")
        return Zone(0.0, zone.standard_h) if is_utc else zone

    def stamps(self) -> Stamps | None:
        return self._first(stamps_in)

    def unit_of(self, header: str) -> str:
        """From a list of the columns, as NASA POWER has, or else from a line on units or on that column."""
        if listed := self.find(rf"^\W*(?:\d+\. )?{re.escape(header)}\b.*\(([^()]*(?:/|-2)[^()]*)\)$"):
            return listed
        about = rf"\b(?:units?|uom|(?:ir)?radia\w+|{re.escape(header)})\b"
        return self.find(rf"{about}.*?({_UNIT.pattern})") or self.find(r"^\W*units?\s*[:=]\s*(\S+)$") or ""

    def missing_code(self) -> float | None:
        """Only a code of nines: a line on missing values may also count them."""
        code = self.find(r"\b(?:missing|no.?data|fill.?value).*?(?<![\d.])(-?9{2,}(?:\.\d+)?)(?![\d%])")
        return None if code is None else float(code)


def stamps_in(text: str) -> Stamps | None:
    said = [stamps for stamps, words in _STAMPS.items() if re.search(words, text.replace("_", " "), re.IGNORECASE)]
    return said[0] if len(said) == 1 else None


def station(cells: list[str]) -> tuple[list[str], list[str]] | None:
    """The zone, latitude, longitude and height in TMY3's first line, and whatever follows them."""
    for first in range(3, len(cells) - 3) if cells[0].isdigit() else ():  # a name may hold commas
        if all(
            re.fullmatch(rf"[-+]?{_DECIMAL}(?:[eE][-+]?\d+)?", cell.replace(",", "."))
            for cell in cells[first : first + 4]
        ):
            return cells[first : first + 4], list(filter(None, cells[first + 4 :]))
    return None


def _lines(rows: list[list[str]]) -> Iterator[str]:
    """A row of names over a row of values gives a line for each name."""
    pairs = zip(rows, [*rows[1:], []], strict=False)
    for cells, below in pairs:
        if sum(map(bool, cells)) > 1 and _are_names(cells) and any(re.match(r"[-+−]?\d", cell) for cell in below):
            named = dict(zip(cells, below, strict=False))
            of_zone = [name for name in named if re.search("utc|gmt|zone|tz", name, re.IGNORECASE)]
            yield " ".join(f"{name}: {named.pop(name)}" for name in of_zone)
            yield from (f"{name}: {value}" for name, value in named.items() if value)
            next(pairs)
        elif (found := station(cells)) is not None:
            yield "time zone {} latitude {} longitude {}".format(*found[0])
            yield from found[1]
        else:
            # A decimal comma splits "Latitude 48,1" into two cells.
            yield re.sub(r"([A-Za-z:=][ +-]*\d+)\0(?=\d)", r"\1.", "\0".join(filter(None, cells))).replace("\0", " ")


def _are_names(cells: list[str]) -> bool:
    return not re.search(r"\d", "".join(cells)) and any(re.match(r"\W*lat", cell, re.IGNORECASE) for cell in cells)


def _degrees(line: str, axis: str) -> float | None:
    """After the axis's name, or failing that with a degree sign and a hemisphere."""
    line = re.sub(r"(?<=\d) ?degrees?\b", "°", line.replace("_", " ").replace("′′", '"'))
    named = re.search(rf"\b{_AXES[axis]}\b\.?\s*([(\[][^)\]]*[)\]])?[\s:=]*(.*)", line, re.IGNORECASE)
    if re.search(r"\blat\w*\W{1,3}lon", line, re.IGNORECASE):  # both names, and then both numbers
        if pair := re.search(rf"(?i)lon\w*[\s:=(]*([-+]?{_DECIMAL})[\s,;/]+([-+]?{_DECIMAL})\)?$", line):
            return float(pair[1 + (axis == "lon")])
        named = None
    angle = _leading_angle(named[2], axis) if named else None
    if angle is None and all(_marked_angle(line, each) for each in _AXES):  # a lone "30° S" may be a panel's
        angle = _marked_angle(line, axis)
    if angle is None or angle.side == "O":
        return None
    if angle.side:
        return -abs(angle.degrees) if angle.side in "SW" else angle.degrees
    counts_back = named and re.fullmatch(r"(?i)\W*(positive |deg\w* )?(south|west|S|W)( positive)?\W*", named[1] or "")
    return -angle.degrees if counts_back else angle.degrees


def _marked_angle(line: str, axis: str) -> Angle | None:
    angles = (_leading_angle(line[at.start() :], axis) for at in re.finditer(r"(?<![\d.])[\d.]+ ?[°o]", line))
    return next((angle for angle in angles if angle and angle.side), None)


def _leading_angle(text: str, axis: str) -> Angle | None:
    """The longest that the text starts with."""
    ends = [match.end() for match in re.finditer(r"[^\s,;/()]+", text[:60])]
    angles = (typed_angle(text[:end].rstrip("."), axis) for end in reversed(ends))
    return next((angle for angle in angles if angle and angle.is_proper), None)
