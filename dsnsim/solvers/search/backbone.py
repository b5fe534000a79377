"""Kernels for the awake part of a network while a search changes it: who is connected, and at what price."""

from typing import NamedTuple

import numpy as np

from dsnsim.core.arrays import Bools, Floats, Ints
from dsnsim.core.compiling import inlined, kernel, signed
from dsnsim.core.heap import Heap, new_heap, pop, push
from dsnsim.network.links import BASE, NO_ROUTE, Graph
from dsnsim.problem.flat import OFF


class HopCosts(NamedTuple):
    """Of sending over each link, from the neighbour to the sensor whose row it is; and from each sensor to the base."""

    link: Floats
    last: Floats


class Paths(NamedTuple):
    """A tree of cheapest paths to the base."""

    price: Floats  # of passing through each sensor: infinite if it cannot be used
    distance: Floats  # with the sensor's own price
    parent: Ints
    link: Ints  # to the parent
    heap: Heap


class Walk(NamedTuple):
    """Workspace for a depth-first search."""

    entered: Ints  # in the order of the visits, from 1; 0 for a sensor that was not reached
    lowest: Ints  # the earliest visit that a sensor's subtree has a link to; 0 for the base
    next_link: Ints
    stack: Ints
    leads_to_active: Bools
    is_needed: Bools


def new_paths(size: int) -> Paths:
    return Paths(np.empty(size), np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64), new_heap(size))


def new_walk(size: int) -> Walk:
    return Walk(*np.empty((4, size), np.int64), *np.empty((2, size), np.bool_))


@kernel
def start_paths(graph: Graph, costs: HopCosts, paths: Paths) -> None:
    for sensor in range(len(paths.price)):
        paths.distance[sensor], paths.parent[sensor] = np.inf, NO_ROUTE
        if graph.at_base[sensor] and paths.price[sensor] < np.inf:
            paths.distance[sensor], paths.parent[sensor] = costs.last[sensor] + paths.price[sensor], BASE
            push(paths.heap, sensor, paths.distance[sensor])
    _spread(graph, costs, paths)


@kernel
def _spread(graph: Graph, costs: HopCosts, paths: Paths) -> None:
    while paths.heap.size[0] > 0:
        sensor = pop(paths.heap)
        own = paths.distance[sensor]
        for link in range(np.uint64(graph.start[sensor]), np.uint64(graph.start[sensor + 1])):
            other = np.uint64(graph.neighbour[link])
            distance = own + costs.link[link] + paths.price[other]
            if distance < paths.distance[other]:
                paths.distance[other], paths.parent[other], paths.link[other] = distance, sensor, link
                push(paths.heap, signed(other), distance)


@kernel
def wake_path(graph: Graph, costs: HopCosts, paths: Paths, source: int, awake: Bools, stack: Ints) -> None:
    """Wake a sensor and its cheapest path, which is free to pass through from then on."""
    count, sensor = 0, source
    while sensor != BASE:
        stack[count], sensor = sensor, paths.parent[sensor]
        count += 1
    distance = 0.0
    for place in range(count - 1, -1, -1):
        sensor = stack[place]
        distance += costs.last[sensor] if place == count - 1 else costs.link[paths.link[sensor]]
        awake[sensor], paths.price[sensor] = True, 0.0
        if distance < paths.distance[sensor]:
            paths.distance[sensor] = distance
            push(paths.heap, sensor, distance)
    _spread(graph, costs, paths)


@inlined
def _enter(graph: Graph, choice: Ints, walk: Walk, sensor: int, visit: int, depth: int) -> None:
    walk.entered[sensor], walk.lowest[sensor] = visit, 0 if graph.at_base[sensor] else visit
    walk.next_link[sensor], walk.stack[depth] = graph.start[sensor], sensor
    walk.leads_to_active[sensor] = walk.is_needed[sensor] = choice[sensor] != OFF


@kernel
def mark_needed(graph: Graph, choice: Ints, awake: Bools, walk: Walk) -> None:
    """The active sensors, and each relay whose loss alone would cut one off. Hopcroft and Tarjan's search."""
    for sensor in range(len(awake)):
        walk.entered[sensor], walk.is_needed[sensor] = 0, False
    visits = 0
    for root in range(len(awake)):
        if not (graph.at_base[root] and awake[root]) or walk.entered[root]:
            continue
        visits, depth = visits + 1, 0
        _enter(graph, choice, walk, root, visits, depth)
        while depth >= 0:
            sensor = walk.stack[depth]
            link, stop = walk.next_link[sensor], graph.start[sensor + 1]
            while link < stop and not awake[np.uint64(graph.neighbour[np.uint64(link)])]:
                link += 1
            if link < stop:
                other, walk.next_link[sensor] = graph.neighbour[link], link + 1
                if walk.entered[other]:
                    walk.lowest[sensor] = min(walk.lowest[sensor], walk.entered[other])
                else:
                    visits, depth = visits + 1, depth + 1
                    _enter(graph, choice, walk, other, visits, depth)
                continue
            depth -= 1
            if depth >= 0:
                above = walk.stack[depth]
                walk.lowest[above] = min(walk.lowest[above], walk.lowest[sensor])
                walk.leads_to_active[above] |= walk.leads_to_active[sensor]
                walk.is_needed[above] |= walk.leads_to_active[sensor] and walk.lowest[sensor] >= walk.entered[above]
