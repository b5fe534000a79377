"""All that touches numba. `core/compiling.py` imports it when the first kernel is called."""

import time
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import overload

_LONGEST_WAIT_S = 120  # for another process to compile a kernel; it may have been suspended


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
            # numba would first import all that it can compile, which takes longer than loading a run's kernels.
            rtsys.initialize(target_context)
            return self._load_overload(sig, target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            with suppress(OSError):
                self.flush()  # so that the kernel is saved afresh
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # saving reads the index first
            super().save_overload(sig, data)


def entry_from_python(function: Callable[..., Any], options: dict[str, Any]) -> Callable[..., Any]:
    entry = numba.njit(**options)(function)
    with suppress(RuntimeError, OSError):  # no writable cache folder
        entry._cache = _ForgivingCache(function)  # what cache=True does with numba's own
        entry.compile = partial(entry._cache.compile_and_unlock, entry.compile)
    return entry


def let_kernels_call(name: Callable[..., Any], function: Callable[..., Any], options: dict[str, Any]) -> None:
    """They get a version of their own, which need not unpack Python objects nor be compiled for each constant argument.

    That halves the time spent compiling.
    """
    overload(name, jit_options=options, strict=False)(lambda *arguments: function)


class _Misses(event.Listener):
    """Hears when numba must compile one of our kernels."""

    def __init__(self, on_miss: Callable[[], None]) -> None:
        self._on_miss = on_miss

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].__module__.startswith("dsnsim."):
            self._on_miss()

    def on_end(self, ended: Any) -> None:
        pass


def watch(on_miss: Callable[[], None]) -> Callable[[], float]:
    """Call `on_miss` whenever a kernel must be compiled. Returns a clock of the time spent compiling or loading."""
    timer = event.TimingListener()
    event.register("numba:compiler_lock", timer)
    event.register("numba:compile", _Misses(on_miss))
    return lambda: timer.duration if timer.done else 0.0
