"""The shift test on two groups of replicate curves, calibrated by the replicates themselves."""

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import cautions, clock
from curvereg._core.arrays import Array, Seed, as_count
from curvereg._core.fit import Fit
from curvereg._core.groups import inputs
from curvereg._core.groups.two import causes, checks, gaps, resampling, serial
from curvereg._core.groups.two.aligned import Aligned, Design
from curvereg._core.groups.two.contrast import GroupContrast
from curvereg._core.groups.two.registration import register
from curvereg._core.overlay import Comparison
from curvereg._core.results import ShiftTestResult, build_result


def group_shift_test(
    xs: ArrayLike,
    ys: ArrayLike,
    *,
    period: clock.Period | None = None,
    n_freq: int | str = "auto",
    gain: bool = False,
    paired: bool = False,
    periodic: bool = True,
    independent: bool = False,
    channel_axis: int | None = None,
    nan_policy: str = "raise",
    n_resamples: int = 999,
    rng: Seed = None,
) -> ShiftTestResult:
    """Test whether two groups of curves have one mean shape, shifted.

    The scatter between replicates takes the place of a noise model, so the noise may be
    correlated, uneven in time and of a different size in each group.

    Parameters
    ----------
    xs, ys : array_like, shape (replicates, n)
        One curve a row, all on one even grid: three curves or more, of four samples or more (eight
        for windows). Keep consecutive cycles in their order in time.
    period : float or timedelta, optional
        The length of a row, which sets the units of the shift. The default is n.
    n_freq : int or "auto"
        How many frequencies to compare. "auto" tries 2, 4, 8, ... and pays for it in the p-value.
    gain : bool
        Allow a positive change of amplitude, one for each channel.
    paired : bool
        Row k of `xs` and row k of `ys` are the same subject, or the same day. What they share
        then cancels, and is not counted as noise.
    periodic : bool
        False for windows cut from a longer signal. They are compared where they overlap, at
        shifts of up to a third of their length.
    independent : bool
        True if the order of the rows means nothing, as with subjects. Otherwise a correlation
        from one row to the next is looked for, and allowed for if it is found.
    channel_axis : int, optional
        For three axes, the one of channels that share one shift. They may be correlated.
    nan_policy : {"raise", "omit"}
        "omit" leaves missing samples out. A time may be missing from every curve, so uneven times
        can be given on a finer grid, with NaN between them. A time that only one curve of a
        group has is left out too.
    n_resamples : int
        The p-value is at least ``1 / (n_resamples + 1)``.
    rng : int or numpy.random.Generator, optional
        Seed for the resamples.

    Returns
    -------
    ShiftTestResult
        Its `aligned` holds every row of `ys`, moved onto the mean of `xs`, with NaN where nothing
        was seen. Its `method` says how the curves were resampled, and what was allowed for.

    See Also
    --------
    shift_test : The test for two single curves.
    cut_cycles, cut_events : Cut a long series into rows.
    align : Many curves, each with a shift of its own.

    Notes
    -----
    The statistic is the paper's distance between the two mean curves, with each frequency divided
    by its own standard error. Its law comes from resampling the aligned groups, with the shift
    fitted again each time. :doc:`/book/reference/methods-groups` gives the details and the measured
    error rates, and :doc:`/book/07-real-data` an example on real data.

    References
    ----------
    O. Collier and A. S. Dalalyan, "Curve registration by nonparametric goodness-of-fit testing",
    section 2.

    Examples
    --------
    Two sets of ten days drift in ways that no white noise would. Is the second merely later?

    >>> import numpy as np
    >>> from curvereg import group_shift_test
    >>> day = np.exp(2 * np.cos(2 * np.pi * np.arange(48) / 48))
    >>> steps = np.random.default_rng(0).normal(0, 0.05, (2, 10, 48))
    >>> xs, ys = day + steps.cumsum(axis=-1)
    >>> ys = np.roll(ys, 6, axis=1)
    >>> result = group_shift_test(xs, ys, period=24, rng=0)
    >>> round(result.shift), result.pvalue > 0.05
    (3, True)

    Three hours late, and the data are consistent with one shape.
    """
    x, y = inputs.as_groups(
        xs, ys, channel_axis=channel_axis, nan_policy=nan_policy, paired=paired, periodic=periodic
    )
    n = x.shape[-1]
    span = float(n) if period is None else clock.as_period(period)
    draws = as_count(n_resamples, "n_resamples", 19)
    design = Design(bool(periodic), bool(paired), bool(gain), inputs.as_n_freq(n_freq, n))
    kept = inputs.usable(x, y, paired, periodic)
    given = [x[kept[0]], y[kept[1]]]
    whole = gaps.complete(given, periodic)

    as_given = register(whole[0], whole[1], design)
    found, sides, odds = as_given, whole, 0.0  # `sides` are tested; the odds are for a drift
    if not independent:
        found, sides, odds = serial.allow_for_drift(as_given, whole)
    groups = found.groups
    error, dof = found.standard_error
    statistic, pvalue = resampling.calibrate(found, draws, np.random.default_rng(rng))

    flags = checks.doubts_about(found, sides, error, pvalue)
    if pvalue <= cautions.LEVEL:
        flags[causes.UNSEEN_DRIFT] = not independent and causes.drift_explains(found, odds)
        flags |= causes.in_rows(found, whole, design)
    else:
        flags |= dict.fromkeys(checks.wild_rows(as_given, kept), True)
    if periodic and not independent:
        flags |= checks.other_periods(whole, kept, clock.hours(span))
    if flags[checks.NOTHING_TO_TEST]:
        statistic, pvalue = 0.0, 1.0
    comparison = _comparison(groups, whole, given, clock.hours(span), channel_axis is not None)
    aligned = np.full(y.shape, np.nan)
    aligned[kept[1]] = groups.undone(given[1], whole[1].rows, comparison.offset)
    fit = Fit(
        statistic=np.array([statistic]),
        pvalue=np.array([pvalue]),
        tau=np.array([2 * np.pi * comparison.shift]),
        tau_se=np.array([2 * np.pi * error / n]),
        dof=np.array([dof]),
        gain=groups.gains.T,
        offset=comparison.offset[None],
        n_freq=np.array([found.n_freq]),
        aligned=aligned[:, 0] if channel_axis is None else np.moveaxis(aligned, 1, channel_axis),
        flags={message: np.array([flag]) for message, flag in flags.items()},
        method=_method(design, given, found),
        evidence=found.groups.evidence,
    )
    used = sum(np.isfinite(side)[:, gaps.seen_times(side)].sum() for side in given)
    return build_result(
        fit,
        shape=(),
        channels=comparison.channels,
        period=span,
        n_omitted=np.array([x.size + y.size - used]),
        warnings=cautions.report(fit.flags),
        comparison=comparison,
        fitted_gain=design.gain,
    )


def _comparison(
    groups: Aligned, whole: list[gaps.Group], given: list[Array], period: float, channels: bool
) -> Comparison:
    """The two means, with NaN at the times that a group lacks."""
    difference = groups.gains * (groups.y.mean(axis=0) - groups.x.mean(axis=0))
    offset = np.average(difference, axis=-1, weights=groups.trust)
    means = [side.rows.mean(axis=0) for side in whole]
    x, y = np.where([gaps.seen_times(side) for side in given], means, np.nan)
    turns = np.arange(groups.n) / groups.n
    return Comparison(
        *(turns, x, turns, y, groups.undone(y, means[1], offset)),
        shift=groups.shift / groups.n,
        gain=groups.gains[:, 0],
        offset=offset,
        period=period,
        periodic=groups.design.periodic,
        channels=channels,
    )


def _method(design: Design, given: list[Array], found: GroupContrast) -> str:
    """Which test ran, and on what noise. `design` is the user's, and `found` has the one used."""
    sizes = [len(side) for side in given]
    counted, source = f"two groups of {sizes[0]} and {sizes[1]}", "replicates"
    if design.paired:
        counted, source = f"two paired groups of {sizes[0]}", "differences"
    parts = [
        f"{counted} {'curves' if design.periodic else 'windows'}",
        f"with the noise taken from their {source}",
    ]
    if found.groups.design.correlated:
        parts.append("allowing for serial correlation between consecutive cycles")
    if found.groups.design.paired != design.paired:
        parts.append("and for a drift that both groups share")
    if any(np.isnan(side).any() for side in given):
        parts.append("leaving out missing samples")
    if resampling.is_rotated(found.sides):
        assumed = "Gaussian" if found.groups.design.correlated else "Gaussian and independent"
        parts.append(f"taking the curves as {assumed}, since they are few")
    return ", ".join(parts)
