"""sensing.csv: what a user's sensing model answered, which a folder holds in place of its code."""

from pathlib import Path
from typing import Any

from dsnsim.core.errors import InputError
from dsnsim.core.spreadsheet import csv_bytes, read_csv
from dsnsim.models.own_sensing import ANSWER_COLUMNS, Declared, KeptAnswers
from dsnsim.problem.setup import build_setup
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.own_models import sensing_name
from dsnsim.scenario.site.arrays import Site


def read_answers(folder: Path, stored: Any, name: str, site: Site) -> KeptAnswers:
    """What a user's sensing model answered, and what it declared, which is `stored` in the folder's summary."""
    try:
        declared, table = Declared(**stored), read_csv(folder / "sensing.csv", ("sensor", "target"))[ANSWER_COLUMNS]
        numbers = table[ANSWER_COLUMNS[2:]].to_numpy(float)
        if declared.name != name or declared.gives_chances != (site.targets.detection is not None):
            raise ValueError("the scenario is for another model")
        if not (table["sensor"].isin(site.sensors.ids) & table["target"].isin(site.targets.ids)).all():
            raise ValueError("it names an unknown sensor or target")
        if not ((numbers >= 0) & (numbers <= (1e12, 180, 1 if declared.gives_chances else 1e100))).all():
            raise ValueError("a number is missing or out of range")
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f'{folder / "sensing.csv"}: the answers of the sensing model "{name}" are missing or damaged ({error}). '
            f"Repeat the work from scenario.toml with --model sensing=FILE.py:{name}."
        ) from None
    return KeptAnswers(declared, table)


def with_kept_answers(folder: Path, marker: dict[str, Any], scenario: Scenario) -> Scenario:
    """The folder's scenario, able to do without the code of a user's sensing model."""
    if (name := sensing_name(scenario.settings)) is None:
        return scenario
    return read_answers(folder, marker.get("sensing_model"), name, build_site(scenario)).standing_in(scenario)


def answers_to_keep(scenario: Scenario) -> tuple[dict[str, bytes], dict[str, Any]]:
    """The file and the marker's field that `with_kept_answers` reads."""
    if sensing_name(scenario.settings) is None or (own := build_setup(scenario).coverage.own_model) is None:
        return {}, {}
    return {"sensing.csv": csv_bytes(own.kept().table)}, {"sensing_model": own.declared._asdict()}
