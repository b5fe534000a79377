"""The motes of a Cooja simulation as rows."""

from xml.etree.ElementTree import Element

from dsnsim.core.errors import InputError
from dsnsim.files.cells import Number, Reading
from dsnsim.files.xml_tree import xml_root, xml_text


def cooja_reading(content: bytes, name: str, encoding: str | None) -> Reading:
    root = xml_root(xml_text(content, name, encoding)[0], name)
    motes = [_fields(mote) for mote in root.iterfind("simulation//mote")]
    if not motes:
        raise InputError(f"{name}: is a Cooja simulation with no motes. Add some, and save it again.")
    for number in (number for number, mote in enumerate(motes, 1) if not (mote["x"] and mote["y"])):
        raise InputError(f"{name}, mote {number}: has no position. Place it, or remove it.")
    keys = ["id"] * any(mote["id"] for mote in motes) + ["x", "y"]
    keys += ["z"] * any(mote["z"].strip("-0.") for mote in motes)
    rows = [(0, [f"{key} (m)" if key in "xy" else key for key in keys])]
    rows += [(number, [mote[key] for key in keys]) for number, mote in enumerate(motes, 1)]
    note = f"{name}: only the motes' ids and positions were read, not their types or the radio medium."
    if reach := root.findtext("simulation/radiomedium/transmitting_range", "").strip():
        note += f" For its transmitting range, set network.range = {reach}."
    return Reading(lambda: iter(rows), "mote", notes=(note,))


def _fields(mote: Element) -> dict[str, str]:
    """Older versions write each coordinate as an element, and newer ones as an attribute of `pos`."""
    position = next(mote.iter("pos"), Element("pos"))
    fields = {key: position.get(key, mote.findtext(f"interface_config/{key}", "")).strip() for key in ("id", *"xyz")}
    return {key: text if key == "id" else Number(text) for key, text in fields.items()}
