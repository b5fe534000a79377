"""Every number that describes a network says what it is, in what unit, and whether more of it helps."""

from typing import Annotated

import pytest
from pydantic import TypeAdapter

from dsnsim.core.units import KINDS
from dsnsim.network.protocols.catalogue import class_of
from dsnsim.scenario.keys.meaning import meaning_of
from dsnsim.scenario.keys.network import PROTOCOLS
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.values import models_in
from dsnsim.study.labels import meaning_of_key

OF_THE_WORK = ("seed", "limits", "study")


def keys_of(table, prefix=""):
    for name, field in table.model_fields.items():
        yield prefix + name, field
        step = ".mast." if name == "devices" else ".0." if "tuple[" in str(field.annotation) else "."
        for inner in models_in(field.annotation):
            yield from keys_of(inner, prefix + name + step)


def read_as(field, value):
    """None if the key refuses the value."""
    try:
        return TypeAdapter(Annotated[field.annotation, *field.metadata, None]).validate_python(value)
    except ValueError:
        return None


def is_numeric(field):
    if any(models_in(field.annotation)):
        return False
    return any(type(read_as(field, value)) in (int, float) for value in (1, 0.1))


@pytest.fixture(scope="module")
def numbers():
    keys = [(key, field) for key, field in keys_of(Settings) if key.split(".")[0] not in OF_THE_WORK]
    keys += [each for name in PROTOCOLS for each in keys_of(class_of(name).Params, f"routing.{name}.")]
    return [(key, field) for key, field in keys if is_numeric(field)]


def test_keys_of_every_sort_count_as_numeric(numbers):
    assert {"sensors.battery", "devices.mast.idle", "failures.0.radius", "routing.sep.heads"} <= dict(numbers).keys()


def test_every_numeric_key_has_words_and_a_direction(numbers):
    meanings = [(key, meaning_of_key(key, []) if "mast" in key else meaning_of(field)) for key, field in numbers]
    assert [key for key, meaning in meanings if meaning is None or meaning.direction is None] == []


def test_a_key_that_takes_a_unit_shows_one(numbers):
    measured = [key for key, field in numbers if any(read_as(field, f"1 {unit}") for unit in KINDS if unit)]
    assert [key for key in measured if meaning_of_key(key, []).unit is None] == []


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("failures.0.mean", ("Mean time to failure", "s", 1)),
        ("failures.1.mean", ("Mean time between outages", "s", 1)),
        ("failures.1.repair", ("Time to repair", "s", -1)),
        ("devices.tall.mast.loads.2.draw", ("Load power, tall.mast", "W", -1)),
        ("routing.sep.heads", ("Heads of sep", None, 0)),
        ("routing.Mine.depth", ("Routing mine depth", None, None)),
        ("harvest.file", ("Harvest file", None, None)),
    ],
)
def test_a_dotted_key_finds_its_meaning(key, expected):
    meaning = meaning_of_key(key, ["exponential", "regional"])
    assert (meaning.words, meaning.unit, meaning.direction) == expected
