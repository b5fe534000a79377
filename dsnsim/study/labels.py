"""Varied keys in words, with their units."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, get_args

from dsnsim.network.protocols.catalogue import class_of
from dsnsim.scenario.keys.devices import Device
from dsnsim.scenario.keys.failures import Failure
from dsnsim.scenario.keys.meaning import Meaning, meaning_within
from dsnsim.scenario.keys.network import PROTOCOLS
from dsnsim.scenario.keys.power import Power
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.site import Sensors
from dsnsim.study.findings import StudyFindings, rules_of


class Label(NamedTuple):
    """A key as a table or a plot names it."""

    words: str
    unit: str | None = None  # of a bare number


def _declared(tables: Sequence[Any], key: str) -> Meaning:
    """A key that states no meaning is spelt out."""
    path = [part for part in key.split(".") if not part.isdecimal()]
    return meaning_within(tables, path) or Meaning(" ".join(path).replace("_", " ").capitalize())


def meaning_of_key(key: str, failure_kinds: Sequence[str]) -> Meaning:
    """Of a dotted key. The kinds of the scenario's failures tell which table a key of theirs is in."""
    if failure := re.fullmatch(r"failures\.(\d+)\.(\w+)", key):
        kind = dict(enumerate(failure_kinds)).get(int(failure[1]))
        tables = [table for table in get_args(Failure) if table.model_fields["kind"].default == kind]
        if meaning := meaning_within(tables, [failure[2]]):
            return meaning
    if device := re.fullmatch(r"devices\.(.+?)\.(loads\.\d+\.\w+|\w+)", key):
        meaning = _declared([Device, Sensors, Power], device[2])
        return replace(meaning, words=f"{meaning.words}, {device[1]}")
    if parameter := re.fullmatch(r"solvers\.(.+)\.(\w+)", key):
        return Meaning(f"{parameter[2].replace('_', ' ').capitalize()} of {parameter[1]}")
    if (parameter := re.fullmatch(r"routing\.(.+)\.(\w+)", key)) and parameter[1] in PROTOCOLS:
        if meaning := meaning_within([class_of(parameter[1]).Params], [parameter[2]]):
            return replace(meaning, words=meaning.words.format(parameter[1]))
    return _declared([Settings], key)


def label_of(key: str, failure_kinds: Sequence[str]) -> Label:
    meaning = meaning_of_key(key, failure_kinds)
    return Label(meaning.words, meaning.unit)


def key_label(study: StudyFindings, key: str) -> Label:
    """With the key itself where two varied keys would read the same."""
    kinds = rules_of(study)[0].failure_kinds
    label = label_of(key, kinds)
    alike = sum(label_of(other, kinds).words == label.words for other in study.vary)
    return label._replace(words=f"{label.words}, {key}") if alike > 1 else label


def value_text(value: Any, unit: str | None) -> str:
    if isinstance(value, bool) or value is None:
        return str(value).lower()
    if not isinstance(value, int | float):
        return str(value)
    if value == math.inf:
        return "∞"
    return f"{value:.12g}" + (f" {unit}" if unit not in (None, "count") else "")


def place_text(study: StudyFindings, values: Mapping[str, Any]) -> str:
    """Such as "Mean time to failure: 2 d; Sensors: 150"."""
    labels = {key: key_label(study, key) for key in values}
    return "; ".join(f"{label.words}: {value_text(values[key], label.unit)}" for key, label in labels.items())
