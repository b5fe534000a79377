"""What a key means to a reader and to `size`: its words, its unit, and whether more of it helps."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from dsnsim.scenario.keys.values import models_in, unit_read_by


@dataclass(frozen=True)
class Meaning:
    """Goes in a key's annotation. A number takes `helps`, `burdens` or `neutral`; anything else, plain words."""

    words: str
    unit: str | None = None  # of a bare number; needed only where the key's type does not tell
    direction: int | None = None  # 1 if more of it helps the network, -1 if it burdens it, 0 if neither


def helps(words: str, unit: str | None = None) -> Meaning:
    return Meaning(words, unit, 1)


def burdens(words: str, unit: str | None = None) -> Meaning:
    return Meaning(words, unit, -1)


def neutral(words: str, unit: str | None = None) -> Meaning:
    return Meaning(words, unit, 0)


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


def meaning_of(field: FieldInfo) -> Meaning | None:
    parts = [*field.metadata, *_parts(field.annotation)]
    if (meaning := next((part for part in parts if isinstance(part, Meaning)), None)) is None:
        return None
    return replace(meaning, unit=meaning.unit or next(filter(None, map(unit_read_by, parts)), None))


def meaning_within(tables: Sequence[type[BaseModel]], path: Sequence[str]) -> Meaning | None:
    """Of a path of names, without places in lists. The first of the tables that explains it counts."""
    for field in (table.model_fields[path[0]] for table in tables if path[0] in table.model_fields):
        if found := meaning_within([*models_in(field.annotation)], path[1:]) if path[1:] else meaning_of(field):
            return found
    return None
