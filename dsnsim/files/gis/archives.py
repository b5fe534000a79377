"""The GIS files in a zip archive. Nothing is unpacked to disk."""

import io
import zipfile
from collections.abc import Collection
from pathlib import PurePosixPath

from dsnsim.core.errors import InputError
from dsnsim.core.wording import listing
from dsnsim.files.options import SizeLimits


def members(content: bytes, name: str, suffixes: Collection[str], limits: SizeLimits) -> dict[PurePosixPath, bytes]:
    """Those with one of the suffixes, of which there must be some."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        entries = {PurePosixPath(entry.filename.replace("\\", "/")): entry for entry in archive.infolist()}
        entries = {path: entry for path, entry in entries.items() if not (entry.is_dir() or _is_litter(path))}
        wanted = {path: entry for path, entry in entries.items() if path.suffix.lower() in suffixes}
        unpacked = sum(entry.file_size for entry in wanted.values())
        limits.enforce("file_bytes", unpacked, f"{name}: unpacks to {{}} bytes", "Clip it to the site")
        # No more is unpacked than an entry declares.
        found = {path: archive.open(entry).read(entry.file_size + 1) for path, entry in wanted.items()}
    except InputError:
        raise
    except Exception as error:  # a damaged archive raises anything from KeyError to a zlib error
        raise InputError(f"{name}: is a zip archive that cannot be read ({error}). Fetch or pack it again.") from None
    if not found:
        held = listing([path.name for path in entries]) or "nothing"
        raise InputError(f"{name}: is a zip archive that holds {held}. Unpack it, and name the file inside.")
    return found


def _is_litter(path: PurePosixPath) -> bool:
    """What macOS adds to an archive."""
    return "__MACOSX" in path.parts or path.name.startswith("._")
