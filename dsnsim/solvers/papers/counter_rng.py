"""Draws for operators that visit every gene, in forms that the compiler can turn into SIMD.

A Generator's draws, and the C library's log and pow, are calls that take one number at a time. Here an operator
takes one key from the Generator, and each gene's draw is arithmetic on that key and the gene's place.
"""

import math

import numpy as np

from dsnsim.core.compiling import inlined
from dsnsim.solvers.draws import Rng

_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def new_key(rng: Rng) -> np.uint64:
    return np.uint64(rng.random() * 2.0**53)


@inlined
def uniform(key: np.uint64, place: int) -> float:
    """In (0, 1): the top 31 bits of SplitMix64's output at this place in the stream that `key` seeds."""
    bits = key + np.uint64(place + 1) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float(np.int32(bits >> np.uint64(33))) + 0.5) * 2.0**-31


@inlined
def log(number: float) -> float:
    """To nine digits: the exponent, and the series for 2 artanh on a mantissa between √½ and √2."""
    bits = np.float64(number).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    mantissa = float(np.int64(bits - (exponent << 52)).view(np.float64))
    ratio = (mantissa - 1) / (mantissa + 1)
    square = ratio * ratio
    series = 2 + square * (2 / 3 + square * (2 / 5 + square * (2 / 7 + square * (2 / 9 + square * (2 / 11)))))
    return float(np.int32(exponent)) * math.log(2) + ratio * series


@inlined
def root(number: float, degree: float) -> float:
    """To eight digits, for a degree from 1 and a number between 2⁻³² and 2³²."""
    small = log(number) * (1 / (256 * degree))
    result = 1 + small * (1 + small * (1 / 2 + small * (1 / 6 + small * (1 / 24 + small * (1 / 120 + small / 720)))))
    for _ in range(8):  # exp(small) to the power of 256
        result *= result
    return result
