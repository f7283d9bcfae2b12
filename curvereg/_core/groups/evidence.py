"""What two groups show of their difference, for its size, its band and the gain's interval."""

import numpy as np

from curvereg._core.arrays import Array
from curvereg._core.evidence import Evidence
from curvereg._core.groups import windows
from curvereg._core.groups.gaps import Group, draw_errors
from curvereg._core.groups.registration import Registration
from curvereg._core.groups.resampling import welch_dof

_DRAWS = 400
_MOST_TIMES = 2048  # longer curves are averaged in blocks
_LEAST_TRUST = 0.25  # a time at which the doubt is three times the noise counts as not seen


def group_evidence(found: Registration, row: int = 0) -> Evidence:
    """The aligned means, at the times that both groups show."""
    times = np.flatnonzero(found.trust().min(axis=0) >= _LEAST_TRUST)
    if times.size < 4:  # channels with different gaps: the draws carry what is in doubt
        times = np.flatnonzero(found.shared())
    starts = np.arange(0, times.size, -(-times.size // _MOST_TIMES))

    def binned(values: Array) -> Array:
        sums = np.add.reduceat(values[..., times], starts, axis=-1)
        return sums / np.diff(starts, append=times.size)

    def side(group: Group, tau: float) -> Group:
        moved = found._replace(tau=tau).moved
        rows, doubts = group
        if found.design.periodic and found.n % 2 == 0:  # the Nyquist term cannot be moved
            zigzag = (-1.0) ** np.arange(found.n)
            rows = rows - np.mean(rows * zigzag, axis=-1, keepdims=True) * zigzag
        return Group(binned(moved(rows)), None if doubts is None else binned(moved(doubts)))

    x, y = side(found.x, 0.0), side(found.y, found.tau)
    errors_x, errors_y = draw_errors(x, y, found.design.paired, _DRAWS)
    if not found.design.periodic:
        errors_y += windows.moving_errors(y.rows.mean(axis=0), _DRAWS)
    dof = len(x.rows) - 1.0
    if not found.design.paired:
        sizes = [
            errors.var(axis=-1).mean() + 1e-200 for errors in (errors_x, errors_y / found.gains)
        ]
        dof = welch_dof(sizes, [len(x.rows) - 1, len(y.rows) - 1])
    return Evidence(
        turns=binned(np.arange(found.n) / found.n),
        x=x.rows.mean(axis=0),
        y=y.rows.mean(axis=0),
        errors_x=errors_x,
        errors_y=errors_y,
        dof=dof,
        periodic=found.design.periodic,
    )
