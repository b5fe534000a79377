"""The rules by which a file is read. A user's file that an earlier release stored keeps that release's reading."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class ReadingRules:
    """Each is true today. A change to how a file that was accepted is read adds one, which older releases lack."""

    release: str | None = None  # None for today's
    reads_gis_points: bool = True  # points may come from a GIS file or a column of WKT
    knows_newer_headers: bool = True
    admits_extra_columns: bool = True  # devices, draws, harvest factors and hours
    reads_cells_as_shown: bool = True  # in a workbook
    doubts_code_pages: bool = True
    doubts_metres: bool = True  # an x and y that look like degrees
    merges_look_alikes: bool = True
    reads_radians: bool = True
    reads_decibels: bool = True  # as logarithms, and not as a factor
    recognises_dates: bool = True  # written as numbers, or of a typical year
    heeds_statements: bool = True  # a table's own word on its system and hemisphere
    interprets_tags: bool = True  # OpenStreetMap's, cameras' aims, and other languages' headers
    finds_problems: bool = True  # in a log of deployments, where they are the outages
    checks_angles: bool = True
    checks_column_keys: bool = True  # beside a file of shapes
    refuses_tangles: bool = True
    crosses_date_line: bool = True
    bends_long_edges: bool = True
    tells_datums_apart: bool = True
    knows_every_length: bool = True  # as the unit of a local grid or of heights


PRESENT = ReadingRules()
_OF_0_3 = ReadingRules(
    "0.3",
    heeds_statements=False,
    interprets_tags=False,
    finds_problems=False,
    checks_angles=False,
    checks_column_keys=False,
    refuses_tangles=False,
    crosses_date_line=False,
    bends_long_edges=False,
    tells_datums_apart=False,
    knows_every_length=False,
)
_OF_0_1 = replace(
    _OF_0_3,
    release="0.1",
    reads_gis_points=False,
    knows_newer_headers=False,
    admits_extra_columns=False,
    reads_cells_as_shown=False,
    doubts_code_pages=False,
    doubts_metres=False,
    merges_look_alikes=False,
    reads_radians=False,
    reads_decibels=False,
    recognises_dates=False,
)


def rules_of_release(release: str) -> ReadingRules:
    """`release` is such as "0.3"."""
    return {"0.1": _OF_0_1, "0.2": _OF_0_3, "0.3": _OF_0_3}.get(release, PRESENT)
