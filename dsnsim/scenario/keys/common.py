"""What several groups of keys share: places, dates and the keys beside a file."""

import codecs
from datetime import date, datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BeforeValidator, Field, PlainSerializer, PlainValidator, field_validator

from dsnsim.core.units import quantity
from dsnsim.files.systems import LOCAL, system_named
from dsnsim.scenario.geography import LocalFrame
from dsnsim.scenario.keys.values import Section


class LatLon(NamedTuple):
    """A place on the Earth."""

    lat: float
    lon: float


def read_place(value: Any) -> tuple[float, float] | LatLon | str:
    if value in ("centre", "center"):
        return "centre"
    if isinstance(value, dict) and set(value) == {"lat", "lon"}:
        place = LatLon(quantity(value["lat"], ""), quantity(value["lon"], ""))
        if abs(place.lat) > 90 or abs(place.lon) > 180:
            raise ValueError("is not on Earth. Keep lat within ±90 and lon within ±180.")
        return place
    if isinstance(value, list | tuple) and len(value) == 2:
        return quantity(value[0], "m"), quantity(value[1], "m")
    raise ValueError('is not a place. Write [x, y], { lat = …, lon = … } or "centre".')


def plain_place(place: Any) -> Any:
    return place._asdict() if isinstance(place, LatLon) else place


def _local_time(value: Any) -> datetime:
    try:
        moment = datetime.fromisoformat(value.isoformat() if isinstance(value, date) else value.strip())
    except (ValueError, AttributeError):
        raise ValueError("is not a date. Write it as 2026-06-01T00:00:00.") from None
    if moment.tzinfo is not None:
        raise ValueError("names a time zone, but it is the site's local time. Leave the zone out.")
    return moment


LocalTime = Annotated[Any, PlainValidator(_local_time), PlainSerializer(lambda moment: moment.isoformat())]
Place = Annotated[Any, PlainValidator(read_place), PlainSerializer(plain_place)]
DateText = Annotated[str, BeforeValidator(lambda day: day.isoformat() if isinstance(day, date) else day)]


def one_of(section: Section, *keys: str, required: bool = False) -> None:
    given = [key for key in keys if getattr(section, key) is not None]
    if len(given) > 1:
        raise ValueError(f"has both {given[0]} and {given[1]}. Keep one.")
    if required and not given:
        raise ValueError(f"needs {' or '.join(keys)}. Add one.")


def _crs(value: Any) -> str:
    text = f"EPSG:{value}" if str(value).strip().isdecimal() else str(value).strip()
    if text.lower() == LOCAL:
        return LOCAL
    if not LocalFrame.is_definition(text) and system_named(text) is None:
        raise ValueError(f'is tied to no place on Earth. For plain metres, write "{LOCAL}".')
    return text


Crs = Annotated[str, BeforeValidator(_crs)]


class ReadingOptions(Section):
    """The keys beside any file."""

    columns: dict[str, str | int] | None = None
    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str) -> str:
        try:
            "a".encode(codecs.lookup(name).name)
        except (LookupError, ValueError):
            raise ValueError('is not a known encoding. Use a name such as "utf-8" or "cp1252".') from None
        return name


class PlaceOptions(ReadingOptions):
    """The keys beside a file of points or shapes."""

    crs: Crs | None = None
    layer: str | Annotated[list[str], Field(min_length=1)] | None = None


def only_beside_a_file(section: Any, file: str) -> None:
    given = [key for key in PlaceOptions.model_fields if getattr(section, key) is not None]
    if given and section.file is None:
        raise ValueError(f"has {given[0]}, which goes with {file}. Remove it.")


class FileKeys(ReadingOptions):
    """A table that may name a file."""

    file: str | None = None


class RequiredFile(FileKeys):
    """A table that must name a file."""

    file: str
