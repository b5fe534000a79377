"""Sets of small numbers, as rows of 64-bit words."""

import numpy as np
from numpy.typing import NDArray

from dsnsim.core.arrays import Bools, Ints
from dsnsim.core.compiling import inlined

Bits = NDArray[np.uint64]


def empty_sets(row_count: int, member_count: int) -> Bits:
    return np.zeros((row_count, -(-member_count // 64)), np.uint64)


def bit_sets(rows: Ints, members: Ints, row_count: int, member_count: int) -> Bits:
    sets = empty_sets(row_count, member_count)
    np.bitwise_or.at(sets, (rows, members // 64), np.uint64(1) << (members % 64).astype(np.uint64))
    return sets


def as_mask(words: Bits, member_count: int) -> Bools:
    return np.unpackbits(words.astype("<u8").view(np.uint8), count=member_count, bitorder="little") > 0


@inlined
def bit_of(member: int | np.integer) -> np.uint64:
    return np.uint64(1) << (np.uint64(member) & np.uint64(63))


@inlined
def word_of(member: int | np.integer) -> np.uint64:
    return np.uint64(member) >> np.uint64(6)


@inlined
def flip(words: Bits, member: int | np.integer) -> None:
    words[word_of(member)] ^= bit_of(member)


@inlined
def ones(bits: np.uint64) -> np.uint64:
    """LLVM turns this into one instruction."""
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    bits = (bits & np.uint64(0x3333333333333333)) + ((bits >> np.uint64(2)) & np.uint64(0x3333333333333333))
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (bits * np.uint64(0x0101010101010101)) >> np.uint64(56)


@inlined
def take_lowest(word: int, bits: np.uint64) -> tuple[np.uint64, np.uint64]:
    """The least member in a word that has one, and the word without it."""
    below = bits - np.uint64(1)
    return np.uint64(64 * word) + ones(below & ~bits), bits & below
