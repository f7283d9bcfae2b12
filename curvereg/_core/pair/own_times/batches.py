"""Picking pairs out of a batch, and putting them back.

A batch is any nest of tuples, lists and dicts of arrays. The first axis of each array runs over
the pairs, and has length 1 if they all share the array. Anything else is the same for all.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from curvereg._core.arrays import Array

Batch = TypeVar("Batch")


def take(batch: Batch, rows: Array | slice) -> Batch:
    """The given pairs of a batch."""
    return _each_array(lambda array: array if len(array) == 1 else array[rows], batch)


def put(batch: Batch, rows: Array, part: Batch) -> None:
    """Overwrite the given pairs of a batch that shares no array."""

    def overwrite(array: Array, values: Array) -> None:
        array[rows] = values

    _each_array(overwrite, batch, part)


def shared(array: Array) -> Array:
    """One row in place of many, if all are the same."""
    return array[:1] if (array == array[:1]).all() else array


def in_groups(keys: Array, work: Callable[..., Batch], *batches: Any, most: int = 2**30) -> Batch:
    """Call ``work(key, *batches)`` for the pairs that share each key, and join the results.

    Pairs can be worked on together only while their matrices have the same sizes, and those
    depend on the data. A key is one whole number, or a row of them. No call gets more than `most`
    pairs.
    """
    if len(keys) <= most and (keys == keys[:1]).all():
        return work(keys[0].tolist(), *batches)
    distinct, labels = np.unique(keys, axis=0, return_inverse=True)
    groups = [np.flatnonzero(labels.ravel() == label) for label in range(len(distinct))]
    groups = [piece for rows in groups for piece in np.array_split(rows, -(-rows.size // most))]
    parts = [work(keys[rows[0]].tolist(), *take(batches, rows)) for rows in groups]
    order = np.argsort(np.concatenate(groups))
    return _each_array(lambda *arrays: np.concatenate(arrays)[order], *parts)


def side_by_side(*blocks: Array) -> Array:
    """Join along the last axis, whether or not the pairs share each block."""
    size = max(len(block) for block in blocks)
    return np.concatenate([b if len(b) == size else b.repeat(size, 0) for b in blocks], axis=-1)


def _each_array(function: Callable[..., Any], first: Any, *others: Any) -> Any:
    if isinstance(first, np.ndarray):
        return function(first, *others)
    if isinstance(first, dict):
        return {key: _each_array(function, first[key], *(o[key] for o in others)) for key in first}
    if not isinstance(first, tuple | list):
        return first
    fields = [_each_array(function, *items) for items in zip(first, *others, strict=True)]
    return first._make(fields) if hasattr(first, "_make") else type(first)(fields)
