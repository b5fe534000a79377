"""Sight among buildings and over terrain: its speed, and its agreement with GEOS and GDAL."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import cKDTree

from analysis import outside
from analysis.bench.common import Report, timed
from analysis.tables import markdown
from dsnsim.coverage.occlusion import Occlusion
from dsnsim.coverage.watchers import coverage_table
from dsnsim.problem.setup import build_setup
from dsnsim.scenario.site.landscape import Landscape, Viewpoints
from dsnsim.scenario.site.obstacles import Obstacles

_PLOT_M = 40  # the side of the land that each building stands on
_RANGE_M = 100
_MOUNTED_SHARE = 0.25  # as in Helsinki
_REPEATS = 5


class Town:
    """As many sensors and as many targets as buildings, which are turned L-shapes. It lies in no special order."""

    def __init__(self, size: int) -> None:
        rng, across = np.random.default_rng(size), int(np.ceil(np.sqrt(size)))
        centres = (
            np.column_stack(np.divmod(rng.permutation(size), across)) + rng.uniform(0.4, 0.6, (size, 2))
        ) * _PLOT_M
        plan = np.array([-1 - 1j, 1 - 1j, 1, 0.2, 0.2 + 1j, -1 + 1j])
        corners = plan * (rng.uniform(6, 11, size) * np.exp(2j * np.pi * rng.random(size)))[:, None]
        corners = centres[:, None] + np.dstack([corners.real, corners.imag])
        self.corners, footprints = corners, Obstacles(shapely.polygons(corners))
        places = rng.uniform(0, across * _PLOT_M, (4 * size, 2))
        self.sensors, self.targets = places[~footprints.covers(places)][: 2 * size].reshape(2, size, 2)
        self.mounted = int(_MOUNTED_SHARE * size)
        walls = corners[: self.mounted, :2].mean(axis=1)
        self.sensors[: self.mounted] = walls + 0.05 * (centres[: self.mounted] - walls)
        pairs = cKDTree(self.sensors).sparse_distance_matrix(cKDTree(self.targets), _RANGE_M, output_type="ndarray")
        order = np.lexsort((pairs["j"], pairs["i"]))
        self.sensor, self.target = pairs["i"][order], pairs["j"][order]

    def fresh_footprints(self) -> np.ndarray:
        return shapely.polygons(self.corners)

    def by_dsnsim(self, footprints: np.ndarray) -> np.ndarray:
        """From the polygons on: mounting, the index and the lines."""
        obstacles = Obstacles(footprints)
        ends = [Viewpoints(xy, *obstacles.mount(xy, 1.0), np.zeros(len(xy))) for xy in (self.sensors, self.targets)]
        return Occlusion(Landscape(obstacles, None, *ends, None)).between(*ends)(self.sensor, self.target)

    def lines(self) -> np.ndarray:
        return shapely.linestrings(np.stack([self.sensors[self.sensor], self.targets[self.target]], axis=1))


def _by_shapely(footprints: np.ndarray, lines: np.ndarray) -> np.ndarray:
    clear = np.ones(len(lines), np.bool_)
    clear[shapely.STRtree(footprints).query(lines, predicate="intersects")[0]] = False
    return clear


def among_buildings() -> Report:
    warm = Town(100)
    warm.by_dsnsim(warm.fresh_footprints())  # load the kernel
    towns = {size: Town(size) for size in (1000, 10_000, 100_000)}
    seconds: dict[int, list[float]] = {size: [] for size in towns}
    clear = {}
    for _ in range(_REPEATS):  # in turn, so that a slow minute falls on every size
        for size, town in towns.items():
            # Each timing is of as much work, since the least of short ones would dodge the noise that long ones meet.
            copies = [town.fresh_footprints() for _ in range(max(towns) // size)]
            taken_s, answers = timed(lambda town=town, copies=copies: list(map(town.by_dsnsim, copies)))
            seconds[size].append(taken_s / len(copies))
            clear[size] = answers[0]
    own_s = {size: min(times) for size, times in seconds.items()}
    town = towns[10_000]
    footprints, lines = town.fresh_footprints(), town.lines()
    shapely_s, expected = timed(lambda: _by_shapely(footprints, lines), 3)
    in_the_open = town.sensor >= town.mounted
    # A line that only grazes a corner is clear to dsnsim, and meets the footprint to shapely.
    disputed = np.flatnonzero((clear[10_000] != expected) & in_the_open)
    inside_m = [shapely.length(shapely.intersection(lines[line], footprints)).sum() for line in disputed]
    only_graze = all(0 < length < 1e-3 for length in inside_m)
    rows = [
        [
            f"{size:,}",
            f"{len(towns[size].sensor):,}",
            f"{own_s[size]:.3f}",
            f"{own_s[size] / own_s[size // 10]:.1f}" if size // 10 in own_s else "",
            f"{shapely_s:.3f}" if size == 10_000 else "",
        ]
        for size in towns
    ]
    header = ["Sensors, targets and buildings", "Lines", "dsnsim, s", "Times the row above", "shapely, s"]
    targets = {
        "sight for 10,000 takes no longer than shapely's indexed query": own_s[10_000] <= shapely_s,
        "10,000 cost at most twelve times 1,000": own_s[10_000] <= 12 * own_s[1000],
        "100,000 cost at most twelve times 10,000": own_s[100_000] <= 12 * own_s[10_000],
        f"in the open they differ only on grazes of under 1 mm ({len(disputed)} of {in_the_open.sum():,})": only_graze,
    }
    return Report(markdown(header, rows), targets)


def helsinki_agreement() -> tuple[int, int]:
    """Of the listed pairs with both ends outside the footprints: how many agree, and how many there are."""
    setup = build_setup(outside.helsinki({"sensors.range": 50.1}))
    site, seen = setup.site, coverage_table(setup.site, setup.coverage)
    listed = pd.read_csv(outside.DATA / "sites" / "helsinki_sight_50m.csv", dtype={"camera": str, "lamp": str})
    footprints = shapely.union_all(site.landscape.obstacles.footprints)
    for column, points in (("camera", site.sensors), ("lamp", site.targets)):
        inside = np.array(points.ids)[shapely.contains_xy(footprints, *points.xy.T)]
        listed = listed[~listed[column].isin(inside)]
    pairs = set(zip(seen["sensor"], seen["target"], strict=True))
    agree = [((row.camera, row.lamp) in pairs) == (row.inside_buildings_m == 0) for row in listed.itertuples()]
    return sum(agree), len(agree)


def volcano_agreement() -> tuple[int, int]:
    import rasterio

    with tempfile.TemporaryDirectory() as scratch:
        seen = build_setup(outside.volcano(Path(scratch))).coverage.utility.toarray()[0] > 0
    with rasterio.open(outside.DATA / "terrain" / "volcano_viewshed.tif") as viewshed:
        return int((seen == (viewshed.read(1).ravel() == 255)).sum()), len(seen)


def known_answers() -> Report:
    (pairs, of_pairs), (cells, of_cells) = helsinki_agreement(), volcano_agreement()
    rows = [
        ["Helsinki: cameras and lamps within 50 m, both outside the footprints", "GEOS", f"{pairs:,} of {of_pairs:,}"],
        ["The volcano: every cell, from a mast of 10 m", "GDAL's viewshed", f"{cells:,} of {of_cells:,}"],
    ]
    targets = {
        "every pair in Helsinki agrees": pairs == of_pairs,
        "99% of the volcano agrees": cells >= 0.99 * of_cells,
    }
    return Report(markdown(["Lines", "Against", "Agree"], rows), targets)
