"""A first scenario for a user to edit."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from scipy.spatial import cKDTree

from dsnsim.core.errors import InputError
from dsnsim.scenario.builder import build_site
from dsnsim.scenario.document import bundled_scenarios, load
from dsnsim.scenario.places.coordinates import UNSET_RANGE
from dsnsim.scenario.site.arrays import Site

_MOST_CELLS = 40_000
_READING_KEYS = ("columns", "encoding", "decimal", "sheet", "crs", "layer")

_TEMPLATE = """\
# The positions are yours. The other values are guesses from their spacing: replace them with your own.
seed = 1

[sensors]
{sensors}range = {range:g}  # metres, for rows that give none
fov = {fov}  # degrees; 360 is a disc
directions = 1  # 1 is a fixed camera; 3 is three sectors; "free" turns to any heading
battery = "20 Wh"

[targets]
{targets}cap_demand = true  # ask of each target no more than its sensors could give

[policy]
solver = "greedy"  # `dsnsim list` shows the others; "planner" lasts longest
round = "10 min"

# [obstacles]  # footprints and walls block sight; [terrain] takes a GeoTIFF, and [field] a boundary
# file = "buildings.geojson"

# [network]  # without it, every sensor reaches the base station
# base_station = "centre"  # or [x, y], or {{ lat = 48.86, lon = 2.35 }}, or a file
# range = {link:g}

# [[failures]]
# kind = "exponential"
# mean = "5 d"
"""


def starter(folder: Path, sensors: Path | None, targets: Path | None, values: dict[str, Any]) -> tuple[str, list[str]]:
    """The text of a scenario that is to be saved in `folder`, and notes on the files that it reads.

    `values` are keys that say how to read those files, such as sensors.columns.
    """
    if sensors is None:
        if targets is not None or values:
            raise InputError("--targets and --set go with --sensors. Add the sensors' file.")
        return bundled_scenarios()["campus"].read_text(encoding="utf-8"), []
    for key in values:
        if key.split(".")[:2] not in [[kind, name] for kind in ("sensors", "targets") for name in _READING_KEYS]:
            raise InputError(
                f"init takes only keys on how to read the files ({', '.join(_READING_KEYS)}), "
                f"not {key}. Edit the scenario for others."
            )
    target_keys = {"count": 1} if targets is None else {"file": str(targets)}
    probe = load({"sensors": {"file": str(sensors), "range": UNSET_RANGE}, "targets": target_keys}, values)
    site = build_site(probe)
    reach = _plausible_range(site, has_targets=targets is not None)

    def file_keys(kind: str, path: Path) -> str:
        keys = getattr(probe.settings, kind).model_dump(include=set(_READING_KEYS), exclude_none=True)
        columns = keys.pop("columns", {})
        mapped = "".join(f"columns.{tomli_w.dumps({name: header})}" for name, header in columns.items())
        return (
            tomli_w.dumps({"file": Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix(), **keys}) + mapped
        )

    assert site.field is not None
    cell = _rounded(max(reach / 4, math.sqrt(site.field.width * site.field.height / _MOST_CELLS)))
    text = _TEMPLATE.format(
        sensors=file_keys("sensors", sensors),
        targets=f"grid = {cell:g}  # cover the area, in cells of this many metres\n"
        if targets is None
        else file_keys("targets", targets),
        range=reach,
        fov=90 if site.sensors.heading_deg.any() else 360,
        link=2 * reach,
    )
    return text, list(site.notes)


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")


def _plausible_range(site: Site, has_targets: bool) -> float:
    """The file's own, or one at which a typical point has a few sensors in reach."""
    given = site.sensors.range_m[~np.isin(site.sensors.range_m, (0, UNSET_RANGE))]
    if len(given):
        return _rounded(float(np.median(given)))
    places = np.unique(site.sensors.xy, axis=0)
    distances = cKDTree(places).query(site.targets.xy if has_targets else places, k=[min(4, len(places))])[0]
    return _rounded(1.2 * float(np.median(distances))) or 10.0
