"""The separate random streams of one seed.

Stored scenarios repeat only while these numbers stay as they are: add streams, never renumber.
"""

import zlib
from collections.abc import Sequence
from enum import IntEnum

import numpy as np


class Stream(IntEnum):
    """What a stream is for."""

    SENSOR_POSITIONS = 0
    TARGET_POSITIONS = 1
    DEMANDS = 2
    RANGES = 3
    HEADINGS = 4
    CHARGES = 5
    FAILURES = 6
    SOLVER = 7
    REPLICATIONS = 8
    DEVICES = 9
    PROTOCOL = 10
    FRESH_REPLICATIONS = 11  # to judge an answer by seeds that had no part in it
    PROCESSES = 12


def generator(seed: int, stream: Stream, *branch: int) -> np.random.Generator:
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(int(stream), *branch)))


def named_generators(seed: int, stream: Stream, names: Sequence[str]) -> list[np.random.Generator]:
    """Each goes by its name, and by which of that name it is, so that the others' coming and going leaves it alone."""
    return [generator(seed, stream, zlib.crc32(name.encode()), names[:at].count(name)) for at, name in enumerate(names)]


def replication_seed(seed: int, replication: int, stream: Stream = Stream.REPLICATIONS) -> int:
    """Below 10¹⁵, so that a spreadsheet keeps every digit."""
    return int(generator(seed, stream, replication).integers(2**48))
