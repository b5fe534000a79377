"""How hot loops are marked for compiling. numba is imported only when one of them is called.

Kernels allocate nothing: their callers pass workspace. That lets numba drop reference counting, which
otherwise costs more than the work of a small operator that takes a tuple of arrays.
"""

import hashlib
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

Function = TypeVar("Function", bound=Callable[..., Any])

# Makes an unsigned index fit to share a variable with -1.
signed = cast(Callable[[Any], int], np.int64)
# Spares an index numba's check for negative ones, which tells in the tightest loops.
unsigned = cast(Callable[[Any], int], np.uint64)


@cache
def _fingerprint(module_name: str) -> str:
    """A hash of a module's source and of the project modules whose kernels or tuples it imports."""
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(module.__file__ or "").read_bytes())
    homes = {str(getattr(value, "__module__", "")) for value in vars(module).values()}
    for home in sorted(homes - {module_name}):
        if home.startswith("dsnsim."):
            digest.update(_fingerprint(home).encode())
    return digest.hexdigest()[:10]


class _Compiler:
    """Hands kernels to numba on their first call, and keeps the time that this takes."""

    def __init__(self) -> None:
        self.waiting: list[tuple[Callable[..., Any], Callable[..., Any], dict[str, Any]]] = []  # unknown to numba yet
        self.announcements: list[Callable[[], None]] = []
        self._numba_s: Callable[[], float] | None = None
        self._own_s = 0.0
        self._lock = threading.Lock()

    def entry(self, function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
        with self._lock:
            started = time.perf_counter()
            from dsnsim.core import jit

            self._numba_s = self._numba_s or jit.watch(self._announce)
            while self.waiting:
                jit.let_kernels_call(*self.waiting.pop())
            entry = jit.entry_from_python(function, options)
            self._own_s += time.perf_counter() - started
        return entry

    def spent_s(self) -> float:
        return 0.0 if self._numba_s is None else self._own_s + self._numba_s()

    def _announce(self) -> None:
        while self.announcements:
            self.announcements.pop()()


_COMPILER = _Compiler()


def _compile(function: Function, **options: Any) -> Function:
    # numba names cache files by the qualified name, and would miss a changed callee in another file.
    function.__qualname__ += "_" + _fingerprint(function.__module__)
    options |= {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
    entry: Callable[..., Any] | None = None

    @wraps(function)
    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is None:
            entry = _COMPILER.entry(function, options)
        return entry(*arguments)

    _COMPILER.waiting.append((call, function, options))
    return cast(Function, call)


def kernel(function: Function) -> Function:
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel so small that a call would cost more than its body."""
    return _compile(function, forceinline=True)


def vectorised(function: Function) -> Function:
    """An inlined kernel whose sums may be reordered, so that they use SIMD.

    The order then depends on the processor, so it must add up only whole numbers, whose sum is exact.
    """
    return _compile(function, forceinline=True, fastmath={"reassoc", "nsz"})


def compile_clock() -> float:
    """The seconds that this process has spent in compiling or loading kernels."""
    return _COMPILER.spent_s()


def work_clock() -> float:
    """A clock in seconds that stands still meanwhile."""
    return time.perf_counter() - _COMPILER.spent_s()


@contextmanager
def announcing_compiles(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` the first time that a kernel is not found in the cache."""
    _COMPILER.announcements.append(announce)
    try:
        yield
    finally:
        _COMPILER.announcements.clear()
