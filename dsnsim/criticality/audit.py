"""Check a folder of `critical` against its scenario."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from dsnsim.audit.findings import Problems
from dsnsim.core.folders import CRITICAL_MARKER
from dsnsim.criticality.answer import Criticality
from dsnsim.criticality.covers import Facings, Undecided
from dsnsim.criticality.damage import at_its_best, surviving
from dsnsim.criticality.folder import csv_files, load_criticality
from dsnsim.criticality.lives import CLOSED
from dsnsim.criticality.ranking import critical
from dsnsim.problem.setup import build_setup
from dsnsim.scenario.own_models import sensing_name


def audit_criticality(folder: Path) -> Problems:
    """It asks the question again. Two searches may stop at different places, but their proofs must agree."""
    stored = load_criticality(folder)
    unchecked = ["The explanation and the notes, and each estimate beyond its lying within what is proved."]
    problems = [
        f"{name} does not agree with {CRITICAL_MARKER}."
        for name, content in csv_files(stored).items()
        if not (folder / name).is_file() or (folder / name).read_bytes().splitlines() != content.splitlines()
    ]
    if stored._scenario.settings.has_processes or sensing_name(stored._scenario.settings):
        return Problems(problems, ["The answer itself, as the code of your own models is not saved."])
    return Problems([*problems, *_cut_faults(stored), *_contradictions(stored, critical(stored._scenario))], unchecked)


def _cut_faults(stored: Criticality) -> Iterator[str]:
    setup = build_setup(stored._scenario)
    if len(stored.cut) != (stored.fewest_failures or 0):
        yield "cut does not have fewest_failures sensors."
    dead, rng = np.array([setup.site.sensors.index_of[name] for name in stored.cut], np.int64), np.random.default_rng(0)
    problems = (at_its_best(setup, demand) for demand in setup.demands)
    try:
        if len(dead) and all(
            Facings(each, rng, math.inf).for_survivors(surviving(each, dead)) is not None for each in problems
        ):
            yield "cut leaves a cover."
    except Undecided:
        return


def _contradictions(stored: Criticality, again: Criticality) -> Iterator[str]:
    def are_apart(one: Any, other: Any, slack: float = 0.0) -> bool:
        (low, high), (other_low, other_high) = np.array([one, other], float)
        return bool(low > other_high + slack or other_low > high + slack)

    slack_s = 5 * CLOSED * (again.best_s or 0.0)
    is_another = are_apart((stored.best_s, stored.ceiling_s), (again.best_s, again.ceiling_s), slack_s)
    if is_another or stored.endless != again.endless:
        yield "repeat: the scenario gives another best_s."
    fewest, fewest_again = ((each.fewest_failures_low, each.fewest_failures) for each in (stored, again))
    if are_apart(fewest, fewest_again):
        yield "repeat: the scenario gives another fewest_failures."
    for kind in ("sensors", "stations"):
        own, other = ({row.id: row for row in getattr(each, kind).itertuples()} for each in (stored, again))
        wrong = [*(own.keys() ^ other.keys())] or [
            name
            for name, row in own.items()
            if (row.targets_lost, row.ends_coverage) != (other[name].targets_lost, other[name].ends_coverage)
            or are_apart((row.loss_low_s, row.loss_high_s), (other[name].loss_low_s, other[name].loss_high_s), slack_s)
            or are_apart((row.loss_low_s, row.loss_high_s), (row.loss_s, row.loss_s))
        ]
        if wrong:
            yield f'repeat: the scenario gives another row for "{min(wrong)}".'
