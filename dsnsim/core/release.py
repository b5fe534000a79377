"""Tell one dsnsim from another."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]


@cache
def source_digest() -> str:
    """Two installs from git can share a version number and still give different results."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):  # not an editor's copy
            digest.update(name.encode() + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]
