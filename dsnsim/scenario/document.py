"""A scenario: its settings and the files that they name, held together so that it can travel."""

import copy
import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import tomli_w

from dsnsim.core.errors import InputError, suggestion
from dsnsim.core.units import quantity
from dsnsim.files.decoding import decode
from dsnsim.files.rules import PRESENT, ReadingRules
from dsnsim.scenario.inputs import named_files, path_of, read_file, site_file
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.values import validate
from dsnsim.scenario.model_code import OwnModel, own_model, unknown_kind
from dsnsim.scenario.stored import has_saved_header, older_rules

_LARGEST_SCENARIO_BYTES = 20_000_000
_SOURCE_KEYS = {"sensors": ("count", "file"), "targets": ("count", "file", "grid"), "candidates": ("file", "grid")}


@dataclass(frozen=True)
class Scenario:
    """A validated scenario. Make one with `dsnsim.load`, and vary it with `with_values`."""

    name: str
    settings: Settings = field(repr=False)
    files: Mapping[str, bytes] = field(repr=False)
    _written: Mapping[str, Any] = field(repr=False, compare=False)
    _folder: Path = field(repr=False, compare=False)
    _older_rules: Mapping[str, ReadingRules] = field(default_factory=dict, repr=False)  # see stored.py
    _code: tuple[OwnModel, ...] = field(default=(), repr=False)  # of the models that the settings name

    def with_values(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with dotted keys changed, such as {"policy.round": "5 min"}. None removes a key."""
        if not values:
            return self
        changed = assemble(self.name, _changed(self._written, values), self._folder, self.files)
        return replace(changed, _older_rules=self._older_rules, _code=self._code)

    def with_models(
        self, *, deployment: Any = None, sensing: Any = None, processes: Iterable[Any] | None = None, **others: Any
    ) -> "Scenario":
        """A copy with models of your own, each a class, an object or "file.py:Class". Every run gets fresh ones.

        deployment: places the sensors, by `place(count, field, rng)`.
        sensing: says what a sensor gives each target in its view, by `gain(views)`.
        processes: run beside the network, by `live(world)`. They take the place of any given before.
        """
        for kind in others:
            raise unknown_kind(
                kind, "Give with_models a deployment, a sensing model as sensing, or a list of processes"
            )
        if isinstance(processes, str | Mapping) or not isinstance(processes, Iterable | None):
            raise InputError("processes must be a list. Write processes=[Charger].")
        models = [
            own_model(*each) for each in (("deployment", deployment), ("sensing", sensing)) if each[1] is not None
        ]
        models += [own_model("process", process) for process in processes or ()]
        return with_own(self if processes is None else self.with_values({"models.processes": None}), models)

    def to_toml(self) -> str:
        """The scenario with every default filled in."""
        return tomli_w.dumps(plain_settings(self.settings))


def with_own(scenario: Scenario, models: Sequence[OwnModel]) -> Scenario:
    """They take the place of any others of their kinds. Just the processes that it names keep its order."""
    names: dict[str, Any] = {}
    for model in models:
        if model.kind == "process":
            names.setdefault("models.processes", []).append(model.name)
        else:
            names[f"models.{model.kind}"] = model.name
    if (named := scenario.settings.models) and sorted(named.processes) == sorted(names.get("models.processes", ())):
        names.pop("models.processes", None)
    kept = [old for old in scenario._code if all(old.kind != new.kind for new in models)]
    return with_code(scenario.with_values(names), [*kept, *models])


def with_code(scenario: Scenario, models: Iterable[OwnModel]) -> Scenario:
    """For the models that its settings name already."""
    return replace(scenario, _code=tuple(models))


def written_value(scenario: Scenario, *path: str) -> Any:
    """A key as the user wrote it, with its unit; None if it was left to its default."""
    value: Any = scenario._written
    for part in path:
        value = (value or {}).get(part)
    return value


def reading_rules(scenario: Scenario, file: str) -> ReadingRules:
    return scenario._older_rules.get(file, PRESENT)


def input_paths(scenario: Scenario) -> list[Path]:
    return [path_of(file, scenario._folder) for file in scenario.files]


def name_within(scenario: Scenario, path: Path) -> str:
    """What the scenario would call a file."""
    path = path.absolute()
    return str(path.relative_to(scenario._folder) if path.is_relative_to(scenario._folder) else path)


def is_saved_run(scenario: Scenario) -> bool:
    return has_saved_header(scenario.files.get(scenario.settings.sensors.file or "", b""))


def plain_settings(settings: Settings) -> dict[str, Any]:
    plain = settings.model_dump(mode="json", exclude_none=True)
    if settings.network is not None and len(settings.network.base_station) == 1:
        plain["network"]["base_station"] = plain["network"]["base_station"][0]
    if settings.field is not None and settings.field.boundary is not None:
        del plain["field"]["origin"]
    if not settings.purpose.has_targets:
        del plain["targets"]
    if not settings.power.loads:
        del plain["power"]["loads"]
    plain["models"] = {kind: names for kind, names in plain.get("models", {}).items() if names}
    return {key: value for key, value in plain.items() if value not in ([], {})}


def bundled_scenarios() -> dict[str, Path]:
    here = Path(__file__).parent
    folder = here / "bundled" if (here / "bundled").is_dir() else here.parents[1] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(source: str | os.PathLike[str] | Mapping[str, Any], values: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario from a TOML file, a bundled scenario's name or a dict.

    `values` changes dotted keys first, as --set does.
    """
    if isinstance(source, Mapping):
        return assemble("scenario", _changed(_plain(source), values or {}), Path.cwd(), {})
    path = Path(source)
    if not path.is_file():
        bundled = bundled_scenarios()
        if (name := str(source).removesuffix(".toml")) in bundled:
            path = bundled[name]
        elif path.is_dir():
            raise InputError(f"{source}: is a folder. Name a scenario file, such as {path / 'scenario.toml'}.")
        else:
            raise InputError(f"{source}: no such file or bundled scenario. {suggestion(name, bundled)}")
    if path.stat().st_size > _LARGEST_SCENARIO_BYTES:
        raise InputError(f"{path.name}: is over 20 MB, too large for a scenario. Name a TOML file.")
    written = _parse(read_file(path, path.name), path.name)
    scenario = assemble(path.name, _changed(written, values or {}), path.parent.absolute(), {})
    return replace(scenario, _older_rules=older_rules(path.parent, scenario.files))


def as_scenario(source: Scenario | str | os.PathLike[str]) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def assemble(name: str, written: Mapping[str, Any], folder: Path, known: Mapping[str, bytes]) -> Scenario:
    """Validate settings, and read those of their files that are not `known` already."""
    settings = validate(Settings, written, name, voltage=_voltage(written))
    for kind in ("sensors", "targets"):
        settings.limits.enforce(kind, getattr(settings, kind).count or 0, f"{name}: {kind}.count is {{}}", "Use fewer")
    if settings.field is not None and (rectangle := settings.field.rectangle) and settings.targets.grid is not None:
        settings.limits.enforce_cells(rectangle, settings.targets.grid, name)
    files = {}
    for named in named_files(settings):
        files[named.file] = (
            known[named.file] if named.file in known else site_file(name, named, folder, settings.limits)
        )
    return Scenario(name, settings, files, written, folder)


def parse_value(text: str) -> Any:
    """A value typed on the command line: TOML if it is TOML, otherwise text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return None if text.strip().lower() == "none" else text.strip()


def _parse(content: bytes, name: str) -> dict[str, Any]:
    text = decode(content, name)[0].replace("\u00a0", " ")
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        if re.search("[“”‘’]", text):
            hint = 'Replace curly quotes with straight ones (").'
        elif "\\" in text:
            hint = "Write paths with forward slashes."
        else:
            hint = 'Correct that line; text and units go in quotes, as in round = "10 min".'
        raise InputError(f"{name}: is not valid TOML: {error}. {hint}") from None


def _voltage(written: Mapping[str, Any]) -> float | None:
    try:
        return quantity(written["sensors"]["voltage"], "V")
    except (KeyError, TypeError, ValueError):
        return None  # validation reports what is wrong with it


def _plain(value: Any) -> Any:
    """A deep copy in TOML's types, from what Python callers pass: tuples, paths, NumPy values."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _changed(written: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    changed = copy.deepcopy(dict(written))
    for key, value in values.items():
        *path, last = key.split(".")
        holder: Any = changed
        for depth, part in enumerate(path):
            slot = _slot(holder, part, key)
            if isinstance(holder, dict):
                if value is None and slot not in holder:  # an empty table would not mean the same as none
                    holder = {}
                    break
                holder.setdefault(slot, [] if [*path, last][depth + 1].isdecimal() else {})
            holder = holder[slot]
        slot = _slot(holder, last, key)
        if value is None:
            if isinstance(holder, list) or slot in holder:
                del holder[slot]
            continue
        if len(path) == 1 and last in _SOURCE_KEYS.get(path[0], ()):
            for rival in _SOURCE_KEYS[path[0]]:
                holder.pop(rival, None)
            if last != "count":
                holder.pop("layout", None)
        if key == "field.boundary":
            for rival in ("width", "height", "origin"):
                holder.pop(rival, None)
        holder[slot] = _plain(value)
    return changed


def _slot(holder: Any, part: str, key: str) -> Any:
    if isinstance(holder, dict):
        return part
    if not isinstance(holder, list):
        raise InputError(f'{key}: what comes before "{part}" is a value, not a table. Shorten the key.')
    if not part.isdecimal() or int(part) > len(holder):
        raise InputError(f'{key}: "{part}" is no place in a list of {len(holder)}. Count from 0: failures.0.mean.')
    if int(part) == len(holder):
        holder.append({})
    return int(part)
