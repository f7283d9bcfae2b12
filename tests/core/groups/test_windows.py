import numpy as np
import pytest
from rates import assert_rate
from scipy import signal
from shapes import peaked, smooth

from curvereg._core.groups import windows
from curvereg._core.groups.many.stacks import WindowStack

T = np.arange(100)


def rising(t):
    return np.exp(-(((t - 25) / 10) ** 2)) + 2 * (t / 100) ** 4


@pytest.mark.parametrize("gain", [1, 2.5])
def test_noise_free_windows_are_fitted_exactly(gain):
    delays = np.linspace(-14.3, 15, 9)
    curves = 3 + gain * rising(T - delays[:, None, None])
    stack, template = WindowStack(curves, gain != 1), rising(T)[None]
    fit = stack.match(template)
    np.testing.assert_allclose(fit.shifts, delays, atol=1e-3)
    np.testing.assert_allclose([fit.gains / gain, fit.offsets / 3], 1, atol=1e-4)
    aligned = stack.undo(fit, np.full(template.shape, np.nan))
    assert np.nanmax(np.abs(aligned - template)) < 1e-3
    assert np.isnan(aligned[-1, 0]).tolist() == (T >= 85).tolist()


def test_misfits_agree_with_a_loop_over_lags():
    x, y = np.random.default_rng(0).normal(size=(2, 1, 30))
    lags, misfits = windows.lag_misfits(x, y)
    overlaps = [np.arange(max(0, -lag), min(30, 30 - lag)) for lag in lags]
    pairs = [(x[0, t], y[0, t + lag]) for lag, t in zip(lags, overlaps, strict=True)]
    plain = np.array([(a - b).var() / (a.var() + b.var()) for a, b in pairs])
    dips = signal.argrelmin(plain)  # which are deepened to where they lie between the lags
    np.testing.assert_allclose(np.delete(misfits, dips), np.delete(plain, dips))
    assert (misfits <= plain + 1e-12).all()


def test_half_a_sample_does_not_smooth_noise():
    noise = np.random.default_rng(1).normal(size=(500, 1, 100))
    assert windows.move_window(noise, 0.5)[..., 10:90].var() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("noise", [0, 0.02, 0.5])
def test_open_ends_are_seen(noise):
    assert windows.ends_differ(np.random.default_rng(2).normal(rising(T), noise, (12, 1, 100)))


def test_cycles_are_not_taken_for_windows_wherever_they_peak():
    rng = np.random.default_rng(3)
    stacks = [
        rng.normal(shape(np.arange(n) / n - rng.random()), noise, (count, 1, n))
        for shape in (smooth, peaked) * 15
        for n in (12, 24, 256)
        for noise in (0.01, 1)
        for count in (3, 20)
    ]
    assert_rate([windows.ends_differ(stack) for stack in stacks], at_most=0.005)
