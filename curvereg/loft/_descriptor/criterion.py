"""The matching criterion: are two patches one patch, turned?"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core.arrays import Array, Field, as_field, as_real, row_slices
from curvereg._core.cautions import warn
from curvereg._core.paper import nulls
from curvereg._core.paper.search import best_shift, centred, phases, power
from curvereg.loft._descriptor.describe import Descriptors

_HALF_WEIGHT = 7.0  # the frequency whose weight would be one half on the rim of the disc
_FLAT_LEVEL = 1e-3  # a patch is informative if noise alone is this unlikely to look so textured


@dataclass(frozen=True, repr=False, eq=False)
class CompareResult:
    """What `compare` returns. For many pairs each field is an array.

    Attributes
    ----------
    statistic
        The paper's Delta, with the weights asked for. With ``weights="projection"`` and the default
        descriptor, twice this follows chi-squared on 127 degrees of freedom for a true match.
    pvalue
        Small if no turn makes one patch into the other.
    angle
        The turn from the first patch to the second, in radians in (-pi, pi], counter-clockwise.
    gain
        The second patch's contrast over the first's; 1 unless it was fitted.
    informative
        False if either patch cannot be told from a flat one. A large p-value is then no sign of a
        match, and the angle means nothing.
    authors_statistic
        The criterion with equal weights, on the scale of Collier and Dalalyan's own code. They
        accept a match when it is at most 2.22, for radius 32, 4 rings and 16 frequencies.
    """

    statistic: Field
    pvalue: Field
    angle: Field
    gain: Field
    informative: Field
    authors_statistic: Field

    def __repr__(self) -> str:
        if np.ndim(self.pvalue):
            return (
                f"CompareResult({self.pvalue.size} pairs: "
                f"{np.count_nonzero(self.pvalue < 0.01)} rejected at the 1% level, "
                f"{np.count_nonzero(~self.informative)} uninformative)"
            )
        return (
            f"CompareResult(statistic={self.statistic:.4g}, pvalue={self.pvalue:.3g}, "
            f"angle={self.angle:.4f}, gain={self.gain:.3g}, informative={self.informative})"
        )


class Criterion(NamedTuple):
    """All that is needed, beside their coefficients, to judge pairs of patches."""

    nu: Array
    sigma_a: float
    sigma_b: float
    gain: bool
    model_error: float

    def fit(self, a: Array, b: Array) -> tuple[Array, Array, Array]:
        """Return Delta, the angle and the gain for coefficients of shape (pairs, rings, n_freq)."""
        tau, height, _ = best_shift((a * b.conj() * self.nu).sum(axis=1))
        energy_a, energy_b = self.energy(a), self.energy(b)
        gain = np.ones(len(a))
        if self.gain:
            # Both patches are noisy, so the gain is the slope of their principal axis.
            spread = energy_a / self.sigma_a**2 - energy_b / self.sigma_b**2
            slope = np.arctan2(2 * np.abs(height) / (self.sigma_a * self.sigma_b), spread) / 2
            gain = np.tan(slope) * self.sigma_b / self.sigma_a
        # Taken from the residuals: the height of the peak loses its digits under a strong signal.
        residual = b - gain[:, None, None] * a * phases(tau, a.shape[-1])[:, None]
        texture = np.minimum(gain**2 * energy_a, energy_b) / (2 * self.nu.sum())
        variance = (gain * self.sigma_a) ** 2 + self.sigma_b**2 + self.model_error**2 * texture
        return self.energy(residual) / (2 * variance), centred(tau), gain

    def energy(self, coeffs: Array) -> Array:
        """The weighted sum of squares of each descriptor."""
        return power(coeffs).reshape(len(coeffs), self.nu.size) @ self.nu.ravel()

    def pvalue(self, statistic: Array, moved: bool = False) -> Array:
        """The tail of Delta, less what the fit took: the angle, any gain, any position."""
        return nulls.weighted_tail(2 * statistic, self.nu, 1 + self.gain + 2 * moved)

    def informative(self, a: Array, b: Array) -> Array:
        """Whether both patches have more texture than their noise explains."""
        weaker = np.minimum(self.energy(a) / self.sigma_a**2, self.energy(b) / self.sigma_b**2)
        return nulls.weighted_tail(weaker, self.nu, 0) < _FLAT_LEVEL


def ring_weights(weights: str | ArrayLike, rings: int, n_freq: int) -> Array:
    """Weights of shape (rings, n_freq), from their name or from an array."""
    if isinstance(weights, str):
        if weights == "projection":
            return np.ones((rings, n_freq))
        if weights != "tikhonov":
            raise ValueError(f"unknown weights {weights!r}; choose tikhonov or projection")
        middles = np.sqrt((np.arange(rings)[:, None] + 0.5) / rings)
        return 1 / (1 + (np.arange(n_freq) / (_HALF_WEIGHT * middles)) ** 2)
    nu = as_real(weights, "weights")
    if nu.shape not in ((n_freq,), (rings, n_freq)):
        raise ValueError(f"weights has shape {nu.shape}; give ({n_freq},) or ({rings}, {n_freq})")
    if not (((nu >= 0) & (nu <= 1)).all() and nu.any()):
        raise ValueError("weights must lie between 0 and 1, and not all be 0")
    return np.broadcast_to(nu, (rings, n_freq))


def authors_scale(radius: float, rings: int) -> float:
    """The authors' statistic over Delta: they sum the pixels of a ring and multiply by 6 / r^2."""
    return (6 / radius**2) ** 2 * np.pi * radius**2 / rings


def as_allowance(value: float, name: str = "model_error") -> float:
    """Check an allowance for model error."""
    share = as_real(value, name)
    if share.ndim or not 0 <= share <= 1:
        raise ValueError(f"{name} must be one number from 0 to 1, not {value!r}")
    return float(share)


def warn_if_flat(pvalue: Array, informative: Array) -> None:
    """Warn the caller of a public function about pairs that only seem to match."""
    if count := np.count_nonzero(~informative & (pvalue > 0.01)):
        warn(
            f"{count} of {pvalue.size} comparisons are uninformative: a patch is too flat for its "
            "noise, so a large p-value is no sign of a match (see the field `informative`)",
            stacklevel=3,
        )


def compare(
    a: Descriptors,
    b: Descriptors,
    *,
    gain: bool = False,
    weights: str | ArrayLike = "tikhonov",
    model_error: float = 0.0,
) -> CompareResult:
    """Test, pair by pair, whether two points show one patch, turned.

    Parameters
    ----------
    a, b : Descriptors
        From `describe`, with the same radius, rings and frequencies. Their points pair up row by
        row, and broadcast: one point can be compared with many.
    gain : bool
        Allow a change of contrast. A change of brightness never matters.
    weights : {"tikhonov", "projection"} or array_like
        "projection" weighs all coefficients alike, as the paper does. "tikhonov" counts fine
        detail for less; photographs have little of it, so this tells more false pairs apart. An
        array has shape (n_freq,) or (rings, n_freq), with values from 0 to 1.
    model_error : float
        A mismatch to tolerate on top of the noise, as a share of the patch's contrast. Leave it at
        0 for exact positions in noisy images; try 0.05 if a clean image was resampled.

    Returns
    -------
    CompareResult

    See Also
    --------
    locate : Search for the second point.
    curvereg.fourier_test : The same test for two curves.

    Notes
    -----
    A turn of the image delays the curve of every ring by one angle, so this is the test of a shift
    between curves, summed over the rings. :doc:`Chapter 9 </book/09-matching>` measures its errors.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 5 describes LoFT.

    Examples
    --------
    Is the middle of a noisy picture the middle of its quarter turn?

    >>> import numpy as np
    >>> from curvereg import loft
    >>> rng = np.random.default_rng(0)
    >>> scene = np.kron(rng.uniform(0, 255, (9, 9)), np.ones((9, 9)))
    >>> first, second = rng.normal([scene, np.rot90(scene)], 20)
    >>> a, b = loft.describe(first, (40, 40)), loft.describe(second, (40, 40))
    >>> result = loft.compare(a, b)
    >>> round(np.degrees(result.angle)), result.pvalue > 0.01, result.informative
    (90, True, True)
    """
    first, second, shape = _pair_up(a, b)
    rings, n_freq = first.shape[-2:]
    nu = ring_weights(weights, rings, n_freq)
    criterion = Criterion(nu, a.sigma, b.sigma, bool(gain), as_allowance(model_error))
    plain = criterion._replace(nu=np.ones_like(nu))
    statistic, angle, gains, unweighted = np.empty((4, len(first)))
    informative = np.empty(len(first), bool)
    for rows in row_slices(len(first), nu.size):
        pair = first[rows], second[rows]
        statistic[rows], angle[rows], gains[rows] = criterion.fit(*pair)
        unweighted[rows] = statistic[rows] if (nu == 1).all() else plain.fit(*pair)[0]
        informative[rows] = criterion.informative(*pair)
    pvalue = criterion.pvalue(statistic)
    warn_if_flat(pvalue, informative)
    authors = unweighted * authors_scale(a.radius, rings)
    fields = statistic, pvalue, angle, gains, informative, authors
    return CompareResult(*(as_field(field, shape) for field in fields))


def _pair_up(a: Descriptors, b: Descriptors) -> tuple[Array, Array, tuple[int, ...]]:
    if not (isinstance(a, Descriptors) and isinstance(b, Descriptors)):
        raise ValueError("compare takes two results of describe; call describe on each image")
    if a.radius != b.radius or a.coeffs.shape[-2:] != b.coeffs.shape[-2:]:
        raise ValueError(f"{a} and {b} differ in radius, rings or n_freq; describe both alike")
    try:
        first, second = np.broadcast_arrays(a.coeffs, b.coeffs)
    except ValueError:
        raise ValueError(
            f"points of shape {a.points.shape} and {b.points.shape} do not pair up; give as many "
            "in each image, or a single point in one"
        ) from None
    flat = (-1, *first.shape[-2:])
    return first.reshape(flat), second.reshape(flat), first.shape[:-2]
