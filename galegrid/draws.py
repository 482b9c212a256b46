"""Random numbers that are looked up by key, instead of being taken in turn from a stream.

This is a counter-based generator. Each draw is a hash of four things:

    draw = hash(seed, trial, purpose, key)

The purpose is a word such as "failure" or "repair". The key is a 64-bit number that identifies an
asset or a fault: `key_of` makes one from a name, and `subkey` derives the keys of numbered parts.
The hash is the finaliser of SplitMix64.

No draw depends on which other draws were made, or in what order. Two options that are run with one
seed therefore meet the same weak towers and the same slow repairs (the method of common random
numbers), and adding a line or a worker changes no other draw. It also follows that renaming a
purpose, or changing how a key is built, changes every result.
"""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from galegrid.arrays import FloatArray, IntArray, KeyArray

_MASK = 2**64 - 1
# The constants of SplitMix64.
_GOLDEN_GAMMA = 0x9E3779B97F4A7C15
_MULTIPLIER_1, _MULTIPLIER_2 = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


@lru_cache(maxsize=1024)
def key_of(name: str) -> int:
    """Return the key of a name, which is the same in every process and release."""
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little")


def keys_of(names: Iterable[str]) -> KeyArray:
    """Return the key of each name."""
    return np.array([key_of(name) for name in names], dtype=np.uint64)


def subkey(key: int, number: int) -> int:
    """Return the key of a numbered part of something, such as a corridor's ninth tower."""
    return _mix((key + (number + 1) * _GOLDEN_GAMMA) & _MASK)


def subkeys(keys: KeyArray, numbers: IntArray) -> KeyArray:
    """Return the `subkey` of each key and its number."""
    return _mix_all(keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(_GOLDEN_GAMMA))


class Draws:
    """All the random numbers of one trial. The same purpose and key always give the same draw.

    Attributes:
        trial: The number that, with the seed, selects these draws.
    """

    def __init__(self, seed: int, trial: int) -> None:
        self.trial = trial
        self._key = subkey(subkey(0, seed), trial)

    def uniform(self, purpose: str, key: int) -> float:
        """Return the uniform draw for this purpose and key, strictly between 0 and 1."""
        return ((_mix(key ^ _purpose_key(self._key, purpose)) >> 12) + 0.5) * 2.0**-52

    def uniforms(self, purpose: str, keys: KeyArray) -> FloatArray:
        """Return the `uniform` draw for each of many keys."""
        bits = _mix_all(keys ^ np.uint64(_purpose_key(self._key, purpose))) >> np.uint64(12)
        return (bits.view(np.int64) + 0.5) * 2.0**-52

    def generator(self, purpose: str, key: int = 0) -> np.random.Generator:
        """Return a seeded NumPy generator, for something that needs many draws, like a storm."""
        return np.random.default_rng(_mix(key ^ _purpose_key(self._key, purpose)))


@lru_cache(maxsize=64)
def _purpose_key(trial_key: int, purpose: str) -> int:
    return _mix(trial_key ^ key_of(purpose))


def _mix(bits: int) -> int:
    """Scramble 64 bits with the SplitMix64 finaliser."""
    bits = (bits ^ bits >> 30) * _MULTIPLIER_1 & _MASK
    bits = (bits ^ bits >> 27) * _MULTIPLIER_2 & _MASK
    return bits ^ bits >> 31


def _mix_all(bits: KeyArray) -> KeyArray:
    """Apply `_mix` to an array, whose integers wrap round without a mask."""
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(_MULTIPLIER_1)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(_MULTIPLIER_2)
    bits ^= bits >> np.uint64(31)
    return bits
