"""Latitudes and longitudes as people type them."""

import re
from typing import NamedTuple

_MARKS = str.maketrans({"º": "°", "˚": "°", "ᵒ": "°", "度": "°", "分": "'", "秒": '"'} | dict.fromkeys("′’‘´`ʹʼ", "'"))
_PART = r"(\d+(?:[.,]\d+)?)"
_FORMS = (
    re.compile(rf"""{_PART} ?(?:°|deg)? ?(?:{_PART} ?' ?)?(?:{_PART} ?")?"""),
    re.compile(rf"""(\d{{1,3}})(?: ?(?:[°*do]|deg) ?|[ :-]){_PART}(?:(?: ?['m] ?|[ :-]){_PART})? ?['"ms]?"""),
)
_SIDE_BEFORE = re.compile(r"([^\W\d]+) ?(.+)")
_SIDE_AFTER = re.compile(r"""(.*[\d°'" ](?:[ms](?=[A-Z]))?)([^\W\d]+\.?)""")
_WORDS = {
    "lat": {"N": "n north norte nord", "S": "s south sur sul sud süd"},
    "lon": {"E": "e east este leste est ost l", "W": "w west oeste ouest ovest", "O": "o"},
}
_SIDES = {axis: {word: side for side in sides for word in sides[side].split()} for axis, sides in _WORDS.items()}


class Angle(NamedTuple):
    """An angle as it was written, with its side of the Earth if it names one."""

    degrees: float  # with the sign that was typed
    side: str  # N, S, E or W; O, which is west in some languages and east in others; or empty
    is_proper: bool  # it has no more than 60 minutes or seconds, and a fraction only in its last part


def side_named(word: str, axis: str) -> str | None:
    """`axis` is "lat" or "lon"."""
    return _SIDES[axis].get(word.lower().rstrip("."))


def typed_angle(text: str, axis: str) -> Angle | None:
    """From 41°10'20''N, N 41 10.33, 41:10:20, 41d10m20s and the like."""
    if len(text) > 60:
        return None
    text = re.sub("''|[″”“ʺ]", '"', text.translate(_MARKS))
    before, after = _SIDE_BEFORE.fullmatch(text), _SIDE_AFTER.fullmatch(text)
    side = ""
    if before and (named := side_named(before[1], axis)):
        side, text = named, before[2]
    elif after and (named := side_named(after[2], axis)) and not re.search(r"m ?[\d.,]+s$", text):  # s for seconds
        side, text = named, after[1].strip()
    digits = text[1:].strip() if text[:1] in ("-", "+", "–") else text
    if not (match := next(filter(None, (form.fullmatch(digits) for form in _FORMS)), None)):
        return None
    degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in match.groups())
    is_proper = (
        max(minutes, seconds) <= 60 and not (degrees % 1 and minutes + seconds) and not (minutes % 1 and seconds)
    )
    size = degrees + minutes / 60 + seconds / 3600
    return Angle(-size if text[0] in "-–" else size, side, is_proper)
