"""Array types, the moves that every compressed-row table needs, and guards against writing."""

import dataclasses
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]
Value = TypeVar("Value")

NO_INDICES: Ints = np.empty(0, np.int64)


def row_starts(rows: Ints, row_count: int) -> Ints:
    """Where each row begins once the entries are sorted by `rows`."""
    starts = np.zeros(row_count + 1, np.int64)
    np.cumsum(np.bincount(rows, minlength=row_count), out=starts[1:])
    return starts


def row_entries(starts: Ints, rows: Ints) -> tuple[Ints, Ints]:
    """The entries of the given rows, and for each one its row's place in `rows`."""
    first = starts[rows]
    sizes = starts[rows + 1] - first
    places = np.arange(len(rows)).repeat(sizes)
    return np.arange(len(places)) + (first - sizes.cumsum() + sizes)[places], places


def indices_of(mask: Bools) -> Ints:
    """`np.flatnonzero` at a fifth of the cost, for code that runs at every instant."""
    return mask.nonzero()[0]


def any_of(values: np.ndarray) -> bool:
    """Likewise for `any`."""
    return bool(np.count_nonzero(values))


def filled(size: int, value: int) -> Ints:
    """Likewise for `np.full`."""
    array = np.empty(size, np.int64)
    array.fill(value)
    return array


def mask_of(indices: Ints, size: int) -> Bools:
    mask = np.zeros(size, np.bool_)
    mask[indices] = True
    return mask


def tiles_of(xy: Floats) -> NDArray[np.uint16]:
    """Numbers that are near for points that are near. Work done in their order stays in the processor's cache."""
    if not len(xy):
        return np.zeros(0, np.uint16)
    column, row = (((axis - axis.min()) * (63.9 / max(np.ptp(axis), 1e-9))).astype(np.uint16) for axis in xy.T)
    return row * np.uint16(64) + column


def read_only(*arrays: np.ndarray) -> None:
    """Guard arrays that solvers see and the simulator trusts."""
    for array in arrays:
        array.setflags(write=False)


def lock(thing: object) -> None:
    """Make every array read-only that it holds, at any depth of dataclasses, tuples and sparse arrays."""
    if isinstance(thing, np.ndarray):
        read_only(thing)
    elif isinstance(thing, tuple):
        for part in thing:
            lock(part)
    elif dataclasses.is_dataclass(thing):
        lock(tuple(vars(thing).values()))
    elif hasattr(thing, "indptr"):
        lock(tuple(getattr(thing, part) for part in ("data", "indices", "indptr")))


class locked_property(cached_property[Value]):
    """A `cached_property` whose arrays are read-only."""

    def __get__(self, instance: Any, owner: type[Any] | None = None) -> Any:
        value = super().__get__(instance, owner)
        lock(value)
        return value
