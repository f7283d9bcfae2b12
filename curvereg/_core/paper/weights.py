"""Shrinkage weights: how much each frequency counts."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.arrays import Array, as_count, as_positive, as_real

#: Each family as h(u, kappa, mu) on 0 <= u <= 1, with h(0) = 1.
FAMILIES: dict[str, Callable[[Array, float, float], Array]] = {
    "projection": lambda u, kappa, mu: np.ones_like(u),
    "tikhonov": lambda u, kappa, mu: 1 / (1 + (u / kappa) ** mu),
    "pinsker": lambda u, kappa, mu: 1 - u**mu,
}


def shrinkage_weights(
    kind: str, n_freq: int, *, length: int | None = None, kappa: float = 0.5, mu: float = 2.0
) -> Array:
    """Return the paper's weights nu_1, nu_2, ... for `fourier_test`.

    The weights are ``nu_(j+1) = h(j / N)``, the form that gives ``nu_1 = 1`` as the paper's
    condition (A) asks. Its displayed formulas use ``nu_j = h(j / N)``, one place along.

    Parameters
    ----------
    kind : {"projection", "tikhonov", "pinsker"}
        ``h(u)`` is 1, ``1 / (1 + (u / kappa)**mu)`` or ``1 - u**mu``.
    n_freq : int
        N, the number of frequencies with a weight above zero.
    length : int, optional
        Pad with zeros to this length.
    kappa, mu : float
        Shape of the taper. The defaults are those of the paper's experiments.

    See Also
    --------
    fourier_test : The test that takes these weights.

    Notes
    -----
    :doc:`Chapter 3 </book/03-statistic>` draws the three families, and shows where they come from.

    References
    ----------
    Collier and Dalalyan (2015): section 2 for the conditions, section 4.1 for the families.

    Examples
    --------
    >>> from curvereg import shrinkage_weights
    >>> shrinkage_weights("pinsker", 4, length=5).tolist()
    [1.0, 0.9375, 0.75, 0.4375, 0.0]
    """
    n_freq = as_count(n_freq, "n_freq")
    length = n_freq if length is None else as_count(length, "length", n_freq)
    shape = float(as_positive(kappa, "kappa")), float(as_positive(mu, "mu"))
    return np.pad(taper(kind, np.arange(n_freq) / n_freq, *shape), (0, length - n_freq))


def taper(kind: str, u: Array, kappa: float = 0.5, mu: float = 2.0) -> Array:
    """Evaluate a family's h at `u`."""
    if kind not in FAMILIES:
        raise ValueError(f"unknown weights {kind!r}; choose one of {', '.join(FAMILIES)}")
    return FAMILIES[kind](u, kappa, mu)


def as_weights(weights: ArrayLike) -> Array:
    """Check a user's weights, and drop the zeros at their end."""
    if isinstance(weights, str):
        raise ValueError(f"weights must be an array here: use shrinkage_weights({weights!r}, N)")
    nu = as_real(weights, "weights")
    if nu.ndim != 1 or not ((nu >= 0) & (nu <= 1)).all() or not nu.any():
        raise ValueError("weights must be one row of numbers from 0 to 1, not all of them 0")
    return nu[: np.flatnonzero(nu)[-1] + 1]
