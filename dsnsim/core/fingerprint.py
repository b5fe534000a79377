"""A short name for a user's class, object or function, which changes with whatever it can be seen to depend on."""

import dis
import hashlib
import sys
import sysconfig
import uuid
from collections.abc import Iterator, Mapping
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

# What Python keeps in a class for itself, some of it only after the class has been used or copied.
_BOOKKEEPING = {"__dict__", "__weakref__", "__slotnames__", "__doc__", "__module__", "__firstlineno__", "_abc_impl"}


def fingerprint(thing: Any) -> str:
    """Of its code and state, the globals and closures that the code names, and the user's modules that those reach.

    It is the same in every process. An installed library counts by its version and source. Files that the code opens
    and the environment are not seen, so equal fingerprints make equal behaviour likely, and do not prove it.
    """
    try:
        return _Hasher().digest(thing).hex()[:16]
    except RecursionError:
        return uuid.uuid4().hex[:16]  # too deep to tell, so it equals no other


def _is_users(name: str | None, file: str | None) -> bool:
    """Whether a module is neither dsnsim, nor Python's own, nor an installed library."""
    package = (name or "").partition(".")[0]
    if package in ("dsnsim", "__main__") or file is None:
        return package != "dsnsim" and package not in sys.stdlib_module_names
    path = Path(file)
    is_installed = {"site-packages", "dist-packages"} & set(path.parts)
    return not (is_installed or path.is_relative_to(sysconfig.get_path("stdlib")) or file in ("built-in", "frozen"))


def _source(file: str | None) -> bytes | None:
    """Workers import the file, which may be newer than what this process holds."""
    try:
        return Path(file or "").read_bytes()
    except OSError:
        return None


def _named(code: CodeType, *operations: str) -> set[str]:
    """By these operations, in the code and in the functions within it."""
    inner = (_named(each, *operations) for each in code.co_consts if isinstance(each, CodeType))
    return {step.argval for step in dis.get_instructions(code) if step.opname in operations}.union(*inner)


def _imported_on_use(function: FunctionType) -> Iterator[Any]:
    own_package = (function.__module__ or "").partition(".")[0]
    names = {name.partition(".")[0] for name in _named(function.__code__, "IMPORT_NAME")}
    for name in sorted(names | {own_package} if names and function.__globals__.get("__package__") else names):
        try:
            spec = find_spec(name)
        except (ImportError, ValueError):
            continue
        if spec is not None and _is_users(name, spec.origin):
            files = [file for folder in spec.submodule_search_locations or () for file in Path(folder).rglob("*.py")]
            yield sys.modules.get(name), [_source(file) for file in sorted(map(str, files)) or [str(spec.origin)]]


class _Hasher:
    """Digests what an object reaches, each thing once."""

    def __init__(self) -> None:
        self._seen: dict[int, tuple[Any, bytes]] = {}  # the object is kept, so that its id is not used again

    def digest(self, thing: Any) -> bytes:
        if type(thing) in (type(None), bool, int, float, complex, str):
            return hashlib.sha256(ascii(hex(thing) if type(thing) is int else thing).encode()).digest()
        if isinstance(thing, bytes | bytearray):
            return hashlib.sha256(thing).digest()
        if id(thing) not in self._seen:
            self._seen[id(thing)] = thing, b"itself"
            if isinstance(thing, set | frozenset):  # their order differs between processes
                parts = sorted(map(self.digest, thing))
            else:
                parts = [self.digest(part) for part in self._parts(thing)]
            self._seen[id(thing)] = thing, hashlib.sha256(b"".join([type(thing).__name__.encode(), *parts])).digest()
        return self._seen[id(thing)][1]

    def _parts(self, thing: Any) -> Any:
        if type(thing) in (list, tuple):
            return thing
        if type(thing) in (dict, MappingProxyType):
            return list(thing.items())
        if isinstance(thing, np.ndarray):
            return str(thing.dtype), thing.shape, thing.tolist() if thing.dtype.hasobject else thing.tobytes()
        if isinstance(thing, CodeType):
            return thing.co_code, thing.co_names, thing.co_consts
        if isinstance(thing, ModuleType):
            return _module_parts(thing)
        if isinstance(thing, type | FunctionType):
            return _definition_parts(thing)
        if isinstance(thing, property):
            return thing.fget, thing.fset
        if isinstance(thing, cached_property):
            return [thing.func]
        return _object_parts(thing)


def _module_parts(module: ModuleType) -> list[Any]:
    name, file = module.__name__, vars(module).get("__file__")
    if not _is_users(name, file):
        return [name, str(getattr(sys.modules.get(name.partition(".")[0]), "__dict__", {}).get("__version__"))]
    return [_source(file), {key: value for key, value in vars(module).items() if not key.startswith("__")}]


def _definition_parts(thing: type | FunctionType) -> list[Any]:
    names: Mapping[str, Any] = getattr(thing, "__globals__", {})
    home = names.get("__name__", thing.__module__)
    module = sys.modules.get(home)
    file = getattr(module, "__file__", None)
    if not _is_users(home, file):
        wrapped = vars(thing).get("__wrapped__") if isinstance(thing, FunctionType) else None
        return [module, _source(file), thing.__qualname__, wrapped]
    source = None if home == "__main__" else _source(file)  # a script also holds the call, which may ask for more runs
    if isinstance(thing, type):
        return [source, thing.__bases__, {key: value for key, value in vars(thing).items() if key not in _BOOKKEEPING}]
    used = sorted(_named(thing.__code__, "LOAD_GLOBAL", "LOAD_NAME") & names.keys())
    cells = [cell.cell_contents for cell in thing.__closure__ or () if cell != type(cell)()]  # but the empty
    defaults = thing.__defaults__, thing.__kwdefaults__
    return [source, thing.__code__, defaults, vars(thing), cells, [names[n] for n in used], *_imported_on_use(thing)]


def _object_parts(thing: Any) -> list[Any]:
    try:
        if not _is_users(kind := type(thing).__module__, getattr(sys.modules.get(kind), "__file__", None)):
            if (wrapped := getattr(thing, "__wrapped__", None)) is not None:  # static, cached or compiled
                return [wrapped]
        reduced = thing.__reduce_ex__(4)
        if isinstance(reduced, str):
            return [reduced]
        return [type(thing), *(list(part) if isinstance(part, Iterator) else part for part in reduced)]
    except Exception:  # what cannot be pickled, such as an open file, fails in any way that it likes
        return [type(thing), getattr(thing, "__dict__", None)]
