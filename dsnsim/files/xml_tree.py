"""XML as a tree of elements. No entity is expanded, and no other file is opened."""

import codecs
import re
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from dsnsim.core.errors import InputError
from dsnsim.files.decoding import Guess, decode


def xml_text(content: bytes, name: str, encoding: str | None) -> tuple[str, Guess | None]:
    return decode(content, name, encoding or _declared_encoding(content))


def xml_root(text: str, name: str) -> Element:
    """Without namespaces, which files mix and forget to declare."""

    def refuse_entity(*_: Any) -> None:
        raise InputError(f"{name}: declares an XML entity, which is not expanded. Export it again without one.")

    builder, parser = TreeBuilder(), expat.ParserCreate("utf-8")
    parser.buffer_text = True
    parser.StartElementHandler = lambda tag, attributes: builder.start(tag.rpartition(":")[2], attributes)
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = refuse_entity
    try:
        parser.Parse(re.sub(r"\A(\s*)<\?xml.*?\?>", r"\1", text, flags=re.DOTALL).encode(), True)
    except expat.ExpatError as error:
        raise InputError(
            f"{name}, line {error.lineno}: is not valid XML ({expat.ErrorString(error.code)}). "
            "Correct it, or export it again."
        ) from None
    return builder.close()


def _declared_encoding(content: bytes) -> str | None:
    """Editors save in another encoding and leave the declaration, so valid UTF-8 or UTF-16 comes first."""
    declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", content[:200])
    try:
        content.decode()
    except UnicodeDecodeError:
        try:
            name = codecs.lookup(declared[1].decode()).name if declared else "utf"
            "a".encode(name)
        except LookupError:
            return None
        return None if name.startswith("utf") else name
    return None
