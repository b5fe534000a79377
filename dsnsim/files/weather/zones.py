"""Time zones as weather files name them."""

import re
from collections import Counter
from datetime import datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from dsnsim.files.dates import Moment

_HOUR = timedelta(hours=1)
# Hours ahead of UTC. Not CST, IST or BST, which each name several zones.
_STANDARD = {"WET": 0, "CET": 1, "MEZ": 1, "EET": 2, "JST": 9, "AEST": 10, "NZST": 12, "EST": -5, "MST": -7, "PST": -8}
_SUMMER = {"CEST": 2, "MESZ": 2, "EEST": 3, "AEDT": 11, "NZDT": 13, "EDT": -4, "MDT": -6, "PDT": -7}
_KEY = r"\b(?:(?:utc|gmt) ?offset|offset (?:from|to) (?:utc|gmt)|time ?zone(?: offset)?|tz)"
_AMOUNT = r"(?P<whole>\d+(?:\.\d+)?)(?::(?P<minutes>\d\d))?(?![\d/-])"
_OFFSETS = (
    re.compile(rf"(?<!Etc/)\b(?:UTC|GMT) ?(?P<sign>[-+]) ?{_AMOUNT}(?! ?min)", re.IGNORECASE),
    re.compile(rf"{_KEY}[ (\[]*(?:in )?(?:(?:h|min|s)[a-z]*)?[\s)\]:=]*(?P<sign>[-+]?) ?{_AMOUNT}", re.IGNORECASE),
)
_REGION = re.compile(r"\b(?:A[a-z]+|Europe|Indian|Pacific|Etc|US|Canada)(?:/[A-Z][\w+-]*){1,2}")
# After a time of day it tells when the file was made.
_UTC = re.compile(r"(?<!:\d\d )(?<!not )\b(?:UTC|GMT|universal time)\b(?! ?(?:offset|[-+] ?\d))", re.IGNORECASE)


class Zone(NamedTuple):
    """What a text says of a clock. Hours are ahead of UTC."""

    hours: float | None  # None for a region's clock, which summer time moves
    standard_h: float | None  # None for plain UTC, which tells nothing of the site
    region: ZoneInfo | None = None


UTC = Zone(0.0, None)


def zone_in(text: str, year: int) -> Zone | None:
    region = _region(text)
    standard_h = min(_offset(region, datetime(year, month, 1)) for month in (1, 7)) / _HOUR if region else None
    words = text.replace("_", " ")
    if match := next(filter(None, (form.search(words) for form in _OFFSETS)), None):
        hours = _hours(match)
        is_plain_utc = not (hours or match["sign"])
        return Zone(hours, standard_h if region or is_plain_utc else hours)
    if region:
        return Zone(None, standard_h, region)
    for word in re.findall(r"\b[A-Z]{3,4}\b", words):
        if (known := (_STANDARD | _SUMMER).get(word)) is not None:
            return Zone(float(known), float(known - (word in _SUMMER)))
    return UTC if _UTC.search(words) else None


def _region(text: str) -> ZoneInfo | None:
    try:
        return ZoneInfo(match[0]) if (match := _REGION.search(text)) else None
    except (ZoneInfoNotFoundError, OSError, ValueError):
        return None


def _hours(match: re.Match[str]) -> float:
    whole, key = float(match["whole"]), match.string[match.start() : match.start("whole")].lower()
    if re.search(r"\bs(ec|\b)", key):
        hours = whole / 3600
    elif "min" in key:
        hours = whole / 60
    elif len(match["whole"]) == 4 and match["whole"].isdigit() and whole % 100 in (0, 30, 45):  # as in +0530
        hours = whole // 100 + whole % 100 / 60
    else:
        hours = whole + int(match["minutes"] or 0) / 60
    return -hours if match["sign"] == "-" else hours


def _offset(region: ZoneInfo, clock: datetime, fold: int = 0) -> timedelta:
    return region.utcoffset(clock.replace(fold=fold)) or timedelta()


def on_wall_clock(moments: list[Moment], region: ZoneInfo) -> list[Moment] | None:
    """With the region's offsets, or None if the times run straight through a change of its clocks."""
    clocks = [datetime.combine(moment.day, time()) + timedelta(seconds=moment.clock_s) for moment in moments]
    uses, seen, zoned = Counter(clocks), set(), []
    for moment, clock in zip(moments, clocks, strict=True):
        before, after = (_offset(region, clock, fold) for fold in (0, 1))
        if before < after or (before > after and uses[clock] == 1):
            return None
        zoned.append(moment._replace(zone_s=(after if clock in seen else before).total_seconds()))
        seen.add(clock)
    return zoned
