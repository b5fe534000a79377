"""Tell one dsnsim from another."""

import hashlib
import platform
from functools import cache
from pathlib import Path

__version__ = "0.5.0"

_PACKAGE = Path(__file__).parents[1]


@cache
def source_digest() -> str:
    """Two installs from git can share a version number and still give different results."""
    digest = hashlib.sha256()
    for name in sorted(path.relative_to(_PACKAGE).as_posix() for path in _PACKAGE.rglob("*.py")):
        if all(part.isidentifier() for part in name.removesuffix(".py").split("/")):  # not an editor's copy
            digest.update(name.encode() + (_PACKAGE / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:8]


@cache
def versions() -> dict[str, str]:
    """What a result records of the software and the machine that made it."""
    from importlib.metadata import version

    from llvmlite.binding import get_host_cpu_name  # type: ignore[import-untyped]

    libraries = {name: version(name) for name in ("numpy", "scipy", "numba", "simpy", "networkx", "highspy")}
    # The last bits of some functions differ between processors, and a tie may then fall the other way.
    machine = f"{platform.system()} {platform.machine()} {get_host_cpu_name()}"
    return {"dsnsim": __version__, "python": platform.python_version(), **libraries, "machine": machine}
