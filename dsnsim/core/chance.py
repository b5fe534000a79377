"""Whether code has used random numbers."""

import random
from typing import Any

import numpy as np


def state_of(rng: np.random.Generator) -> Any:
    """It changes with any draw, and when a generator is spawned from this one."""
    seeds: Any = rng.bit_generator.seed_seq
    return rng.bit_generator.state, seeds.n_children_spawned


def global_state() -> Any:
    """Of Python's and NumPy's own generators, which no scenario's seed reaches."""
    _, keys, *rest = np.random.get_state()
    return random.getstate(), np.asarray(keys).tobytes(), rest
