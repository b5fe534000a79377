"""Open the folder of `size` or `design`, of any format."""

import json
import math
import re
from collections.abc import Sequence
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from dsnsim.core.errors import InputError
from dsnsim.core.folders import QUESTION_MARKER, read_marker
from dsnsim.core.release import __version__
from dsnsim.core.spreadsheet import read_csv
from dsnsim.core.units import quantity
from dsnsim.problem.setup import build_setup
from dsnsim.questions.designing import Design
from dsnsim.questions.folder import ASKED
from dsnsim.questions.goal import Goal
from dsnsim.questions.key_range import KeyRange
from dsnsim.questions.offers import EVERY_OPTION, UnitsOnOffer, units_on_offer
from dsnsim.questions.sizing import Sizing
from dsnsim.results.kept_answers import with_kept_answers
from dsnsim.scenario.document import load
from dsnsim.scenario.own_models import flags_for
from dsnsim.study.labels import meaning_of_key

# Format 2 has the goal and the key's unit only in its explanation.
_GOAL = re.compile(r"(?:last ([\d,.e+-]+ (?:s|min|h|d))|be available ([\d.]+)%)(?: with a chance of ([\d.]+)%)?")
_VALUE = re.compile(r"(?:the (?:least|greatest) .+? is|tried from .+? to) (-?\d[\d.e+-]*?)(?: (.+?))??(?:\.\s| lets )")
_ANY_CONFIDENCE = 0.9  # an exact answer names none, and needs none


class Quoted(NamedTuple):
    """The value that a sizing's explanation names: the answer, or else the top of the range."""

    number: float
    unit: str
    stands_for: float  # in metres, seconds, joules or watts


class _StoredKeyRange(KeyRange):
    """It shows values, and has no scenario to set them in."""

    def __init__(self, key: str, failure_kinds: Sequence[str], unit: str, shown: list[float]) -> None:
        self.key, self.label, self.unit = key, meaning_of_key(key, failure_kinds), unit
        self.low, self.high = min(shown), max(shown)
        self.is_whole = all(float(value).is_integer() for value in shown)


def stored_fields(folder: Path, marker: dict[str, Any]) -> dict[str, Any]:
    """What size.json or design.json holds."""
    command = "size" if marker.get("command") == "size" else "design"
    if not (path := folder / f"{command}.json").exists():
        raise InputError(f"{folder}: the question is not answered yet. Repeat its `dsnsim {command}` command.")
    return json.loads(path.read_text(encoding="utf-8-sig"))


def load_answer(folder: Path) -> Sizing | Design:
    marker = read_marker(folder / QUESTION_MARKER)
    try:
        stored = stored_fields(folder, marker)
        values = stored | {"_goal": _goal_of(marker, stored["explanation"])}
        if marker["command"] == "size":
            return _made(Sizing, values | _of_sizing(folder, marker, stored))
        return _made(Design, values | _of_design(folder, marker, stored))
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, ArithmeticError) as error:
        raise InputError(
            f"{folder}: a file of the answer is missing or damaged ({error}). Repeat the command that wrote it."
        ) from None


def _made(kind: Any, values: dict[str, Any]) -> Any:
    """A field that an older release did not store has its default, or else None."""
    required = [each.name for each in fields(kind) if each.default is MISSING and each.default_factory is MISSING]
    return kind(
        **dict.fromkeys(required) | {each.name: values[each.name] for each in fields(kind) if each.name in values}
    )


def _goal_of(marker: dict[str, Any], explanation: str) -> Goal | None:
    if "goal" in marker:
        return marker["goal"] and Goal(**marker["goal"])
    if (words := _GOAL.search(explanation)) is None:
        return None
    time, share, chance = words.groups()
    return Goal(
        quantity(time.replace(",", ""), "s") if time else None,
        float(share) / 100 if share else None,
        float(chance) / 100 if chance else _ANY_CONFIDENCE,
    )


def quoted_value(stored: dict[str, Any]) -> Quoted:
    if (words := _VALUE.search(stored["explanation"])) is None:
        raise ValueError("the explanation names no value")
    meant = max(row["value"] for row in stored["tried"]) if stored["value"] is None else stored["value"]
    return Quoted(float(words[1]), words[2] or "", meant)


def _of_sizing(folder: Path, marker: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    tried, kinds = read_csv(folder / "tried.csv", ()), []
    if "shown" in marker:
        unit, shown = marker["unit"], marker["shown"]
        kinds = [source.kind for source in load(folder / "scenario.toml").settings.failures]
    else:
        quoted = quoted_value(stored)
        unit, factor = (quoted.unit, quoted.number / quoted.stands_for) if quoted.stands_for else ("", 1)
        shown = [float(f"{value * factor:.12g}") for value in tried["value"]]
    return {
        "tried": tried,
        "_key_range": _StoredKeyRange(stored["key"], kinds, unit, shown),
        "_shown": dict(zip(tried["value"], shown, strict=True)),
    }


def _of_design(folder: Path, marker: dict[str, Any], stored: dict[str, Any]) -> dict[str, Any]:
    added = read_csv(folder / "added.csv", ("id", "device"))
    values = {name: math.inf for name in ("before_s", "after_s") if stored[name] is None}  # JSON has no infinity
    values |= {"added": added, "spending": read_csv(folder / "spending.csv", ())}
    values["_lives"] = read_csv(folder / "lives.csv", ())
    # Another release may number the units otherwise, and the folder has no code to make the offers again.
    asked = load(folder / ASKED) if marker["versions"]["dsnsim"] == __version__ else None
    if asked is not None and not flags_for(asked.settings, "deployment", "sensing"):
        return values | {"_on_offer": units_on_offer(asked), "_units": marker["units"]}
    return values | {"_on_offer": _only_the_chosen(folder, marker, len(added)), "_units": list(range(len(added)))}


def _only_the_chosen(folder: Path, marker: dict[str, Any], added: int) -> UnitsOnOffer | None:
    """From the new scenario, whose last sensors they are. With no sensor there is no scenario."""
    if not added and not (folder / "scenario.toml").exists():
        return None
    setup = build_setup(with_kept_answers(folder, marker, load(folder / "scenario.toml")))
    existing = len(setup.site.sensors) - added
    place = np.append(np.full(existing, -1), np.arange(added))
    order = pd.Index(setup.site.sensors.ids).get_indexer(read_csv(folder / "added.csv", ["id"])["id"])
    if sorted(order) != list(range(existing, existing + added)):
        raise ValueError("the sensors of added.csv are not the last of sensors.csv")
    return UnitsOnOffer(setup, existing, place, order, np.full(added, EVERY_OPTION), lists_targets=False)
