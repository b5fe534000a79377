"""Hours as people write them: "18:00-06:00", "6:00–9:00, 5 pm to 24:00", "Mon-Fri 08:00-18:00", "sunset-sunrise"."""

import re
from typing import NamedTuple

from dsnsim.core.units import DAY_S
from dsnsim.files.dates import narrow
from dsnsim.files.ids import as_seen

_MIDNIGHT_S = int(DAY_S)
_WEEK_S = 7 * _MIDNIGHT_S
ALL_DAY = "00:00-24:00"
Windows = tuple[tuple[int, int], ...]  # seconds after Monday begins: in order, apart, and none across the week's end

_DAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
_GROUPS = {"weekday": range(5), "weekend": range(5, 7), "daily": range(7), "24/7": range(7)}
_TO = r"\s?(?:[-‐‑‒–—−~〜]|to)\s?"
_TIME = r"(\d{1,2})(?=:|\s?[ap])(?::(\d\d)(?::(\d\d))?)?\s?(?:([ap])\.?m\.?)?"
_DAY = r"(mo(?:n(?:days?)?)?|tu(?:e(?:s(?:days?)?)?)?|we(?:d(?:nesdays?)?)?|th(?:u(?:rs?(?:days?)?)?)?"
_DAY += r"|fr(?:i(?:days?)?)?|sa(?:t(?:urdays?)?)?|su(?:n(?:days?)?)?)\b\.?"
_WINDOW = re.compile(rf"{_TIME}{_TO}{_TIME}")
_ACROSS_DAYS = re.compile(rf"{_DAY} {_TIME}{_TO}{_DAY} {_TIME}")
_NAMED_DAYS = re.compile(rf"(?:{_DAY}(?:{_TO}{_DAY})?|({'|'.join(_GROUPS)})s?\b):?\s?")
_NIGHT, _DAYLIGHT = re.compile(f"sunset{_TO}sunrise"), re.compile(f"sunrise{_TO}sunset")
_HOW = 'Write hours such as "18:00-06:00", "Mon-Fri 08:00-18:00" or "sunset-sunrise", or several with commas.'


class Schedule(NamedTuple):
    """When in the week a target is demanded: in any light, while the sun is up, and while it is down."""

    always: Windows
    by_day: Windows
    by_night: Windows

    @property
    def follows_sun(self) -> bool:
        return bool(self.by_day or self.by_night)

    @property
    def is_weekly(self) -> bool:
        """Whether its days differ."""
        return any(own != _merged([(a + _MIDNIGHT_S, b + _MIDNIGHT_S) for a, b in own]) for own in self)


def _rules(text: str) -> list[list[str]]:
    rules = narrow(as_seen(text)).lower().removeprefix("'").split(";")
    return [[" ".join(part.split()) for part in re.split("[,、]", rule) if part.strip()] for rule in rules]


def looks_like_windows(text: str) -> bool:
    """Of the clock alone, with no days and no sun."""
    parts = [part for rule in _rules(text) for part in rule]
    return bool(parts) and all(map(_WINDOW.fullmatch, parts))


def read_schedule(text: str) -> Schedule:
    """Raises ValueError, with the end of a sentence, for a text that gives no hours.

    Days hold for the hours after them, up to the next days or a semicolon. Hours belong to the day on which they begin.
    """
    spans: dict[str, list[tuple[int, int]]] = {light: [] for light in Schedule._fields}

    def add(days: list[int], hours: str) -> None:
        light, opens, closes = _hours(hours)
        spans[light] += [(day * _MIDNIGHT_S + opens, day * _MIDNIGHT_S + closes) for day in days]

    for rule in _rules(text):
        days, listed = list(range(7)), list[int]()
        for part in rule:
            if across := _ACROSS_DAYS.fullmatch(part):
                spans["always"].append(_across_days(across))
                continue
            if named := _NAMED_DAYS.match(part):
                listed, part = listed + _days(named), part[named.end() :]
            if part:
                days, listed = listed or days, []
                add(days, part)
        add(listed, ALL_DAY)
    if not any(spans.values()):
        raise ValueError(f"is empty. {_HOW}")
    return Schedule(*map(_merged, spans.values()))


def _day(name: str) -> int:
    return [day[:2] for day in _DAYS].index(name[:2])


def _days(named: re.Match[str]) -> list[int]:
    if named[3]:
        return list(_GROUPS[named[3]])
    first, last = _day(named[1]), _day(named[2] or named[1])
    return [(first + later) % 7 for later in range((last - first) % 7 + 1)]


def _hours(text: str) -> tuple[str, int, int]:
    """The light that they need, and their seconds after the midnight that begins their day."""
    if _NIGHT.fullmatch(text):
        return "by_night", _MIDNIGHT_S // 2, 3 * _MIDNIGHT_S // 2
    if _DAYLIGHT.fullmatch(text):
        return "by_day", 0, _MIDNIGHT_S
    if (match := _WINDOW.fullmatch(text)) is None:
        if re.search("sunset|sunrise|dusk|dawn", text):
            raise ValueError('can follow the sun only as "sunset-sunrise" or "sunrise-sunset". Write one of those.')
        raise ValueError(f"cannot be read as hours of the day. {_HOW}")
    opens, closes = _seconds(*match.groups()[:4]), _seconds(*match.groups()[4:])
    if opens % _MIDNIGHT_S == closes:
        raise ValueError(f'ends when it starts, which could be never or always. For all day, write "{ALL_DAY}".')
    return "always", opens, closes + _MIDNIGHT_S * (closes <= opens)


def _across_days(match: re.Match[str]) -> tuple[int, int]:
    opens, closes = (
        _day(day) * _MIDNIGHT_S + _seconds(*time) for day, *time in (match.groups()[:5], match.groups()[5:])
    )
    if not (closes - opens) % _WEEK_S:
        raise ValueError(f'ends when it starts, which could be never or always. For always, write "{ALL_DAY}".')
    return opens, opens + (closes - opens) % _WEEK_S


def _merged(spans: list[tuple[int, int]]) -> Windows:
    parts = [(max(opens - week, 0), min(closes - week, _WEEK_S)) for opens, closes in spans for week in (0, _WEEK_S)]
    merged: list[tuple[int, int]] = []
    for opens, closes in sorted(part for part in parts if part[0] < part[1]):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], closes)
        else:
            merged.append((opens, closes))
    return tuple(merged)


def _seconds(hours: str, minutes: str | None, seconds: str | None, half: str | None) -> int:
    hour, minute, second = int(hours), int(minutes or 0), int(seconds or 0)
    total = 3600 * (hour if half is None else hour % 12 + 12 * (half == "p")) + 60 * minute + second
    if max(minute, second) > 59 or total > _MIDNIGHT_S or (half is not None and not 1 <= hour <= 12):
        raise ValueError("has a time that no clock shows. Keep each within 00:00 and 24:00.")
    return total
