"""The result of a test on two curves, or on two groups of curves."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial, wraps
from typing import Any, NamedTuple, Self, TypeVar, cast

import numpy as np
from scipy import special

from curvereg._core import cautions, clock, difference
from curvereg._core.advice import Message, Option
from curvereg._core.arrays import Array, Field, as_field
from curvereg._core.band import DifferenceBand, band_around
from curvereg._core.evidence import Evidence
from curvereg._core.fit import Fit
from curvereg._core.overlay import Comparison, FitProfile, Overlay, fold

_USUAL_LEVEL = 0.95
_LARGE_BATCH = 100  # pairs whose distances take a second or two
_Method = TypeVar("_Method", bound=Callable[..., Any])


def _kept(method: _Method) -> _Method:
    """Compute a slow answer once for each result, and hand out copies of it."""

    @wraps(method)
    def keeping(result: Any, *args: Any, **options: Any) -> Any:
        answers = vars(result).setdefault("_answers", {})
        key = repr((method.__name__, args, options))
        if key not in answers:
            answers[key] = method(result, *args, **options)
        return deepcopy(answers[key])

    return cast(_Method, keeping)


class ConfidenceInterval(NamedTuple):
    """An interval. One for a shift is not wrapped, so ``low <= high``."""

    low: Field
    high: Field


@dataclass(frozen=True, repr=False, eq=False)
class ShiftTestResult:
    """The fit of ``y(t) = gain * x(t - shift) + offset``, and the test of that model.

    For a batch, the fields are arrays. With channels, `gain` and `offset` have a last axis with
    one entry a channel. With a timedelta period, the shift and its error are timedeltas.

    Attributes
    ----------
    statistic
        The misfit in the band of frequencies that decided the p-value: the paper's Delta for
        `shift_test`, and a standard score among the resamples for `group_shift_test`.
    pvalue
        A small value says that the shapes differ. A large one is no proof that they agree.
    shift
        How late y is, in (-period/2, period/2].
    shift_se
        Its standard error, if the model holds and the right peak was found.
    offset, gain
        The rest of the model. The gain is 1 unless it was asked for.
    n_freq
        The highest frequency, in cycles a period, on which the shift was fitted.
    period
        As given, or the span of the samples.
    identified
        False if there is no clear signal, or if a separate shift fits about as well.
    n_omitted
        How many missing values were left out.
    warnings
        A sentence for each assumption that looks wrong.
    method
        Which test ran, and on what noise.
    aligned
        y moved onto x: shift, gain and offset undone, at the times of x.
    """

    statistic: Field
    pvalue: Field
    shift: Field
    shift_se: Field
    offset: Field
    gain: Field
    n_freq: Field
    period: clock.Period
    identified: Field
    n_omitted: Field
    warnings: tuple[str, ...]
    aligned: Array
    method: str = field(kw_only=True)
    _dof: Field = field(kw_only=True)
    _comparison: Comparison | None = field(kw_only=True)
    _evidence: Callable[[int], Evidence] = field(kw_only=True)
    _has_gain: bool = field(kw_only=True)
    _start: float = field(default=0.0, kw_only=True)  # the time at which the period begins

    def confidence_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return an interval for the shift: the whole period, if the shift is not identified."""
        _check_level(confidence_level)
        quantile = special.stdtrit(np.minimum(self._dof, 1e9), (1 + confidence_level) / 2)
        turns = quantile * clock.hours(self.shift_se) / clock.hours(self.period)
        turns = np.where(self.identified, np.minimum(turns, 0.5), 0.5)
        reach = clock.in_units(as_field(turns, turns.shape), self.period)
        return ConfidenceInterval(self.shift - reach, self.shift + reach)

    @property
    def distance(self) -> Field:
        """How much the aligned shapes differ: 0.05 reads "by 5%", and 2 is the most.

        It is the root-mean-square difference at the best shift, over the standard deviation of
        the shapes' average. What noise adds to each is taken out. Channels count alike.
        """
        return as_field(self._distances(_USUAL_LEVEL)[0], np.shape(self.pvalue))

    def distance_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return an interval for `distance`. Its upper end says how alike the shapes surely are."""
        _check_level(confidence_level)
        ends = self._distances(confidence_level)[1:]
        return ConfidenceInterval(*(as_field(end, np.shape(self.pvalue)) for end in ends))

    def gain_interval(self, confidence_level: float = 0.95) -> ConfidenceInterval:
        """Return an interval for the gain. It reaches 0 if y may have no rhythm at all.

        It bounds the ratio of the amplitudes. If the shapes differ, `gain` may not be that ratio,
        and the interval is stretched to hold it.
        """
        _check_level(confidence_level)
        if not self._has_gain:
            raise ValueError(Message("no gain was fitted; test again with ", Option("gain", True)))
        ends = self._for_each(partial(difference.gain_interval, level=confidence_level))
        return ConfidenceInterval(*(as_field(ends[:, k], np.shape(self.gain)) for k in (0, 1)))

    @_kept
    def difference_band(self, confidence_level: float = 0.95) -> DifferenceBand:
        """Return the aligned y less x, in a band that holds at all times at once.

        The band allows for the fitted shift, offset and gain: whatever a small change of those
        would explain is no difference of shape, and is left out.
        """
        _check_level(confidence_level)
        single, evidence = self._single(), self._evidence(0)
        gain = single.gain if self._has_gain else None
        middle, reach, smoothing = band_around(evidence, gain, confidence_level)
        turns = fold(evidence.turns) if evidence.periodic else evidence.turns
        order = np.argsort(turns, kind="stable")
        middle, reach = middle[:, order], reach[:, order]
        if not single.channels:
            middle, reach = middle[0], reach[0]
        return DifferenceBand(
            times=self._start + turns[order] * single.period,
            difference=middle,
            low=middle - reach,
            high=middle + reach,
            smoothing=smoothing,
            _periodic=evidence.periodic,
        )

    def to_dict(self, *, distances: bool | None = None) -> dict[str, Any]:
        """Return the fields but `aligned`, and the 95% intervals, ready for JSON.

        Durations are given in hours. The distance, its interval and that of the gain take some
        milliseconds a pair, so a batch of over 100 has them only with ``distances=True``.
        """
        numbers = {name: getattr(self, name) for name in _SUMMARY}
        numbers["confidence_interval"] = [clock.hours(end) for end in self.confidence_interval()]
        if np.size(self.pvalue) <= _LARGE_BATCH if distances is None else distances:
            numbers |= {"distance": self.distance, "distance_interval": self.distance_interval()}
            if self._has_gain:
                numbers["gain_interval"] = self.gain_interval()
        plain = {name: np.asarray(clock.hours(v)).tolist() for name, v in numbers.items()}
        return plain | {"method": self.method, "warnings": list(self.warnings)}

    def curves(self) -> Overlay:
        """Return the curves before and after alignment, and the residual, over one period."""
        return self._single().overlay(self._start)

    @_kept
    def fit_profile(self) -> FitProfile:
        """Return the root-mean-square difference between the curves at every shift."""
        return self._single().profile()

    def plot(self) -> Any:
        """Draw the curves before and after alignment. Needs the ``dashboard`` extra."""
        from curvereg.plots import plot_result

        return plot_result(self)

    def _starting_at(self, time: float) -> Self:
        """The same result, for curves whose first sample was taken at `time` and not at 0."""
        return replace(self, _start=time)

    @_kept
    def _distances(self, level: float) -> Array:
        """The distances, and the two ends of their intervals."""
        return self._for_each(partial(difference.distance, level=level)).T

    def _for_each(self, measure: Callable[[Evidence, Any], Any]) -> Array:
        """Apply `measure` to each comparison's evidence and gains."""
        gains = np.reshape(self.gain, (np.size(self.pvalue), -1))
        fitted = self._has_gain
        return np.array(
            [measure(self._evidence(row), own if fitted else None) for row, own in enumerate(gains)]
        )

    def _single(self) -> Comparison:
        if self._comparison is None:
            raise ValueError("this result holds a batch; test the one pair that you want to see")
        return self._comparison

    def __repr__(self) -> str:
        shown = [f"{name}={brief(getattr(self, name))}" for name in _SUMMARY[:-1]]
        if np.any(self.n_omitted):
            shown.append(f"n_omitted={brief(self.n_omitted)}")
        if self.warnings:
            shown.append(f"warnings={self.warnings!r}")
        return f"ShiftTestResult({', '.join(shown)})"


_SUMMARY = (
    *("statistic", "pvalue", "shift", "shift_se", "offset", "gain", "n_freq", "period"),
    *("identified", "n_omitted"),
)


def _check_level(confidence_level: float) -> None:
    if not 0 < confidence_level < 1:
        raise ValueError(
            f"confidence_level is {confidence_level}; give a number between 0 and 1, as 0.95"
        )


def brief(value: Any) -> str:
    """Format a field for a repr: four digits, and only the ends of a long array."""
    if np.asarray(value).dtype.kind == "m" or clock.is_duration(value):
        return f"{brief(clock.hours(value))} h"
    if isinstance(value, np.ndarray):
        return np.array2string(value, precision=4, threshold=6, edgeitems=2, separator=", ")
    return f"{value:.4g}" if isinstance(value, float) else str(value)


def build_result(
    fit: Fit,
    *,
    shape: tuple[int, ...],
    channels: bool,
    period: clock.Period,
    n_omitted: Array,
    warnings: tuple[str, ...],
    comparison: Comparison | None,
    fitted_gain: bool,
) -> ShiftTestResult:
    """Give a batch its shape and the user's units. `fit.aligned` is passed on as it is."""
    by_channel = (*shape, fit.gain.shape[-1]) if channels else shape
    return ShiftTestResult(
        statistic=as_field(fit.statistic, shape),
        pvalue=as_field(fit.pvalue, shape),
        shift=clock.in_units(as_field(fit.tau, shape) / (2 * np.pi), period),
        shift_se=clock.in_units(as_field(np.minimum(fit.tau_se / (2 * np.pi), 0.5), shape), period),
        offset=as_field(fit.offset, by_channel),
        gain=as_field(fit.gain, by_channel),
        n_freq=as_field(fit.n_freq, shape),
        period=period,
        identified=as_field(~fit.flags[cautions.UNIDENTIFIED], shape),
        n_omitted=as_field(n_omitted, shape),
        warnings=warnings,
        aligned=fit.aligned,
        method=fit.method,
        _dof=as_field(fit.dof, shape),
        _comparison=comparison,
        _evidence=fit.evidence,
        _has_gain=fitted_gain,
    )
