"""Each sensor's result at its place on the Earth, for a GIS."""

import json

import pandas as pd


def sensors_geojson(sensors: pd.DataFrame, summary: pd.DataFrame) -> bytes:
    parts = [sensors.drop(columns="device", errors="ignore"), summary.drop(columns="sensor")]
    return points_geojson(pd.concat(parts, axis=1))


def points_geojson(points: pd.DataFrame) -> bytes:
    lon, lat, table = points["lon"], points["lat"], points.drop(columns=["lon", "lat"])
    places = zip(lon.where(lon <= 180, lon - 360), lat, strict=True)
    rows = table.drop(columns=["x", "y"], errors="ignore").astype(object).where(table.notna(), None).to_dict("records")
    features = (
        {"type": "Feature", "geometry": {"type": "Point", "coordinates": place}, "properties": row}
        for place, row in zip(places, rows, strict=True)
    )
    lines = ",\n".join(json.dumps(feature, ensure_ascii=False, allow_nan=False) for feature in features)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'.encode()
