"""Arithmetic that gives the same bits on any processor.

NumPy's `exp`, `power` and `arctan2` take a quicker way with AVX-512, and BLAS adds up a product in an order that suits
the processor. Either moves a last bit, which tips a tie in a search, which moves a lifetime by several per cent.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.special import inv_boxcox

from dsnsim.core.arrays import Floats

_LARGEST_EXPONENT = 709.0  # beyond it `math.expm1` raises


def _each(function: Callable[..., float], *arrays: Any) -> Floats:
    arrays = tuple(np.broadcast_arrays(*arrays))
    numbers = (np.ascontiguousarray(array, float).ravel().data for array in arrays)
    return np.fromiter(map(function, *numbers), float, arrays[0].size).reshape(arrays[0].shape)


def exp(exponent: Floats) -> Floats:
    return inv_boxcox(exponent, 0.0)  # which at 0 is the C library's `exp`, in a compiled loop


def expm1(exponent: Floats) -> Floats:
    return _each(math.expm1, np.minimum(exponent, _LARGEST_EXPONENT))


def log1p(value: Floats) -> Floats:
    return _each(math.log1p, value)


def sin(radians: Floats) -> Floats:
    return _each(math.sin, radians)


def cos(radians: Floats) -> Floats:
    return _each(math.cos, radians)


def arccos(cosine: Floats) -> Floats:
    return _each(math.acos, cosine)


def arctan2(y: Floats, x: Floats) -> Floats:
    return _each(math.atan2, y, x)


def power(base: Floats | float, exponent: Floats | float) -> Floats:
    if np.isscalar(exponent) and exponent == 1:
        return np.array(base, float)
    return np.float_power(base, exponent)  # unlike `np.power`, it calls the C library for each number


def dot(one: Any, other: Any) -> Any:
    """`one @ other` for dense arrays, of which `other` is a vector."""
    return np.add.reduce(one * other, axis=-1)
