"""A compiled min-heap of small integers whose keys can be lowered."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Floats, Ints, filled
from dsnsim.core.compiling import kernel


class Heap(NamedTuple):
    """Items by their keys, least first, with each item's place so that its key can fall."""

    items: Ints
    keys: Floats  # by place in the heap
    place: Ints  # by item; -1 while it is not in the heap
    size: Ints  # one element, so that kernels can change it


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity, np.int64), np.empty(capacity), filled(capacity, -1), np.zeros(1, np.int64))


@kernel
def push(heap: Heap, item: int, key: float) -> None:
    """Add an item, or lower its key."""
    at = heap.place[item]
    if at < 0:
        at = heap.size[0]
        heap.size[0] += 1
    while at > 0 and heap.keys[(at - 1) // 2] > key:
        parent = (at - 1) // 2
        heap.items[at], heap.keys[at] = heap.items[parent], heap.keys[parent]
        heap.place[heap.items[at]] = at
        at = parent
    heap.items[at], heap.keys[at], heap.place[item] = item, key, at


@kernel
def pop(heap: Heap) -> int:
    top = heap.items[0]
    heap.size[0] -= 1
    size = heap.size[0]
    item, key = heap.items[size], heap.keys[size]
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and heap.keys[child + 1] < heap.keys[child]:
            child += 1
        if heap.keys[child] >= key:
            break
        heap.items[at], heap.keys[at] = heap.items[child], heap.keys[child]
        heap.place[heap.items[at]] = at
        at = child
    heap.items[at], heap.keys[at], heap.place[item] = item, key, at
    heap.place[top] = -1
    return top
