"""What could be seen: how many sensors could watch each point of the ground, for `check`'s map and the replay."""

import base64
import math
from collections.abc import Callable
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import BoundaryNorm, Colormap, LinearSegmentedColormap, ListedColormap, to_hex
from PIL import Image

from dsnsim.core.arrays import Floats
from dsnsim.coverage.geometry import spread_sample
from dsnsim.coverage.optics import usual_target
from dsnsim.coverage.watchers import watchers_of_places
from dsnsim.models import catalogue
from dsnsim.report.map_axes import map_box
from dsnsim.scenario.document import Scenario
from dsnsim.scenario.own_models import names_of
from dsnsim.scenario.site.arrays import Site

_MOST_POINTS = 200_000
_MOST_LINES = 3_000_000
_EFFORT_IN_THE_OPEN = 0.2  # where nothing casts a thin shadow, a page does with fewer points
UNSEEN, _UNSEEN_IN_THE_DARK = "#fdf0e6", "#3d2318"
_SEEN_IN_THE_DARK = "#15302a", "#4064b0"


def counts_on_the_ground(scenario: Scenario, site: Site, effort: float = 1.0) -> np.ndarray:
    return over_the_ground(site, partial(watchers_of_places, site, catalogue.sensing_model(scenario, site)), effort)


def over_the_ground(site: Site, value_at: Callable[[Floats, float], Any], effort: float = 1.0) -> np.ndarray:
    """Over the whole map at the targets' usual height, with NaN where none could stand."""
    low, high = map_box(site)
    area, reach_m = (high - low).prod(), site.sensors.range_m[spread_sample(len(site.sensors))]
    in_range = len(site.sensors) * np.minimum(np.pi * reach_m**2 / area, 1).mean()
    side = math.sqrt(area / np.clip(effort * _MOST_LINES / max(in_range, 1), 100, effort * _MOST_POINTS))
    columns, rows = np.maximum((high - low) // side, 1).astype(int)
    shares = np.meshgrid((np.arange(columns) + 0.5) / columns, (np.arange(rows) + 0.5) / rows)
    xy = low + np.column_stack([share.ravel() for share in shares]) * (high - low)
    assert site.ground is not None
    is_open = site.ground.is_open(xy)
    if site.landscape is not None and (terrain := site.landscape.terrain) is not None:
        is_open &= ~np.isnan(terrain.ground_m(terrain.cells(xy)))
    values = np.full(len(xy), np.nan)
    if is_open.any():
        values[is_open] = value_at(xy[is_open], usual_target(site)[0])
    return values.reshape(rows, columns)


def count_colours(most: float) -> dict[str, Any]:
    """None, one, two and three are told apart, and larger counts ever more roughly."""
    edges = [0, 1, 2]
    while edges[-1] <= most:
        edges.append(edges[-1] + 1 if edges[-1] < 4 else edges[-1] * (2 if most > 20 else 3) // (1 if most > 20 else 2))
    colours = [UNSEEN, *colormaps["YlGnBu"](np.linspace(0.25, 0.8, len(edges) - 2))]
    return {"cmap": ListedColormap(colours), "norm": BoundaryNorm(np.array(edges) - 0.5, len(colours))}


def count_labels(looks: dict[str, Any]) -> list[str]:
    edges = looks["norm"].boundaries
    spans = zip((edges[:-1] + 0.5).astype(int).tolist(), (edges[1:] - 0.5).astype(int).tolist(), strict=True)
    return ["–".join(map(str, sorted({*span}))) for span in spans]


def watchable_data(scenario: Scenario, site: Site) -> dict[str, Any] | None:
    """For the replay's script: a picture and its colours for each theme. None where views have no geometry."""
    if not (site.sensors.placed and scenario.settings.purpose.has_targets) or site.coverage is not None:
        return None
    if names_of(scenario.settings, "sensing"):  # a run keeps only what the user's model said of the targets
        return None
    counts = counts_on_the_ground(scenario, site, _EFFORT_IN_THE_OPEN if site.landscape is None else 1.0)[::-1]
    looks = count_colours(np.nan_to_num(counts).max())
    size = looks["cmap"].N
    classes = np.where(np.isnan(counts), size, looks["norm"](np.nan_to_num(counts))).astype(np.uint8)

    def themed(shades: Colormap) -> dict[str, Any]:
        picture, colours = Image.fromarray(classes), [to_hex(shades(place)) for place in range(size)]
        picture.putpalette(bytes.fromhex("".join(colour[1:] for colour in colours)) + bytes(3))
        picture.save(buffer := BytesIO(), "PNG", transparency=size)
        return {"png": base64.b64encode(buffer.getvalue()).decode(), "colours": colours}

    seen = LinearSegmentedColormap.from_list("", _SEEN_IN_THE_DARK)(np.linspace(0, 1, size - 1))
    return {
        "box": np.ravel(map_box(site)).tolist(),
        "labels": count_labels(looks),
        "light": themed(looks["cmap"]),
        "dark": themed(ListedColormap([_UNSEEN_IN_THE_DARK, *seen])),
    }
