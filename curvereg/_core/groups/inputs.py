"""Checks on the rows of curves that users pass, above all to `group_shift_test`."""

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, as_count, as_real, channels_next_to_last, require_finite
from curvereg._core.curves import MIN_SAMPLES, as_curves
from curvereg._core.groups.two.gaps import MAX_UNSEEN, seen_times

MIN_REPLICATES = 3
MIN_TIMES = 4  # in a cycle: one wave takes three, and a fourth time checks it

SIDEWAYS = Message(
    "The table has many rows of few samples, and varies more down the rows than along them. If it "
    "holds a curve in each column, transpose it."
)
_OMIT = Message("pass ", Option("nan_policy", "omit"), " to leave such samples out")


def as_groups(
    xs: ArrayLike,
    ys: ArrayLike,
    *,
    channel_axis: int | None,
    nan_policy: str,
    paired: bool,
    periodic: bool,
) -> tuple[Array, Array]:
    """Return copies of shape (curves, channels, samples), with NaN where a sample is missing."""
    if nan_policy not in ("raise", "omit"):
        raise ValueError(Message(Option("nan_policy", nan_policy), " is not 'raise' or 'omit'"))
    fewest = MIN_TIMES if periodic else MIN_SAMPLES
    x = _as_group(xs, "xs", channel_axis, nan_policy == "omit", fewest)
    y = _as_group(ys, "ys", channel_axis, nan_policy == "omit", fewest)
    if x.shape[1:] != y.shape[1:]:
        raise ValueError(
            f"the curves of xs have (channels, samples) = {x.shape[1:]} and those of ys "
            f"{y.shape[1:]}; put both groups on one grid, one curve a row"
        )
    if paired and len(x) != len(y):
        raise ValueError(
            Message(
                f"xs has {len(x)} curves and ys has {len(y)}, but with ",
                Option("paired", True),
                " each row of xs goes with that row of ys; keep the subjects that are in both",
            )
        )
    return x, y


def _as_group(
    values: ArrayLike, name: str, channel_axis: int | None, omit: bool, fewest: int
) -> Array:
    array = as_real(values, name)
    if array.ndim != 2 + (channel_axis is not None):
        raise ValueError(
            Message(
                f"{name} has shape {array.shape}; give one curve a row, with ",
                Option("channel_axis"),
                " if there is a third axis. For two single curves use shift_test",
            )
        )
    if not omit:
        require_finite(array, name, _OMIT)
    if np.isfinite(array).all():
        as_curves(array, name, minimum=fewest)
    array = channels_next_to_last(array, channel_axis, name)
    return np.where(np.isfinite(array), array, np.nan)


def usable(x: Array, y: Array, paired: bool, periodic: bool) -> list[Array]:
    """Mark the curves of each group that have a sample, and check that they are enough."""
    kept = [np.count_nonzero(np.isfinite(group), axis=(1, 2)) > 0 for group in (x, y)]
    if paired:
        kept = [kept[0] & kept[1]] * 2
    for group, name in zip((x[kept[0]], y[kept[1]]), ("xs", "ys"), strict=True):
        if len(group) < MIN_REPLICATES:
            raise ValueError(
                f"{name} has {len(group)} curves, too few to measure their scatter; give at least "
                f"{MIN_REPLICATES}, or use shift_test"
            )
        if np.isnan(group).any():
            _check_gaps(group, name, MIN_TIMES if periodic else MIN_SAMPLES)
    return kept


def _check_gaps(group: Array, name: str, fewest: int) -> None:
    seen = seen_times(group)
    if (count := seen.sum(axis=-1).min()) < fewest:
        raise ValueError(
            f"{name} has {count} times at which two curves or more have a sample, and at least "
            f"{fewest} are needed; put the samples on a coarser grid, or use shift_test with times"
        )
    if (count := (~seen).sum(axis=-1).max()) > MAX_UNSEEN:
        raise ValueError(
            f"{name} has {count:,} times at which fewer than two curves have a sample, over the "
            f"limit of {MAX_UNSEEN:,}; put the samples on a coarser grid"
        )
    for channel, times in enumerate(seen):
        samples = group[:, channel, times]
        label = f"channel {channel} of {name}" if len(seen) > 1 else name
        as_curves(samples[np.isfinite(samples)][:100_000], label, minimum=fewest)


def as_n_freq(n_freq: int | str, n: int) -> int | None:
    """The number of frequencies to compare, or None to try several."""
    if isinstance(n_freq, str) and n_freq == "auto":
        return None
    count = as_count(n_freq, "n_freq, unless it is 'auto',")
    if count > (n - 1) // 2:
        raise ValueError(
            Message(
                Option("n_freq", count),
                f" is more than {n} samples hold; use at most {(n - 1) // 2}",
            )
        )
    return count


def is_sideways(rows: Array) -> bool:
    """Would the rows make better curves read down the columns?"""
    if not rows.shape[-1] < MIN_SAMPLES <= len(rows):
        return False
    down, along = rows.mean(axis=-1), rows.mean(axis=0)
    is_smooth = np.diff(down, axis=0).var(axis=0) < down.var(axis=0)
    return bool((is_smooth & (down.var(axis=0) > along.var(axis=-1))).all())
