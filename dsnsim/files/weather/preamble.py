"""What the lines above a weather table say of its place, its clock and its values."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from dsnsim.files.dates import narrow
from dsnsim.files.weather.record import Stamps
from dsnsim.files.weather.zones import UTC, Zone, zone_in

Fact = TypeVar("Fact")

_DECIMAL = r"\d+(?:\.\d+)?"
_ANGLE = (
    rf"(?P<sign>[-+]?)(?P<degrees>{_DECIMAL}) ?(?:[°o]|deg[a-z]*)? ?"
    rf"(?:(?<=[^\d.])(?P<minutes>{_DECIMAL}) ?(?:['′’]|(?= ?(?:{_DECIMAL} ?)?[NSEW]\b)) ?"
    rf"(?:(?P<seconds>{_DECIMAL}) ?(?:[\"”]|['′’]{{2}})? ?)?)?"
)
_AXES = {"NS": "lat(?:itude)?", "EW": "(?:lon(?:g|gitude)?|lng)"}
_SIDES = {"NS": "north|south|[NS]", "EW": "east|west|[EW]"}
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
        lat, lon = self._first(lambda line: _degrees(line, "NS")), self._first(lambda line: _degrees(line, "EW"))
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
    sides = _SIDES[axis]
    name = rf"\b{_AXES[axis]}\b\.?\s*(?P<about>[(\[][^)\]]*[)\]])?[\s:=]*(?:(?P<before>{sides}) ?)?"
    match = re.search(rf"{name}{_ANGLE}(?:(?P<after>{sides})\b)?", line.replace("_", " "), re.IGNORECASE)
    if re.search(r"\blat\w*\W{1,3}lon", line, re.IGNORECASE):  # both names, and then both numbers
        pair = re.search(rf"lon\w*[\s:=(]*([-+]?{_DECIMAL})[\s,;/]+([-+]?{_DECIMAL})\)?\s*$", line, re.IGNORECASE)
        if pair:
            return float(pair[1 + (axis == "EW")])
        match = None
    match = match or re.search(rf"(?<![\d.])(?=[\d.]+ ?[°o]){_ANGLE}(?P<after>[{axis}])\b", line)
    if match is None:
        return None
    parts = match.groupdict("")
    size = float(parts["degrees"]) + float(parts["minutes"] or 0) / 60 + float(parts["seconds"] or 0) / 3600
    if side := parts["after"] or parts.get("before"):
        return -size if parts["sign"] == "-" or side[0].upper() in "SW" else size
    counts_back = re.fullmatch(r"\W*(?:positive |deg\w* )?(?:south|west|S|W)(?: positive)?\W*", parts["about"], re.I)
    return -size if (parts["sign"] == "-") != bool(counts_back) else size
