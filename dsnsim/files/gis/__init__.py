"""GIS files: points, shapes and rasters. These modules import shapely, so the rest imports them only on first use."""
