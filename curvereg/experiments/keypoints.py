"""The paper's keypoint experiment: true and false pairs in a noisy image and its quarter turn."""

from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from curvereg._core.arrays import Array, Seed, as_positive
from curvereg.experiments._runner import run_chunks, with_rates
from curvereg.loft._descriptor.criterion import Criterion, authors_scale, ring_weights
from curvereg.loft._descriptor.describe import coefficients, require_room
from curvereg.loft._descriptor.filters import RingLayout
from curvereg.loft._pixels import Picture, as_grey, estimate_noise

_LAYOUT = RingLayout(32.0, 4, 16)
_MISS = 10  # a false partner lies this far from the true one, on both axes
_SPACING = 5  # pixels between points, as in the paper
_POINTS_A_DRAW = 50  # few enough that their patches seldom share much of the noise
_CASES = ["sigma", "noise", "weights", "pair"]
_QUANTILES = {"q01": 0.01, "q25": 0.25, "median": 0.5, "q75": 0.75, "q99": 0.99}


def keypoint_experiment(
    image: Picture,
    *,
    n_points: int = 10_000,
    sigma: float | Sequence[float] = (5, 10, 30, 60),
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Compare points of a noisy image with true and false partners in its noisy quarter turn.

    A false partner is 10 pixels below and to the right of the true one. Points come from a grid
    5 pixels apart, and every 50 of them get fresh noise, so that rows are nearly independent.

    Parameters
    ----------
    image : array_like or Pillow image
        The clean picture, at least 75 pixels a side.
    n_points : int
        Points for each noise level.
    sigma : float or sequence of floats
        The noise to add, in the image's own grey levels. Values are not clipped.
    rng, executor, progress
        A seed; a ``concurrent.futures`` executor, which does not change the result; a progress bar.

    Returns
    -------
    DataFrame
        One row a comparison: `sigma`, `noise` ("known" or "estimated"), `weights` ("projection",
        as in the paper, or "tikhonov"), `pair` ("same" or "different"), the point's `row` and
        `column`, and `statistic`, `pvalue`, `informative` and `authors_statistic` as in
        `loft.compare`.

    See Also
    --------
    keypoint_summary : Error rates from this table.
    curvereg.loft.compare : The test that is run.

    Notes
    -----
    :doc:`Chapter 9 </book/09-matching>` runs it, and sets the result beside the paper's.

    References
    ----------
    Collier, O. and Dalalyan, A. S. (2015). Curve registration by nonparametric goodness-of-fit
    testing. *Journal of Statistical Planning and Inference* 162, 20-42. Section 5 has the
    experiment.

    Examples
    --------
    Does noise of 30 grey levels hide which pairs are true?

    >>> import numpy as np
    >>> from curvereg.experiments import keypoint_experiment
    >>> tiles = np.random.default_rng(0).uniform(0, 255, (15, 15))
    >>> image = np.kron(tiles, np.ones((8, 8)))
    >>> table = keypoint_experiment(image, n_points=50, sigma=30, rng=0)
    >>> (table.groupby("pair").pvalue.median() > 0.01).to_dict()
    {'different': False, 'same': True}
    """
    grey = as_grey(image)
    require_room(grey.shape, _LAYOUT.half + _MISS // 2, "image", "use a larger picture")
    levels = as_positive(sigma, "sigma").ravel().tolist()
    if not levels:
        raise ValueError("sigma is empty; give at least one noise level")
    chunks = run_chunks(
        partial(_draw, grey),
        levels,
        n_points,
        chunk_size=lambda level: _POINTS_A_DRAW,
        rng=rng,
        executor=executor,
        progress=progress,
    )
    table = pd.concat(outcome for _, _, outcome in chunks)
    return table.sort_values(_CASES, kind="stable", ignore_index=True)


def _draw(grey: Array, sigma: float, size: int, generator: np.random.Generator) -> pd.DataFrame:
    (height, width), half = grey.shape, _LAYOUT.half
    rows = np.arange(half, height - half - _MISS, _SPACING)
    columns = np.arange(half + _MISS, width - half, _SPACING)
    count = rows.size * columns.size
    row, column = np.divmod(generator.choice(count, size, replace=size > count), columns.size)
    points = np.column_stack([rows[row], columns[column]])
    partners = np.column_stack([width - 1 - points[:, 1], points[:, 0]])

    first, second = generator.normal(grey, sigma), generator.normal(np.rot90(grey), sigma)
    ours = np.concatenate([coefficients(first, points, _LAYOUT)] * 2)
    theirs = coefficients(second, np.concatenate([partners, partners + _MISS]), _LAYOUT)
    levels = {"known": (sigma, sigma), "estimated": (estimate_noise(first), estimate_noise(second))}
    shared = {
        "pair": np.repeat(["same", "different"], size),
        "row": np.tile(points[:, 0], 2),
        "column": np.tile(points[:, 1], 2),
    }
    tables = []
    for noise, pair in levels.items():
        for weights in "projection", "tikhonov":
            criterion = Criterion(ring_weights(weights, *_LAYOUT[1:]), *pair, False, 0.0)
            statistic = criterion.fit(ours, theirs)[0]
            if weights == "projection":
                authors = statistic * authors_scale(*_LAYOUT[:2])
            case = {"sigma": sigma, "noise": noise, "weights": weights}
            found = {"statistic": statistic, "pvalue": criterion.pvalue(statistic)}
            found |= {"informative": criterion.informative(ours, theirs)}
            tables.append(pd.DataFrame(case | shared | found | {"authors_statistic": authors}))
    return pd.concat(tables)


def keypoint_summary(table: pd.DataFrame, *, alpha: float = 0.01) -> pd.DataFrame:
    """Reduce a `keypoint_experiment` to one row a case, for box plots and error rates.

    ``load_table("keypoints")`` is this for 10,000 points of the paper's own photograph.

    Returns
    -------
    DataFrame
        `sigma`, `noise`, `weights`, `pair`; the quantiles `q01`, `q25`, `median`, `q75`, `q99` of
        the statistic; `errors` in `n_repeats` at the level `alpha`, which are true pairs rejected
        or false pairs accepted; their `rate`, its `se` and its 95% interval `low`, `high`;
        `authors_rate`, the rate of errors under the authors' threshold of 2.22; and `confident`,
        the share of pairs that are both accepted and informative.
    """
    if not 0 < alpha < 1:
        raise ValueError(f"alpha must lie between 0 and 1, not {alpha!r}")
    same = table["pair"] == "same"
    cases = table.assign(
        wrong=(table["pvalue"] < alpha) == same,
        authors_wrong=(table["authors_statistic"] > 2.22) == same,
        confident=(table["pvalue"] >= alpha) & table["informative"],
    ).groupby(_CASES)
    columns = {name: cases["statistic"].quantile(q) for name, q in _QUANTILES.items()}
    columns |= {"errors": cases["wrong"].sum(), "n_repeats": cases.size()}
    summary = with_rates(pd.DataFrame(columns), "errors")
    shares = {"authors_rate": cases["authors_wrong"].mean(), "confident": cases["confident"].mean()}
    return summary.assign(**shares).reset_index()


def keypoint_histogram(table: pd.DataFrame) -> pd.DataFrame:
    """Bin the paper's statistic for the true pairs of a `keypoint_experiment`, beside its law.

    ``load_table("keypoints-histogram")`` is this for 10,000 points of the paper's own photograph.

    Returns
    -------
    DataFrame
        `sigma`, `noise`; a bin's `left` and `right` ends; its `count`; the `density` that this
        makes, with its `se`; and `law`, the bin's density under half of chi-squared on 127
        degrees of freedom.
    """
    edges, step = np.linspace(30, 100, 36, retstep=True)
    law = np.diff(special.chdtr(2 * _LAYOUT.rings * _LAYOUT.n_freq - 1, 2 * edges)) / step
    true_pairs = table[(table["pair"] == "same") & (table["weights"] == "projection")]
    parts = []
    for (sigma, noise), rows in true_pairs.groupby(["sigma", "noise"]):
        count = np.histogram(rows["statistic"], edges)[0]
        share = count / len(rows)
        se = np.sqrt(share * (1 - share) / len(rows))
        bins = {"sigma": sigma, "noise": noise, "left": edges[:-1], "right": edges[1:]}
        heights = {"count": count, "density": share / step, "se": se / step, "law": law}
        parts.append(pd.DataFrame(bins | heights))
    return pd.concat(parts, ignore_index=True)
