"""Hours of the day as people write them: "18:00-06:00", "6:00–9:00, 5 pm to 24:00"."""

import re

from dsnsim.core.units import DAY_S
from dsnsim.files.dates import narrow
from dsnsim.files.ids import as_seen

_MIDNIGHT_S = int(DAY_S)
ALL_DAY = "00:00-24:00"
Windows = tuple[tuple[int, int], ...]  # seconds after midnight: in order, apart, and none across midnight

_TIME = r"(\d{1,2})(?=:|\s?[ap])(?::(\d\d)(?::(\d\d))?)?\s?(?:([ap])\.?m\.?)?"
_WINDOW = re.compile(rf"{_TIME}\s?(?:[-‐‑‒–—−~〜]|to)\s?{_TIME}")
_HOW = 'Write hours such as "18:00-06:00", or several with commas.'


def _matches(text: str) -> list[re.Match[str] | None]:
    parts = re.split("[,;、]", narrow(as_seen(text)).lower().removeprefix("'"))
    return [_WINDOW.fullmatch(" ".join(part.split())) for part in parts if part.strip()]


def looks_like_windows(text: str) -> bool:
    matches = _matches(text)
    return bool(matches) and all(matches)


def read_windows(text: str) -> Windows:
    """Raises ValueError, with the end of a sentence, for a text that gives no hours."""
    spans = []
    for match in _matches(text):
        if match is None:
            raise ValueError(f"cannot be read as hours of the day. {_HOW}")
        opens, closes = _seconds(*match.groups()[:4]) % _MIDNIGHT_S, _seconds(*match.groups()[4:])
        if opens == closes:
            raise ValueError(f'ends when it starts, which could be never or always. For all day, write "{ALL_DAY}".')
        spans += [(opens, closes)] if opens < closes else [(opens, _MIDNIGHT_S), (0, closes)]
    if not spans:
        raise ValueError(f"is empty. {_HOW}")
    merged: list[tuple[int, int]] = []
    for opens, closes in sorted(spans):
        if merged and opens <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(merged[-1][1], closes)
        elif opens < closes:
            merged.append((opens, closes))
    return tuple(merged)


def _seconds(hours: str, minutes: str | None, seconds: str | None, half: str | None) -> int:
    hour, minute, second = int(hours), int(minutes or 0), int(seconds or 0)
    total = 3600 * (hour if half is None else hour % 12 + 12 * (half == "p")) + 60 * minute + second
    if max(minute, second) > 59 or total > _MIDNIGHT_S or (half is not None and not 1 <= hour <= 12):
        raise ValueError("has a time that no clock shows. Keep each within 00:00 and 24:00.")
    return total
