"""A Bloom filter of vertex names, by which a search passes over the segments that lack a name."""

import zlib

import numpy as np
from numpy.typing import NDArray

from matchstore.model.names import Names
from matchstore.model.vertices import Vertex

_BYTES_PER_NAME = 2
_PROBES = 8  # with that size, one absent name in 1,700 passes
_GAMMA, _MIX1, _MIX2 = 0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB


def build(names: Names) -> bytes:
    bits = np.zeros(8 * _BYTES_PER_NAME * len(names), np.uint8)
    keys = _keys(names)
    for probe in range(1, _PROBES + 1):
        bits[_hashes(keys, np.array([probe], np.uint64)) % np.uint64(len(bits))] = 1
    return np.packbits(bits, bitorder="little").tobytes()


def probes(v: Vertex) -> list[int]:
    """Return the hashes of a name, to be looked up in any number of filters."""
    hashes: list[int] = _hashes(
        _keys(Names.of([v])), np.arange(1, _PROBES + 1, dtype=np.uint64)
    ).tolist()
    return hashes


def may_contain(data: bytes, hashes: list[int]) -> bool:
    """Return False only if the name with these `probes` is not in the filter."""
    places = (h % (8 * len(data)) for h in hashes)
    return all(data[place >> 3] >> (place & 7) & 1 for place in places)


def _keys(names: Names) -> NDArray[np.uint64]:
    """An integer name is its own key. A string's number is 0, as is the CRC-32 of no text."""
    keys = names.numbers.astype(np.uint64)
    keys[: len(names.texts)] += np.array([zlib.crc32(t.encode()) for t in names.texts], np.uint64)
    return keys


def _hashes(keys: NDArray[np.uint64], probe: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return output number `probe` of the SplitMix64 generator that is seeded with each key."""
    x = keys + probe * np.uint64(_GAMMA)
    x = (x ^ (x >> np.uint64(30))) * np.uint64(_MIX1)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(_MIX2)
    return np.asarray(x ^ (x >> np.uint64(31)), np.uint64)
