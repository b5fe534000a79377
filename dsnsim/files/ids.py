"""Ids that look the same are the same, whatever unseen characters they were typed with."""

import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from dsnsim.core.errors import suggestion

_HYPHENS = str.maketrans("\u2010\u2011", "--")


def as_seen(text: str) -> str:
    """With single plain spaces and hyphens, composed accents and no zero-width characters."""
    if not text.isascii():
        visible = "".join(character for character in text if unicodedata.category(character) != "Cf")
        text = unicodedata.normalize("NFC", visible).translate(_HYPHENS)
    return " ".join(text.split())


def spelt_out(text: str) -> str:
    """Quoted, with the code of each character that the eye cannot tell from another."""

    def shown(character: str) -> str:
        is_plain = as_seen(character) == character and not unicodedata.combining(character)
        return character if is_plain or character == " " else f"<U+{ord(character):04X}>"

    return f'"{"".join(map(shown, text))}"'


def look_alikes(names: Iterable[str]) -> dict[str, str]:
    """Each name that looks like an earlier one but differs from it, with that earlier one."""
    first: dict[str, str] = {}
    return {
        name: earlier for name in dict.fromkeys(names) if (earlier := first.setdefault(as_seen(name), name)) != name
    }


@dataclass
class IdFinder:
    """Finds an id by its exact spelling, or failing that by its looks."""

    index_of: Mapping[str, int]

    def index(self, name: str) -> int:
        """Raises LookupError with a hint."""
        if name in self.index_of:
            return self.index_of[name]
        alike = self._by_looks.get(as_seen(name), [])
        if len(alike) > 1:
            raise LookupError(f"It looks like both {spelt_out(alike[0])} and {spelt_out(alike[1])}. Rename one.")
        if not alike:
            raise LookupError(suggestion(name, self.index_of))
        return self.index_of[alike[0]]

    @cached_property
    def _by_looks(self) -> dict[str, list[str]]:
        groups: dict[str, list[str]] = {}
        for name in self.index_of:
            groups.setdefault(as_seen(name), []).append(name)
        return groups
