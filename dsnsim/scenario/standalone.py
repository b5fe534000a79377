"""A scenario rewritten so that it and a few clean tables repeat a run exactly."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dsnsim.core.spreadsheet import csv_bytes
from dsnsim.files.systems import LOCAL
from dsnsim.files.windows import looks_like_windows
from dsnsim.scenario.document import Scenario, assemble, plain_settings, with_code
from dsnsim.scenario.keys.common import PlaceOptions
from dsnsim.scenario.keys.settings import Settings
from dsnsim.scenario.keys.site import MAINS
from dsnsim.scenario.own_models import models_of
from dsnsim.scenario.site.arrays import Region, SensorSet, Site, TargetSet
from dsnsim.scenario.site.series import Outages, SurvivalCurve
from dsnsim.scenario.site.terrain import Terrain
from dsnsim.scenario.stored import FOLDED_COLUMN, SENSOR_COLUMNS

_ASKED_FOR = {"age": "age_s", "status": "status"}  # no header alone brings these in


def _sensor_table(sensors: SensorSet) -> pd.DataFrame:
    table = sensors.frame()
    if FOLDED_COLUMN in table:
        table["battery"] = table["battery"].astype(object).mask(table.pop(FOLDED_COLUMN), MAINS)
    return table


def _columns_to_ask_for(targets: TargetSet) -> dict[str, str]:
    """Those that their headers do not prove."""
    needs = {"weight": targets.weight is not None, "hours": not all(map(looks_like_windows, set(targets.hours or ())))}
    needs["detection"] = targets.detection is not None
    return {name: name for name, is_needed in needs.items() if is_needed}


def _outline_table(shapes: Any) -> pd.DataFrame:
    from dsnsim.files.gis.outlines import exact_wkt

    return pd.DataFrame({"wkt": list(map(exact_wkt, shapes))})


def _geotiff(terrain: Terrain) -> bytes:
    from dsnsim.files.gis.raster import geotiff_bytes

    return geotiff_bytes(terrain.heights_m, terrain.placing, terrain.system.definition if terrain.system else None)


def _links_go_by_height(settings: Settings) -> bool:
    terrain, obstacles = settings.terrain, settings.obstacles
    return bool((terrain and terrain.blocks_links) or (obstacles and obstacles.blocks_links and obstacles.has_heights))


def standalone(scenario: Scenario, site: Site, lists_cells: bool = False) -> Scenario:
    """With `lists_cells` a grid becomes a table too, so that each cell keeps its demand."""
    settings = scenario.settings
    written = plain_settings(settings)
    for unused in ("study", "candidates"):
        written.pop(unused, None)
    written.get("models", {}).pop("deployment", None)  # the table of sensors keeps its answer
    files: dict[str, bytes] = {}
    sensor_ids = np.array(site.sensors.ids, object)

    def attach(section: dict[str, Any], name: str, table: pd.DataFrame, *replaced: str, key: str = "file") -> None:
        for outdated in (*PlaceOptions.model_fields, "layout", *replaced):
            section.pop(outdated, None)
        section[key], files[name] = name, csv_bytes(table)

    attach(written["sensors"], "sensors.csv", _sensor_table(site.sensors), "count", "near_targets", "ranges")
    for name, header in _ASKED_FOR.items():
        if SENSOR_COLUMNS[header].values(site.sensors) is not None:
            written["sensors"].setdefault("columns", {})[name] = header
    for device in written.get("devices", {}).values():  # the table has what these drew
        device.pop("share", None)
        if (mix := device.pop("ranges", None)) and settings.sensors.levels:  # or it would take those levels
            device["range"] = mix[0]["range"]
    # A grid is kept as one, since its cells are merged and drawn as an area.
    if "targets" in written and (settings.targets.grid is None or lists_cells):
        attach(written["targets"], "targets.csv", site.targets.frame(), "count", "grid")
        if asked := _columns_to_ask_for(site.targets):
            written["targets"]["columns"] = asked
    if site.hours is not None and site.hours.sky is not None:  # it may have come from a weather file
        written["utc_offset"] = site.hours.sky.utc_offset_h
    if site.frame is not None:
        written["sensors"]["crs"] = site.frame.definition
    if site.ground is not None and site.ground.boundary is not None:
        attach(written["field"], "boundary.csv", _outline_table([site.ground.boundary]), key="boundary")
        written["field"]["crs"] = LOCAL
    elif site.field is not None:
        written["field"] = site.field.model_dump(mode="json")
    if (landscape := site.landscape) is not None and landscape.obstacles is not None:
        table, height_m = _outline_table(landscape.obstacles.shapes), landscape.obstacles.height_m
        attach(written["obstacles"], "obstacles.csv", table if height_m is None else table.assign(height=height_m))
        written["obstacles"] |= {"crs": LOCAL} | ({} if height_m is None else {"columns": {"height": "height"}})
    if landscape is not None and landscape.terrain is not None:
        files["terrain.tif"] = _geotiff(landscape.terrain)
        crs = LOCAL if landscape.terrain.system is None else landscape.terrain.system.definition
        written["terrain"] |= {"file": "terrain.tif", "crs": crs, "unit": "m"}
    stations = landscape.stations if landscape and _links_go_by_height(settings) else None
    if stations is not None and settings.network is not None and settings.network.file is not None:
        table = pd.DataFrame(stations.xy, columns=["x (m)", "y (m)"]).assign(height=stations.height_m)
        attach(written["network"], "stations.csv", table, key="base_station")
    elif site.stations is not None:
        kept = {key: value for key, value in written["network"].items() if key not in PlaceOptions.model_fields}
        written["network"] = kept | {"base_station": site.stations.tolist()}
    if (rows := site.coverage) is not None and "coverage" in written:
        pairs = {"sensor": sensor_ids[rows.sensor], "target": np.array(site.targets.ids, object)[rows.target]}
        table = pd.DataFrame(pairs | {"direction": rows.direction, "utility": rows.utility})
        attach(written["coverage"], "coverage.csv", table)
    for number, data in enumerate(site.failure_data):
        section = written["failures"][number]
        if isinstance(data, Region):
            section["centre"] = list(data)
        elif isinstance(data, SurvivalCurve):
            attach(section, f"failures-{number}.csv", pd.DataFrame({"time": data.time_s, "alive": data.alive}))
        elif isinstance(data, Outages) and "file" in section:
            end = np.where(np.isinf(data.end_s), np.nan, data.end_s)
            table = pd.DataFrame({"sensor": sensor_ids[data.sensor], "start": data.start_s, "end": end})
            attach(section, f"failures-{number}.csv", table, "start")
    if site.harvest is not None and "file" in written["harvest"]:
        table = pd.DataFrame({"time": site.harvest.start_s, "power": site.harvest.power_w})
        restart = written["harvest"]["restart"]
        written["harvest"] = {"restart": restart, "kind": "trace", "scale": 1.0, "period": site.harvest.period_s}
        attach(written["harvest"], "harvest.csv", table)
    needed = [model for model in models_of(scenario) if model.kind != "deployment"]
    return with_code(assemble("scenario.toml", written, Path.cwd(), files), needed)
