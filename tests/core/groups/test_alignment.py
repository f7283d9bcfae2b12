import mixtures
import numpy as np
import pytest
from mixtures import labels_of, random_curves
from rates import assert_rate
from replicates import burst, cosine
from shapes import peaked, smooth, wrap

from curvereg import CurveregWarning, align

T = np.arange(64) / 64
quiet = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@pytest.mark.parametrize("gain", [False, True])
def test_template_and_shifts_ignore_a_third_of_outliers(gain):
    rng = np.random.default_rng(0)
    delay = rng.uniform(0, 1, (150, 1))
    factor = rng.uniform(0.7, 1.3, (150, 1)) if gain else np.ones((150, 1))
    clean = factor * np.where(np.arange(150)[:, None] < 50, peaked(T - delay), smooth(T - delay))
    result = align(rng.normal(clean + rng.normal(size=(150, 1)), 0.05), period=1, gain=gain)
    origin = wrap(delay[50:, 0] - result.shifts[50:])
    assert np.ptp(wrap(origin - origin[0])) < 0.01
    scale = factor[50:, 0] / result.gains[50:]
    expected = scale.mean() * smooth(T - origin[0] - wrap(origin - origin[0]).mean())
    np.testing.assert_allclose(result.template - result.template.mean(), expected, atol=0.03)
    assert result.pvalues[:50].max() < 1e-4
    assert_rate(result.pvalues[50:] <= 0.05, at_most=0.06)


@quiet
@pytest.mark.parametrize("count", [12, 100])
def test_level_under_correlated_heavy_tailed_noise(count):
    rng = np.random.default_rng(1)
    walks = 0.03 * rng.standard_t(4, (600 // count, count, 64)).cumsum(axis=-1)
    assert_rate([align(smooth(T) + w).pvalues <= 0.05 for w in walks], at_least=0.03, at_most=0.06)


def test_a_given_template_sets_the_origin():
    delay = np.array([[0.1], [-0.37], [0.5], [0.0]])
    result = align(3 + 2 * smooth(T - delay), template=smooth(T), period=24, gain=True)
    np.testing.assert_allclose(result.shifts, 24 * delay[:, 0], atol=1e-9)
    np.testing.assert_allclose([result.gains, result.offsets], [[2] * 4, [3] * 4])
    np.testing.assert_allclose(result.aligned, np.tile(smooth(T), (4, 1)), atol=1e-9)
    assert (result.pvalues == 1).all()


def test_rolled_copies_are_aligned_exactly_around_a_median_of_zero():
    shape = np.random.default_rng(2).standard_normal(64)
    result = align([np.roll(shape, k) for k in (3, 5, 6, 9, 20)])
    np.testing.assert_allclose(result.shifts, [-3, -1, 0, 3, 14], atol=1e-9)
    np.testing.assert_allclose(result.template, np.roll(shape, 6), atol=1e-9)


@pytest.mark.parametrize("repeats", [0, 2])
def test_no_signal_or_a_repeating_shape_is_reported(repeats):
    with pytest.warns(CurveregWarning, match="not identified"):
        align(np.random.default_rng(3).normal(smooth(repeats * T), 0.1, (60, 64)))


def test_windows_that_hold_other_events_at_any_time_are_reported():
    rng = np.random.default_rng(11)
    curves = peaked(T - 0.5) - 0.8 * peaked(T - rng.random((3, 60, 1))).sum(axis=0)
    with pytest.warns(CurveregWarning, match="may not stand out"):
        align(rng.normal(curves, 0.05))
    assert not align(rng.normal(smooth(T), 1, (60, 64))).warnings


def test_a_stretch_that_holds_the_next_event_is_damped():
    rng, odd = np.random.default_rng(13), np.arange(60) < 9
    events = np.where(odd[:, None], peaked(T - 0.3) ** 0.4, peaked(T - 0.3) ** 3 / 4)
    following = np.exp(-(((T - rng.uniform(0.7, 0.92, (3, 60, 1))) / 0.02) ** 2))
    curves = rng.normal(events + (rng.normal(0, 2, (3, 60, 1)) * following).sum(axis=0), 0.05)
    with pytest.warns(CurveregWarning, match="one stretch"):
        result = align(curves)
    assert np.abs(result.shifts[~odd]).max() < 0.5
    assert result.pvalues[odd].max() < 0.01
    np.testing.assert_allclose(result.aligned.std(axis=1), curves.std(axis=1), rtol=0.05)


def test_curves_that_are_odd_only_for_a_second_event_are_warned_of():
    rng, followed = np.random.default_rng(15), np.c_[:40] < 10
    curves = rng.normal(peaked(T - 0.3) ** 3 + followed * 2 * peaked(T - 0.8) ** 3, 0.03)
    with pytest.warns(CurveregWarning, match="share their main peak"):
        align(curves)


def test_a_small_gain_does_not_make_a_curve_odd_but_a_flat_curve_is():
    rng = np.random.default_rng(16)
    gains = np.append(rng.lognormal(0, 0.5, 99), 0)
    result = align(rng.normal(gains[:, None] * smooth(T), 0.05), gain=True)
    assert result.pvalues[-1] < 0.001 < result.pvalues[:-1].min()


def test_six_times_a_cycle_are_aligned_and_six_columns_of_curves_are_warned_of():
    delay = np.linspace(-0.2, 0.2, 9)
    curves = np.random.default_rng(14).normal(
        np.cos(2 * np.pi * (np.arange(6) / 6 - delay[:, None])), 0.02
    )
    np.testing.assert_allclose(align(curves, period=1).shifts, delay, atol=0.01)
    with pytest.warns(CurveregWarning) as caught:
        align(np.random.default_rng(14).normal(smooth(T), 0.1, (6, 64)).T)
    assert any("transpose" in str(each.message) for each in caught)


def test_chance_spikes_in_long_curves_do_not_pass_for_a_repeating_shape():
    rng, t = np.random.default_rng(12), np.arange(8000) / 8000
    stacks = rng.normal(peaked(t - rng.random((5, 12, 1))), 1)
    assert not any(align(curves).warnings for curves in stacks)


def test_a_few_curves_of_noise_are_reported_too():
    with pytest.warns(CurveregWarning, match="not identified"):
        align(np.random.default_rng(4).normal(size=(12, 64)))


@quiet
@pytest.mark.parametrize("kind", mixtures.NOISES)
@pytest.mark.parametrize(
    "sizes", [(47, 3), (28, 22), (30, 10, 10), (35, *[1] * 15)], ids=["few", "many", "two", "each"]
)
def test_odd_curves_are_flagged_whatever_their_share(sizes, kind):
    rng, truth = np.random.default_rng(5), labels_of(sizes)
    flagged = np.array(
        [align(random_curves(rng, truth, 0.1, kind)[0]).pvalues <= 0.05 for _ in range(3)]
    )
    assert_rate(flagged[:, truth > 0], at_least=0.95)
    assert_rate(flagged[:, truth == 0], at_most=0.06)


def test_no_majority_is_reported_and_a_template_can_choose_a_minority():
    truth = labels_of((20, 15, 12))
    curves, _ = random_curves(np.random.default_rng(6), truth, 0.1)
    with pytest.warns(CurveregWarning, match="that of 20 of the 47 curves"):
        assert align(curves).pvalues[truth > 0].max() < 0.01
    pvalues = align(curves[:-1], template=curves[-1]).pvalues
    assert pvalues[:35].max() < 0.01 < np.median(pvalues[35:])


@pytest.mark.parametrize("gain", [False, True])
def test_windows_whose_ends_differ_warn_and_align_without_wrapping(gain):
    rng = np.random.default_rng(7)
    delay = np.append(np.repeat([0.0, 5.0], 12), rng.uniform(-12, 12, 6))
    t = np.arange(100) - delay[:, None]
    curves = rng.normal(np.exp(-(((t - 25) / 10) ** 2)) + 2 * (t / 100) ** 4, 0.02)
    with pytest.warns(CurveregWarning) as caught:
        align(curves, gain=gain)
    assert "periodic=False" in str(caught[0].message)
    result = align(curves, gain=gain, periodic=False)
    np.testing.assert_allclose(result.shifts - delay, np.mean(result.shifts - delay), atol=0.2)
    np.testing.assert_allclose(result.distances, 0.02, rtol=0.3)
    assert np.abs(result.aligned - result.template).max() < 0.1
    assert not result.warnings


@pytest.mark.parametrize(("trend", "gain"), [(2 * T, False), (np.exp(2 * T), True)])
def test_a_plain_trend_in_a_window_has_no_shift(trend, gain):
    curves = np.random.default_rng(8).normal(trend, 0.02, (20, 64))
    with pytest.warns(CurveregWarning, match="plain trend"):
        align(curves, gain=gain, periodic=False)


def test_oscillating_windows_are_placed_in_the_right_cycle_or_warned_of():
    rng = np.random.default_rng(17)
    delay = rng.uniform(-0.1, 0.1, 12)
    t = np.arange(100) / 100 - delay[:, None]
    result = align(rng.normal(burst(t), 0.03), period=1, periodic=False)
    assert np.ptp(result.shifts - delay) < 0.005
    with pytest.warns(CurveregWarning, match="not identified"):
        align(rng.normal(cosine(3.6 * t), 0.03), periodic=False)


def test_channels_share_a_shift_and_count_by_their_noise_not_their_units():
    rng = np.random.default_rng(9)
    delay = rng.uniform(-0.2, 0.2, (30, 1))
    clean, noisy = rng.normal(smooth(T - delay), 0.01), rng.normal(peaked(T - delay), 0.5)
    clean[7] = np.roll(clean[7], 5)  # odd only in that its channels disagree
    clean[8] = rng.normal(1.1 * smooth(T - delay[8]), 0.01)
    curves = np.stack([clean, 1000 * noisy], axis=1)
    result = align(curves, period=1, channel_axis=1)
    assert np.ptp(np.delete(result.shifts - delay[:, 0], 7)) < 0.002
    assert set(np.argsort(result.pvalues)[:2]) == {7, 8}
    assert (result.template.shape, result.offsets.shape) == ((2, 64), (30, 2))
    np.testing.assert_allclose(result.aligned[9:].mean(axis=0), result.template, atol=150)
    again = align(curves.swapaxes(0, 1), period=1, channel_axis=0, template=result.template)
    np.testing.assert_allclose(again.shifts, result.shifts, atol=1e-3)


@quiet
@pytest.mark.parametrize("cut", [(119, 0), (208, 0), (208, 1)], ids=str)
def test_ventricular_beats_are_flagged_in_whole_records_and_in_stacks_of_50(data_dir, cut):
    curves, ventricular, normal = mixtures.beats(data_dir, *cut)
    rng = np.random.default_rng(10)
    runs = np.arange(len(curves) // 50 * 50).reshape(-1, 50)
    draws = [rng.choice(len(curves), 50, replace=False) for _ in range(6)]
    for stacks in ([np.arange(len(curves))], runs, draws):
        flagged = np.concatenate([align(curves[rows]).pvalues <= 0.05 for rows in stacks])
        rows = np.concatenate(stacks)
        assert flagged[ventricular[rows]].mean() >= 0.85
        assert flagged[normal[rows]].mean() <= 0.08


def test_ventricular_beats_are_flagged_in_windows_that_take_in_the_next_beat(data_dir):
    curves, ventricular, normal = mixtures.beats(data_dir, 208, before=128, after=232)
    with pytest.warns(CurveregWarning, match="one stretch"):
        flagged = align(curves).pvalues <= 0.05
    assert flagged[ventricular].mean() >= 0.85
    assert flagged[normal].mean() <= 0.08


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="three or more"):
        align([smooth(T)] * 2)
    with pytest.raises(ValueError, match="one row of 64"):
        align([smooth(T)] * 3, template=smooth(T)[:32])
