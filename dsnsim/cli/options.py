"""The options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

from dsnsim.core.errors import InputError

if TYPE_CHECKING:
    from dsnsim.scenario.document import Scenario
    from dsnsim.scenario.model_code import OwnModel

ScenarioName = Annotated[str, Parameter(help="A TOML file, or a bundled scenario's name.")]
Folder = Annotated[Path, Parameter(help="A folder that dsnsim wrote.")]
Out = Annotated[
    Path | None, Parameter(name=["--out", "--output", "-o"], help="The folder to write; by default under results/.")
]
SolverName = Annotated[
    str | None,
    Parameter(
        help="A name from `dsnsim list`, a label from [solvers] or [policies], or file.py:Class; LABEL= may lead."
    ),
]
RoutingName = Annotated[str | None, Parameter(help="In place of network.routing; your own protocol as file.py:Class.")]
Seed = Annotated[int | None, Parameter(help="In place of the scenario's seed.")]
Changes = Annotated[
    list[str] | None, Parameter(name="--set", help="KEY=VALUE for a dotted scenario key; may be repeated.")
]
Models = Annotated[
    list[str] | None,
    Parameter(
        name="--model",
        help="Your own process=file.py:Class, which may be repeated; or likewise deployment= or sensing=",
    ),
]
Json = Annotated[
    bool, Parameter(name="--json", help="Print one JSON document, and nothing else, on stdout.", show_default=False)
]
Force = Annotated[bool, Parameter(help="Replace what is there.", show_default=False)]
NoPlots = Annotated[bool, Parameter(help="Skip the plots and the report.", show_default=False)]
Gif = Annotated[bool, Parameter(help="Also write the replay as replay.gif.", show_default=False)]
PlotFormats = Annotated[str, Parameter(help="Any of png, pdf and svg, with commas.")]
Jobs = Annotated[int | None, Parameter(help="Worker processes; by default one for each core.")]
Scheduler = Annotated[str | None, Parameter(help="A Dask scheduler's address, to run on its cluster.")]
TableFormat = Annotated[Literal["csv", "parquet"], Parameter(help="Of the run's large tables.")]


def split_key(text: str, flag: str, example: str = "sensors.count=200") -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not equals or not key.strip():
        raise InputError(f'{flag} "{text}" is not KEY=VALUE. Write, for one, {flag} {example}.')
    return key.strip(), value


def split_list(text: str) -> list[str]:
    """At the commas that are outside brackets and quotes."""
    parts, depth, quoted = [""], 0, False
    for character in text:
        quoted ^= character == '"'
        depth += 0 if quoted else (character in "[{") - (character in "]}")
        if character == "," and not depth and not quoted:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def changed_values(changes: list[str] | None) -> dict[str, Any]:
    from dsnsim.scenario.document import parse_value

    return {key: parse_value(value) for key, value in (split_key(change, "--set") for change in changes or ())}


def own_models(models: list[str] | None) -> list["OwnModel"]:
    from dsnsim.cli.terminal import working
    from dsnsim.scenario.model_code import own_model

    if not models:
        return []
    with working():  # their files may print as they load
        own = [own_model(*split_key(text, "--model", "process=mine.py:Charger")) for text in models]
    for kind, job in (("deployment", "place the sensors"), ("sensing", "say what they sense")):
        if sum(model.kind == kind for model in own) > 1:
            raise InputError(f"--model {kind} is given twice, and only one can {job}. Drop the other.")
    return own


def scenario_from(name: str, changes: list[str] | None, seed: int | None, models: list[str] | None) -> "Scenario":
    from dsnsim.scenario.document import load, with_own

    return with_own(load(name, changed_values(changes) | ({} if seed is None else {"seed": seed})), own_models(models))


def refuse_idle_changes(scenario: "Scenario", changes: list[str] | None, solvers: Any, routing: Any = None) -> None:
    """`solvers` and `routing` are as for `compare`."""
    keys = [key for key, value in changed_values(changes).items() if value is not None]
    if keys := [key for key in keys if key.startswith(("solvers.", "routing.", "policies."))]:
        from dsnsim.study.entrants import refuse_unused_tables

        refuse_unused_tables(scenario, keys, solvers, routing)
