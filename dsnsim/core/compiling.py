"""How hot loops are compiled and cached.

Kernels allocate nothing: their callers pass workspace. That lets numba drop reference counting, which
otherwise costs more than the work of a small operator that takes a tuple of arrays.
"""

import hashlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial, wraps
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.core.caching import FunctionCache
from numba.extending import overload

Function = TypeVar("Function", bound=Callable[..., Any])

# Makes an unsigned index fit to share a variable with -1.
signed = cast(Callable[[Any], int], np.int64)

_LONGEST_WAIT_S = 120  # for another process to compile a kernel; it may have been suspended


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


def _wait_for_lock(path: Path, held: ExitStack) -> None:
    """Lock a file until `held` closes or the process dies. Where that cannot be done, go on without."""
    with suppress(ImportError, OSError):
        import fcntl

        file, deadline = held.enter_context(path.open("ab")), time.monotonic() + _LONGEST_WAIT_S
        while time.monotonic() < deadline:
            with suppress(BlockingIOError):
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                return
            time.sleep(0.02)


class _ForgivingCache(FunctionCache):
    """A cache only saves time, so a file that is damaged or cannot be written must not stop a run.

    Of the processes that miss a kernel together, one compiles it and the others wait to load it.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._lock_name = f"{function.__qualname__}.lock"
        self._held = ExitStack()

    def compile_and_unlock(self, compile_and_save: Callable[[Any], Any], sig: Any) -> Any:
        with self._held:
            return compile_and_save(sig)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (loaded := self._load_if_sound(sig, target_context)) is not None:
            return loaded
        _wait_for_lock(Path(self.cache_path, self._lock_name), self._held)
        return self._load_if_sound(sig, target_context)

    def _load_if_sound(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()  # so that the kernel is saved afresh
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index first
            super().save_overload(sig, data)


def _compile(function: Function, **options: Any) -> Function:
    # numba names cache files by the qualified name, and would miss a changed callee in another file.
    function.__qualname__ += "_" + _fingerprint(function.__module__)
    options |= {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "nogil": True}
    entry = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # no writable cache folder
        entry._cache = _ForgivingCache(function)  # what cache=True does with numba's own
        entry.compile = partial(entry._cache.compile_and_unlock, entry.compile)

    @wraps(function)
    def call(*arguments: Any) -> Any:
        return entry(*arguments)

    # Other kernels get a version of their own: one that need not unpack Python objects, nor be
    # compiled again for each constant argument. That halves the time spent compiling.
    overload(call, jit_options=options, strict=False)(lambda *arguments: function)
    return cast(Function, call)


def kernel(function: Function) -> Function:
    return _compile(function)


def inlined(function: Function) -> Function:
    """A kernel so small that a call would cost more than its body."""
    return _compile(function, forceinline=True)


def vectorised(function: Function) -> Function:
    """An inlined kernel whose sums may be reordered, so that they use SIMD."""
    return _compile(function, forceinline=True, fastmath={"reassoc", "nsz"})


@contextmanager
def compile_clock() -> Iterator[Callable[[], float]]:
    """Yields a function that tells the seconds spent so far in compiling or loading kernels."""
    listener = event.TimingListener()
    with event.install_listener("numba:compiler_lock", listener):
        yield lambda: listener.duration if listener.done else 0.0


@contextmanager
def work_clock() -> Iterator[Callable[[], float]]:
    """Yields a function that tells the seconds spent so far on anything else."""
    started = time.perf_counter()
    with compile_clock() as compiling_s:
        yield lambda: time.perf_counter() - started - compiling_s()


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._pending = [announce]

    def on_start(self, started: Any) -> None:
        if self._pending and started.data["dispatcher"].__module__.startswith("dsnsim."):
            self._pending.pop()()

    def on_end(self, ended: Any) -> None:
        pass


@contextmanager
def announcing_compiles(announce: Callable[[], None]) -> Iterator[None]:
    """Call `announce` the first time that a kernel is not found in the cache."""
    with event.install_listener("numba:compile", _FirstCompile(announce)):
        yield
