"""Pairs of indices packed into 64-bit keys that sort as the pairs do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from wfst.arrays import Int32, Int64


def pair_keys(first: NDArray[Any], second: NDArray[Any]) -> Int64:
    keys: Int64 = first.astype(np.int64) << 32 | second
    return keys


def key_pairs(keys: Int64) -> tuple[Int32, Int32]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def union(parts: list[Int64]) -> tuple[Int64, list[Int32]]:
    """The distinct keys in order, and the place among them of every key of each part."""
    keys = np.concatenate(parts)
    is_in_runs = np.count_nonzero(keys[1:] < keys[:-1]) * 64 < len(keys)
    ranking = np.argsort(keys, kind="stable" if is_in_runs else "quicksort")  # The first merges runs.
    keys = keys[ranking]
    is_new = np.ones(len(keys), np.bool_)
    is_new[1:] = keys[1:] != keys[:-1]
    places = np.empty(len(keys), np.int32)
    places[ranking] = np.cumsum(is_new, dtype=np.int32) - 1
    return keys[is_new], np.split(places, np.cumsum([len(part) for part in parts])[:-1])
