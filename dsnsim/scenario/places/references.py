"""Which coordinate system each file is in: the one that it states, the key `crs`, or the one that the site implies."""

from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from dsnsim.core.arrays import Floats
from dsnsim.core.errors import InputError
from dsnsim.files.rules import PRESENT, ReadingRules
from dsnsim.files.systems import LOCAL, WGS84, System, across_date_line, fits_degrees, local_unit_m, system_named

_SAME_PLACE_DEG = 1e-4  # about 10 m: two spellings of one system may shift its datum differently
_WIDEST_SITE_DEG = 18
_LARGEST_DETAIL_DEG = 0.05  # no building or raster cell is 5 km wide, or 5 cm


class Form(Enum):
    """What a file's coordinates turn out to be."""

    COLUMNS = auto()  # x and y, which are metres unless something says otherwise
    POINTS = auto()
    OUTLINE = auto()
    DETAIL = auto()  # footprints, or the cells of a raster


@dataclass
class Source:
    """One file's own coordinates."""

    name: str
    section: str
    form: Form
    xy: Floats
    system: System | None = None
    is_local: bool = False
    presumes_degrees: bool = False
    detail_size: float = 0.0  # of a typical footprint or cell
    rules: ReadingRules = PRESENT
    unit_m: float = 1.0  # of a site's own grid, by which `xy` has been multiplied

    @property
    def is_open(self) -> bool:
        return self.system is None and not self.is_local

    @property
    def span(self) -> float:
        is_cut = self.form is Form.POINTS and self.rules.crosses_date_line  # outlines come joined across it
        return float(np.ptp(across_date_line(self.xy, False) if is_cut else self.xy, axis=0).max())

    def seems_degrees(self, beside_metres: bool) -> bool:
        if self.form is Form.COLUMNS or not fits_degrees(self.xy).all():
            return False
        if self.form is Form.DETAIL:
            return self.detail_size < _LARGEST_DETAIL_DEG
        xy = across_date_line(self.xy, False) if self.rules.crosses_date_line else self.xy
        remoteness = float(np.hypot(*np.clip(0, xy.min(axis=0), xy.max(axis=0))))
        is_remote, is_fine = remoteness > 2 * self.span, bool((np.abs(self.xy - self.xy.round(2)) > 1e-9).any())
        if beside_metres:
            return is_remote and (is_fine or self.form is Form.OUTLINE) and 0 < self.span < 1
        return is_remote and self.span <= (_WIDEST_SITE_DEG if is_fine or self.presumes_degrees else 1)

    def take_system(self, stated: str | None, key: str | None, notes: list[str]) -> None:
        self.is_local = key == LOCAL
        keyed = system_named(key, self.rules) if key and not self.is_local else None
        try:
            own = system_named(stated, self.rules) if stated else None
        except ValueError as error:
            if key is None:
                cause = str(error).partition(". ")[0]
                raise InputError(f"{self.name}: its coordinate system {cause}. Set {self.section}.crs.") from None
            own = stated = None
        is_on_own_grid = self.rules.knows_every_length and not (own or keyed)
        if stated and is_on_own_grid and (unit_m := local_unit_m(stated) or 1) != 1:
            self.xy, self.unit_m, self.is_local = self.xy * unit_m, unit_m, True
            notes.append(f"{self.name}: is on a local grid whose unit is {unit_m:.7g} m, and was converted to metres.")
        if own and self.is_local:
            notes.append(
                f'{self.name}: states {own.name}, but was read as plain metres, as {self.section}.crs = "{key}".'
            )
        if self.is_local:
            return
        if own and keyed and not np.allclose(own.lat_lon(self.xy[:1]), keyed.lat_lon(self.xy[:1]), 0, _SAME_PLACE_DEG):
            raise InputError(
                f'{self.name}: states that it is in {own.name}, but {self.section}.crs = "{key}". '
                "Remove the key, or correct the file."
            )
        self.system = own if own and own.height_unit_m else keyed or own

    def lat_lon(self, notes: list[str]) -> Floats:
        assert self.system is not None
        lat_lon, system = self.system.lat_lon(self.xy), self.system
        way_out = f"Check {self.section}.crs, and that x is the easting or the longitude."
        for x, y in self.xy[~fits_degrees(lat_lon[:, ::-1])][:1]:
            raise InputError(f"{self.name}: ({x:.10g}, {y:.10g}) is not on Earth in {system.name}. {way_out}")
        lat, lon = lat_lon[0]
        is_at_home = system.is_meant_for(lat, lon)
        if system.is_projected and fits_degrees(self.xy).all() and self.span < 1:
            if not is_at_home or (self.span > 0 and self.seems_degrees(beside_metres=True)):
                raise InputError(
                    f"{self.name}: holds what look like degrees, but is said to be in {system.name} (see its crs). "
                    f"Correct the file's crs, or {self.section}.crs."
                )
        if system.lacks_datum:
            notes.append(
                f"{self.name}: its system names an ellipsoid but no known datum, so none was shifted, and it may lie "
                f"hundreds of metres off. Give it an EPSG code, or add +towgs84 to {self.section}.crs."
            )
        if not is_at_home:
            notes.append(
                f"{self.name}: lies at lat {lat:.4g}, lon {lon:.4g}, far from where {system.name} is used. {way_out}"
            )
        return lat_lon


def settle(sources: list[Source], degrees: list[Floats], has_own_frame: bool, notes: list[str]) -> None:
    """Give a system to each source that states none, or leave it in plain metres.

    `degrees`: the latitudes and longitudes of the tables that are placed by them.
    `has_own_frame`: a saved run, whose plain metres are on the Earth.
    """
    beside_metres = any(source.is_local or (source.is_open and source.form is Form.COLUMNS) for source in sources)
    for source in sources:
        if source.is_open and source.seems_degrees(beside_metres):
            _take_as_degrees(source, notes)
    known = [source for source in sources if source.system is not None]
    degrees = degrees + [source.system.lat_lon(source.xy[:1]) for source in known if source.system]
    for source in (source for source in sources if source.is_open):
        is_shape = source.form is not Form.COLUMNS
        if (
            is_shape
            and fits_degrees(source.xy).all()
            and any(_are_together(source.xy, at[:, ::-1], 1) for at in degrees)
        ):
            _take_as_degrees(source, notes)
        elif degrees and not has_own_frame:
            _borrow(source, known, notes)
        elif is_shape and (source.presumes_degrees or np.abs(source.xy).max() > 1e5):
            notes.append(
                f"{source.name}: states no coordinate system, and was read as plain metres. "
                f'Set {source.section}.crs to its EPSG code, or to "{LOCAL}" if that is right.'
            )


def _take_as_degrees(source: Source, notes: list[str]) -> None:
    source.system = system_named(WGS84)
    if not source.presumes_degrees:
        notes.append(
            f"{source.name}: states no coordinate system, and was read as longitude and latitude. "
            f'If that is wrong, set {source.section}.crs, to "{LOCAL}" for plain metres.'
        )


def _borrow(source: Source, known: list[Source], notes: list[str]) -> None:
    """Coordinates that fall among those of a projected file are in its system."""
    for other in known:
        if other.system and other.system.is_projected and _are_together(source.xy, other.xy, max(other.span, 1000)):
            source.system = other.system
            notes.append(
                f"{source.name}: states no coordinate system, and was read in that of {other.name}, "
                f"{other.system.name}. If that is wrong, set {source.section}.crs."
            )
            return
    if source.form is not Form.COLUMNS:  # for those, the caller knows better advice
        raise InputError(
            f"{source.name}: states no coordinate system, but the rest of the site has one. "
            f'Set {source.section}.crs to its EPSG code, or to "{LOCAL}" for the metres of the site\'s own maps.'
        )


def _are_together(one: Floats, other: Floats, widest_gap: float) -> bool:
    return bool(
        np.maximum(one.min(axis=0) - other.max(axis=0), other.min(axis=0) - one.max(axis=0)).max() <= widest_gap
    )
