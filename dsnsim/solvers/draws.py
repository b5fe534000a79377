"""Random draws for kernels. Scaling one uniform draw is ten times as quick as Generator.integers."""

import math

import numpy as np

from dsnsim.core.arrays import Floats, Ints
from dsnsim.core.compiling import inlined, kernel

Rng = np.random.Generator


@inlined
def below(rng: Rng, count: int) -> int:
    return int(rng.random() * count)


@inlined
def skip(rng: Rng, rate: float) -> int:
    """How many trials fail before one succeeds, so that rare mutations cost no draw per gene."""
    if rate <= 0:
        return 1 << 60
    return int(min(math.log(1 - rng.random()) / math.log1p(-rate), 1e18)) if rate < 1 else 0


@kernel
def shuffle(rng: Rng, items: Ints) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = below(rng, last + 1)
        items[last], items[other] = items[other], items[last]


@kernel
def spin(rng: Rng, wheel: Floats) -> int:
    """Roulette selection on cumulative weights; uniform if they are all 0."""
    if wheel[-1] <= 0:
        return below(rng, len(wheel))
    ball = rng.random() * wheel[-1]
    low, count = 0, len(wheel)
    while count > 1:  # a binary search with no branch for the ball to defeat
        half = count // 2
        low += half * (wheel[low + half - 1] <= ball)
        count -= half
    return low
