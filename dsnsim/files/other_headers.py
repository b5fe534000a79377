"""Headers of other languages and standards. They never displace those of headers.py."""

import re
from itertools import product

from dsnsim.core.units import compass_heading
from dsnsim.files.headers import TableLayout
from dsnsim.files.table import Table, is_blank


def _combined(prefixes: str, stems: str, suffixes: str) -> str:
    """Each stem alone first, as the surest."""
    affixes = product(["", *prefixes.split()], ["", *suffixes.split()])
    return " ".join(prefix + stem + suffix for prefix, suffix in affixes for stem in stems.split())


_OF_DEGREES = "decimal dec dd gps geo wgs84 site station location camera sensor node"
_IN_DEGREES = "dd dec decimal decimaldegrees deg dms gms wgs84"
_OF_METRES = "location loc coordenada coordenadas coordinate coord utm node sensor mote"
_IN_METRES = "location loc cord coords koord utm"
# Those after "?" have everyday meanings too.
_POSITIONS = {
    "lat": _combined(_OF_DEGREES, "lat latitude latitud", f"{_IN_DEGREES} y n s north south norte sur sul")
    + " verbatimlatitude latitudine breitengrad breite geobreite geographischebreite breedtegraad широта 纬度 緯度",
    "lon": _combined(_OF_DEGREES, "lon long lng longitude longitud", f"{_IN_DEGREES} x e w o east west este oeste")
    + " verbatimlongitude longitudine langengrad laengengrad geolaenge geographischelange lengtegraad"
    + " lange laenge долгота 经度 経度",
    "x": _combined(_OF_METRES, "x easting este leste", _IN_METRES) + " ostwert ? east e ost",
    "y": _combined(_OF_METRES, "y northing norte", _IN_METRES) + " nordwert ? north n nord",
}
_IDS = (
    "locationid stationid siteid occurrenceid eventid osmid identificador identifiant codigo "
    "station site estacion estacao punto ponto nombre nome nom"
)
_PROPERTIES = {
    "range": "alcance portee reichweite portata",
    "fov": "campodevision campodevisao angulodevision angulodevisao champdevision sichtfeld offnungswinkel",
    "heading": "azimut azimute acimut orientacion orientacao rumbo blickrichtung ausrichtung",
    "battery": "bateria batterie batteria",
    "demand": "demanda",
    "priority": "prioridad prioridade priorite prioritat",
}


def with_other_headers(layout: TableLayout) -> TableLayout:
    """For a file whose positions have no usual header."""
    more = {name: f"{layout.names[name]} {words}".split() for name, words in (_POSITIONS | {"id": _IDS}).items()}
    return layout._replace(names={**layout.names, **{name: " ".join(dict.fromkeys(more[name])) for name in more}})


def admit_other_headers(table: Table, layout: TableLayout) -> None:
    """Such a column may hold words of its language, which are not read. Then it stays unused."""
    for name, words in _PROPERTIES.items():
        if name not in layout.names or name in table or name in table.mapped:
            continue
        for column in table.unused_columns(words.split())[:1]:
            cells = [cell for cell in table.cells_at(column.position) if not is_blank(cell)]
            mapping = f"{table.section}.columns.{name}"
            if cells and all(_is_readable(cell, name) for cell in cells):
                is_german = column.header.endswith(("(Grad)", "[Grad]"))  # degrees, and not the gradians of "grad"
                table.admit(name, column._replace(unit="deg") if is_german else column)
                table.notes.append(
                    f'{table.name}: "{column.header}" was read as {name}. To leave it out, set {mapping} = "".'
                )
            elif cells:
                table.notes.append(
                    f'{table.name}: "{column.header}" is not used, as it holds words. If it gives the {name}, '
                    "write it in numbers."
                )


def _is_readable(cell: str, name: str) -> bool:
    return bool(re.match(r"[-+]?[.,]?\d", cell)) or (name == "heading" and compass_heading(cell) is not None)
