"""The shift test on two groups of replicate curves, calibrated by the replicates themselves."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from curvereg._core import cautions, clock
from curvereg._core.arrays import Array, Seed, as_count
from curvereg._core.fit import Fit
from curvereg._core.groups import checks, gaps, inputs, resampling, serial, windows
from curvereg._core.groups.evidence import group_evidence
from curvereg._core.groups.registration import Design, Registration, register
from curvereg._core.overlay import Comparison
from curvereg._core.pair.bands import dyadic_starts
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
    given = inputs.usable(x, y, paired, periodic)
    whole = gaps.complete(given, periodic)

    found, clear = register(whole[0], whole[1], design)
    correlated = None if independent else _as_independent_rows(found)
    if correlated:
        found, clear = register(*correlated)
    groups, model = found.compare()
    top = groups.x.shape[-1]
    stops = np.array([top]) if design.n_freq else np.append(dyadic_starts(top)[1:], top)
    statistic, pvalue = resampling.calibrate(
        groups, model, stops, draws, np.random.default_rng(rng)
    )
    tau_se, dof = resampling.jackknife(groups, model)

    flags = checks.doubts_about(found, whole, clear, tau_se, pvalue, in_order=not independent)
    if flags[checks.NOTHING_TO_TEST]:
        statistic, pvalue = 0.0, 1.0
    comparison = _comparison(found, given, clock.hours(span), channel_axis is not None)
    aligned = _undone(found, y, comparison.offset)
    fit = Fit(
        statistic=np.array([statistic]),
        pvalue=np.array([pvalue]),
        tau=np.array([found.tau]),
        tau_se=np.array([tau_se]),
        dof=np.array([dof]),
        gain=found.gains.T,
        offset=comparison.offset[None],
        n_freq=np.array([model.weights.shape[-1]]),
        aligned=aligned[:, 0] if channel_axis is None else np.moveaxis(aligned, 1, channel_axis),
        flags={message: np.array([flag]) for message, flag in flags.items()},
        method=_method(design, given, found, groups.rotated),
        evidence=partial(group_evidence, found),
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


def _as_independent_rows(found: Registration) -> tuple[gaps.Group, gaps.Group, Design] | None:
    """Both groups with their serial correlation taken out; None if they show none."""
    x, y, design = found.x, found.y, found.design._replace(correlated=True)
    shapes = [x.rows.mean(axis=0), y.rows.mean(axis=0)]
    if design.paired:
        differences = found.moved(y.rows) / found.gains - x.rows
        stack, shape = (windows.level(rows, found.trust()) for rows in (differences, shapes[0]))
        plans = serial.find_correlation([stack], [shape], design.periodic) * 2
    else:
        plans = serial.find_correlation([x.rows, y.rows], shapes, design.periodic)
        if all(plans) and serial.drift_together(
            x.rows * found.trust(), found.moved(y.rows) * found.trust()
        ):
            # A common drift cancels in the difference of the means, as it does for pairs.
            x, y = (
                side._replace(rows=serial.shortened(side.rows, found.fewest)) for side in (x, y)
            )
            design = design._replace(paired=True)
            return _as_independent_rows(found._replace(x=x, y=y, design=design)) or (x, y, design)
    if not any(plans):
        return None
    x, y = (
        side._replace(rows=plan.apply(side.rows)) if plan else side
        for side, plan in zip((x, y), plans, strict=True)
    )
    return x, y, design


def _comparison(
    found: Registration, given: list[Array], period: float, channels: bool
) -> Comparison:
    """The two means, with NaN at the times that a group lacks."""
    x, y = found.x.rows.mean(axis=0), found.y.rows.mean(axis=0)
    offset = np.average(found.moved(y) - found.gains * x, axis=-1, weights=found.trust())
    x, y = (
        np.where(gaps.seen_times(side), mean, np.nan)
        for side, mean in zip(given, (x, y), strict=True)
    )
    turns = np.arange(found.n) / found.n
    return Comparison(
        *(turns, x, turns, y, _undone(found, y, offset)),
        shift=found.tau / (2 * np.pi),
        gain=found.gains[:, 0],
        offset=offset,
        period=period,
        periodic=found.design.periodic,
        channels=channels,
    )


def _undone(found: Registration, curves: Array, offset: Array) -> Array:
    """Curves of y with shift, gain and offset undone; NaN where the nearest sample is missing."""
    missing, mean = np.isnan(curves), found.y.rows.mean(axis=0)
    if missing.any():
        curves = mean + gaps.joined(curves - mean)
    aligned = (found.moved(curves) - offset[:, None]) / found.gains
    missing = np.roll(missing, -round(found.tau * found.n / (2 * np.pi)), axis=-1)
    aligned[missing | ~found.shared()] = np.nan
    return aligned


def _method(design: Design, given: list[Array], found: Registration, rotated: bool) -> str:
    """Which test ran, and on what noise. `design` is the user's, and `found` has the one used."""
    sizes = [len(side) for side in given]
    counted, source = f"two groups of {sizes[0]} and {sizes[1]}", "replicates"
    if design.paired:
        counted, source = f"two paired groups of {sizes[0]}", "differences"
    parts = [
        f"{counted} {'curves' if design.periodic else 'windows'}",
        f"with the noise taken from their {source}",
    ]
    if found.design.correlated:
        parts.append("allowing for serial correlation between consecutive cycles")
    if found.design.paired != design.paired:
        parts.append("and for a drift that both groups share")
    if any(np.isnan(side).any() for side in given):
        parts.append("leaving out missing samples")
    if rotated:
        parts.append("taking the noise as Gaussian, as few curves are independent")
    return ", ".join(parts)
