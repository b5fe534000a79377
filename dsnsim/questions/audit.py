"""Check that an answer of `size` or `design` follows from the runs in its journal, and repeat one of them."""

import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.audit.findings import Problems
from dsnsim.core.errors import InputError
from dsnsim.core.folders import QUESTION_MARKER, read_marker
from dsnsim.core.release import versions
from dsnsim.core.spreadsheet import read_csv
from dsnsim.core.units import quantity
from dsnsim.core.wording import duration, figure
from dsnsim.questions.designing import Design
from dsnsim.questions.folder import as_json, digests_of
from dsnsim.questions.loading import load_answer, quoted_value, stored_fields
from dsnsim.questions.sizing import Sizing
from dsnsim.questions.trial import Trial
from dsnsim.questions.trials import Sample, chance_of
from dsnsim.scenario.document import load
from dsnsim.scenario.own_models import flags_for
from dsnsim.solvers.catalogue import BUILT_IN
from dsnsim.solvers.registry import recipe_for
from dsnsim.study.journal import JOURNAL, copy_of_journal
from dsnsim.study.plan import Key, Task

_QUOTED_CHANCE = 5e-4  # format 2 has the confidence to three digits
_CHANCES = ["chance", "chance_low", "chance_high"]


def _are_near(one: Any, other: Any) -> bool:
    one, other = np.asarray(one, float), np.asarray(other, float)
    return one.shape == other.shape and bool(np.allclose(one, other, rtol=1e-9, atol=0, equal_nan=True))


class _Runs:
    """A journal's runs by subject: those of the search, and the fresh ones that judged its choice."""

    def __init__(self, folder: Path, is_exact: bool) -> None:
        self._is_exact = is_exact
        with copy_of_journal(folder) as journal:
            keys = journal.finished()
            self.search, self.fresh = (
                {
                    label: [each.fields for each in journal.outcomes(point, label, len(keys))]
                    for label in sorted({key.solver for key in keys if key.point == point})
                }
                for point in (0, 1)
            )
        self.count = len(keys)

    def chances(self, sample: Sample) -> list[float]:
        return [float(sample.met[0])] * 3 if self._is_exact else list(chance_of(sample.met))

    def judged(self, runs: int) -> list[Sample]:
        """The first so many of each subject, and the next: those judge a design whose additions were withdrawn."""
        parts = (rows[start : start + runs] for rows in self.fresh.values() for start in (0, runs))
        return [Sample(part) for part in parts if len(part) == runs]


def audit_answer(folder: Path) -> Problems:
    marker = read_marker(folder / QUESTION_MARKER)
    try:
        answer, stored = load_answer(folder), stored_fields(folder, marker)
    except InputError as error:
        return Problems([str(error)], ["Everything else, since the answer cannot be read."])
    name, found = (
        f"{marker['command']}.json",
        Problems([], ["The search: whether a choice that it passed over is better."]),
    )
    try:
        found += _check_fields(name, answer, stored, marker, found.unchecked)
        if not (folder / JOURNAL).exists():
            found.unchecked.append(f"The figures themselves: the folder has no {JOURNAL}.")
            return found
        runs = _Runs(folder, answer.exact)
        if answer.runs > runs.count:
            found.append(f"{name}: runs is {answer.runs}, but the journal has {runs.count}.")
        judged: list[Sample] = []
        if isinstance(answer, Sizing):
            found += _check_sizing(answer, runs, judged)
        else:
            found += _check_design(folder, answer, runs, judged)
        if not found:
            _check_repeat(folder, judged, marker["versions"], found)
    except (OSError, ValueError, LookupError, TypeError, AttributeError) as error:
        found.append(f"The folder is too damaged to be checked ({error}).")
    return found


def _check_fields(
    name: str, answer: Sizing | Design, stored: dict[str, Any], marker: dict[str, Any], unchecked: list[str]
) -> Iterator[str]:
    for field, value in as_json(answer).items():
        if isinstance(getattr(answer, field), pd.DataFrame) and value != stored[field]:
            yield f"{field}.csv is not the table that {name} holds."
    if marker["format_version"] > 2:
        digests = digests_of(stored)
        for field in digests | marker["digests"]:
            if digests.get(field) != marker["digests"].get(field):
                yield f"{name}: {field} is not what was written."
        return
    unchecked.append("The notes, any bound and most of the explanation: format 2 keeps nothing to check them by.")
    for field in _unlike_the_explanation(answer, stored):
        yield f"{name}: {field} is not what the explanation says."


def _unlike_the_explanation(answer: Sizing | Design, stored: dict[str, Any]) -> list[str]:
    """By the wording of format 2."""
    words = answer.explanation
    if isinstance(answer, Sizing):
        agrees = {"key": f" {answer.key} " in words, "monotone": answer.monotone != ("not monotone" in words)}
        quoted = quoted_value(stored)
        with suppress(ValueError):  # such as mAh, which takes the scenario's voltage
            said = quantity(f"{quoted.number!r} {quoted.unit}".strip(), answer._key_range.label.unit or "")
            agrees["value"] = _are_near(said, quoted.stands_for)
    else:
        agrees = {"met": answer.met != words.startswith("No choice")}
        if answer.met and answer.ceiling_s is not None:
            agrees["ceiling_s"] = f" {duration(answer.ceiling_s)}." in words
        if answer.met and answer.least_cost:
            agrees["least_cost"] = f"less than {figure(answer.least_cost)} " in words
    return [field for field, does in agrees.items() if not does]


def _check_sizing(sizing: Sizing, runs: _Runs, judged: list[Sample]) -> Iterator[str]:
    """Adds to `judged` the fresh runs that the answer may rest on."""
    subjects = {}
    for row in sizing.tried.to_dict("records"):
        samples = {
            label: Sample(rows[: row["runs"]]) for label, rows in runs.search.items() if len(rows) >= row["runs"]
        }
        figures = [row[name] for name in (*_CHANCES, "attained")]
        subjects[row["value"]] = [
            label
            for label, each in samples.items()
            if _are_near([*runs.chances(each), each["attained"].mean()], figures)
        ]
        if not subjects[row["value"]]:
            yield f"tried.csv, value {row['value']:g}: no runs in the journal give these figures."
    fresh = [runs.fresh[label] for label in subjects.get(sizing.nearest, ()) if label in runs.fresh]
    if not fresh or sizing.value not in (None, sizing.nearest):
        yield "size.json: the answer is not the value that the journal's fresh runs judged."
        return
    chances = [getattr(sizing, name) for name in _CHANCES]
    # The journal may hold more fresh runs than the answer asked for.
    firsts = (Sample(rows[:size]) for rows in fresh for size in range(len(rows), 0, -1))
    if (sample := next((each for each in firsts if _are_near(runs.chances(each), chances)), None)) is None:
        yield "size.json: the chance or its interval is not what the journal's fresh runs give."
        return
    judged += [Sample(rows) for rows in fresh] if len(fresh) > 1 else [sample]
    over = sizing.tried.set_index("value")["chance"] - sizing._goal.confidence
    if sizing.value is None and (over > _QUOTED_CHANCE).any():
        yield "size.json: the goal is said to be out of reach, but a value in tried.csv meets it."
    elif sizing.value is not None and over[sizing.value] < -_QUOTED_CHANCE:
        yield "size.json: by tried.csv the value does not meet the goal."


def _check_design(folder: Path, design: Design, runs: _Runs, judged: list[Sample]) -> Iterator[str]:
    """Adds to `judged` the fresh runs that the answer may rest on. A site with no sensor has none, and lives of 0."""
    for when in ("before", "after"):
        lives_s, cut = design._lives[f"{when}_s"], design._lives[f"{when}_censored"]
        judged[:] = [
            each for each in runs.judged(len(lives_s)) if _are_near([each["life_s"], each["is_cut"]], [lives_s, cut])
        ]
        if not judged and lives_s.any():
            yield f"lives.csv: no fresh runs in the journal give {when}_s."
        if not _are_near(lives_s.mean(), getattr(design, f"{when}_s")):
            yield f"design.json: {when}_s is not the mean of lives.csv."
    chances = [getattr(design, name) for name in _CHANCES]
    if design.chance is not None and judged and not any(_are_near(runs.chances(each), chances) for each in judged):
        yield "design.json: the chance or its interval is not what the journal's fresh runs give."
    costs = design.added["cost"].to_numpy(float)
    if not _are_near(costs.sum(), design.cost):
        yield "design.json: cost is not the sum of added.csv."
    for row in design.spending.itertuples():
        has_runs = not row.life_s or any(_are_near(each["life_s"].mean(), row.life_s) for each in runs.judged(row.runs))
        if not (has_runs and _are_near(costs[: row.added].sum(), row.cost)):
            yield f"spending.csv, added {row.added}: the journal and added.csv give other figures."
    if len(added := design.added.set_index("id")):
        listed = read_csv(folder / "sensors.csv", ["id"]).set_index("id").reindex(added.index)
        for name in listed.columns.intersection(["x", "y", "cost", "heading"]):
            if not _are_near(added[name].fillna(listed[name]), listed[name]):
                yield f"added.csv: {name} is not as in sensors.csv."


def _check_repeat(folder: Path, judged: list[Sample], made_with: dict[str, str], found: Problems) -> None:
    """Only a run can tie scenario.toml to the figures."""
    rows = [sample.rows[0] for sample in judged if math.isfinite(sample.rows[0]["life_s"])]
    if not rows or not (folder / "scenario.toml").exists():
        found.unchecked.append("The runs themselves: the folder has no scenario, or no run that ends, to repeat.")
        return
    scenario, row = load(folder / "scenario.toml"), rows[0]
    table = scenario.settings.solvers.get(solver := scenario.settings.policy.solver, {})
    if table.get("solver", solver) not in BUILT_IN or table.get("time_limit") is not None:
        found.unchecked.append("The runs themselves: the solver is not a built-in one, or had a time_limit.")
        return
    if flags_for(scenario.settings, "deployment", "sensing", "process"):
        found.unchecked.append("The runs themselves: they need a model of your own, whose code is not saved.")
        return
    trial = Trial(None, row["life_s"] if row["is_cut"] and row["life_s"] else 2 * row["life_s"] + 1, is_fixed=False)
    again = trial(Task(Key(1, solver, 0), scenario, recipe_for(scenario), row["seed"], trial))
    if any(_are_near(again.get("covered_s", math.nan), each["covered_s"]) for each in rows):
        found.unchecked.append("The runs themselves, but for one of the answer's, which repeats.")
    elif made_with == versions():
        found.append(f"scenario.toml: with seed {row['seed']} it gives another run than the journal holds.")
    else:
        found.unchecked.append("The runs themselves: one does not repeat here, but other software made them.")
