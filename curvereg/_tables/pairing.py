"""Match the replicates of x with those of y."""

import numpy as np

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._core.groups.inputs import MIN_REPLICATES
from curvereg._files.wording import refusal
from curvereg._tables.replicates import Gridded, Replicates


def match_rows(found: Gridded, method: str, needed: float) -> tuple[Gridded, bool, Array]:
    """Match the rows of x and y, if `needed` of them match. Also name those that then do not."""
    x, y = found.stacks
    shared, in_x, in_y = np.intersect1d(x.keys, y.keys, return_indices=True)
    if method == "paired" and shared.size < MIN_REPLICATES:
        raise refusal(
            Option("method", "paired"),
            f" needs {MIN_REPLICATES} or more subjects or cycles that are on both sides, and "
            f"there are {shared.size}; pass ",
            Option("method", "groups"),
        )
    if method == "groups" or (method == "auto" and shared.size < max(needed, MIN_REPLICATES)):
        return found, False, np.array([])
    alone = np.concatenate([np.delete(x.names, in_x), np.delete(y.names, in_y)])
    order = np.argsort(in_x)
    return found._replace(stacks=[x.take(in_x[order]), y.take(in_y[order])]), True, alone


def by_position(found: Gridded) -> Gridded:
    """Pair two lists of columns with different names: the first with the first, and so on."""
    x, y = found.stacks
    if len(x.keys) != len(y.keys) or set(x.keys) & set(y.keys):
        return found
    return found._replace(stacks=[x, y._replace(keys=x.keys)])


def packed(found: Gridded, paired: bool) -> Gridded:
    """Make whole curves of subjects that were each measured once, by closing the gaps upwards."""
    empty = [np.isnan(stack.curves) for stack in found.stacks]
    stacks = []
    for stack, own in zip(found.stacks, empty, strict=True):
        gaps = empty[0] & empty[1] if paired else own
        order = np.argsort(gaps, axis=0, kind="stable")[: (~gaps).sum(axis=0).max()]
        names = np.array([f"replicate {row + 1}" for row in range(len(order))], object)
        stacks.append(Replicates(np.take_along_axis(stack.curves, order, axis=0), names, names))
    return found._replace(stacks=stacks)
