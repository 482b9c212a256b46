"""Random numbers addressed by name, not taken from a stream.

A draw is a hash of the seed, the trial, a purpose and an asset's key. Two options therefore meet
the same weak towers and the same slow repairs, and neither an added line nor the number of workers
moves anyone else's draw. The hash is the SplitMix64 finaliser.
"""

from collections.abc import Iterable
from functools import lru_cache
from hashlib import blake2b

import numpy as np

from galegrid.arrays import FloatArray, IntArray, KeyArray

_MASK = 2**64 - 1
_GOLDEN = 0x9E3779B97F4A7C15
_FIRST, _SECOND = 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


@lru_cache(maxsize=1024)
def key_of(name: str) -> int:
    """A name's key: the same in every process and release."""
    return int.from_bytes(blake2b(name.encode(), digest_size=8).digest(), "little")


def keys_of(names: Iterable[str]) -> KeyArray:
    return np.array([key_of(name) for name in names], dtype=np.uint64)


def subkey(key: int, number: int) -> int:
    """The key of a numbered part of something: a corridor's ninth tower, a line's second fault."""
    return _mix((key + (number + 1) * _GOLDEN) & _MASK)


def subkeys(keys: KeyArray, numbers: IntArray) -> KeyArray:
    return _mix_all(keys + (numbers.astype(np.uint64) + np.uint64(1)) * np.uint64(_GOLDEN))


class Draws:
    """All the randomness of one trial."""

    def __init__(self, seed: int, trial: int) -> None:
        self.trial = trial
        self._key = subkey(subkey(0, seed), trial)

    def uniform(self, purpose: str, key: int) -> float:
        """A number strictly between 0 and 1."""
        return ((_mix(key ^ self._stream(purpose)) >> 12) + 0.5) * 2.0**-52

    def uniforms(self, purpose: str, keys: KeyArray) -> FloatArray:
        """`uniform` for many keys at once."""
        bits = _mix_all(keys ^ np.uint64(self._stream(purpose))) >> np.uint64(12)
        return (bits.view(np.int64) + 0.5) * 2.0**-52

    def generator(self, purpose: str, key: int = 0) -> np.random.Generator:
        """A stream of its own, for something that takes many draws, such as a storm's shape."""
        return np.random.default_rng(_mix(key ^ self._stream(purpose)))

    def _stream(self, purpose: str) -> int:
        return _stream(self._key, purpose)


@lru_cache(maxsize=64)
def _stream(trial_key: int, purpose: str) -> int:
    return _mix(trial_key ^ key_of(purpose))


def _mix(bits: int) -> int:
    bits = (bits ^ bits >> 30) * _FIRST & _MASK
    bits = (bits ^ bits >> 27) * _SECOND & _MASK
    return bits ^ bits >> 31


def _mix_all(bits: KeyArray) -> KeyArray:
    bits = (bits ^ bits >> np.uint64(30)) * np.uint64(_FIRST)
    bits ^= bits >> np.uint64(27)
    bits *= np.uint64(_SECOND)
    bits ^= bits >> np.uint64(31)
    return bits
