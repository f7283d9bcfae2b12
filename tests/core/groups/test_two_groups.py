import numpy as np
import pytest
from rates import assert_rate
from shapes import covers, peaked, smooth

from curvereg import CurveregWarning, datasets, group_shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

T = np.arange(48) / 48


def wandering(rng, count, spread=1.0, delay=0.0):
    """Replicates with correlated noise, and amplitudes that vary."""
    walk = 0.04 * rng.standard_normal((count, 48)).cumsum(axis=1)
    return smooth(T - delay) * (1 + 0.1 * spread * rng.standard_normal((count, 1))) + spread * walk


@pytest.mark.parametrize(
    ("sizes", "spread", "gain"),
    [((8, 30), 3, 1), ((30, 8), 3, 1), ((10, 10), 1, 2)],
)
def test_level_and_coverage(sizes, spread, gain):
    rng = np.random.default_rng(0)
    results = [
        group_shift_test(
            wandering(rng, sizes[0], spread),
            gain * wandering(rng, sizes[1], delay=0.31),
            period=1,
            gain=gain != 1,
            n_resamples=59,
            independent=True,
            rng=rng,
        )
        for _ in range(120)
    ]
    assert_rate([r.pvalue <= 0.05 for r in results], at_least=0.015, at_most=0.08)
    assert_rate([covers(r, 0.31) for r in results], at_least=0.93, at_most=0.98)
    assert np.median([r.gain for r in results]) == pytest.approx(gain, rel=0.02)


def test_real_beats_of_one_kind_agree_and_of_two_kinds_differ():
    pytest.importorskip("sleepecg")
    beats, rng = datasets.heartbeats(), np.random.default_rng(1)
    narrow, wide = (beats.curves[beats.labels == label] for label in ("narrow", "wide"))
    same, other = [], []
    for _ in range(50):
        first, second = rng.permutation(narrow)[:20].reshape(2, 10, -1)
        same.append(group_shift_test(first, np.roll(second, 9, axis=1), n_resamples=99, rng=rng))
    for _ in range(5):
        other.append(group_shift_test(rng.choice(narrow, 10), rng.choice(wide, 10), rng=rng))
    assert_rate([r.pvalue <= 0.05 for r in same], at_most=0.08)
    assert_rate([covers(r, 9) for r in same], at_least=0.93)
    assert_rate([r.pvalue <= 0.01 for r in other], at_least=0.95)


def test_channels_offset_and_aligned_rows():
    rng = np.random.default_rng(2)
    xs = rng.normal([smooth(T), peaked(T)], 0.01, (6, 2, 48))
    result = group_shift_test(xs, 5 + np.roll(xs, -7, axis=-1), channel_axis=1, rng=0)
    assert (result.shift, result.pvalue) == pytest.approx((-7, 1))
    np.testing.assert_allclose(result.offset, [5, 5])
    np.testing.assert_allclose(result.aligned, xs, atol=1e-9)


def test_curves_that_vary_in_amplitude_do_not_hide_a_difference_of_shape():
    rng = np.random.default_rng(5)
    xs, ys = rng.normal(rng.normal(1, 0.3, (2, 12, 1)) * smooth(T), 0.05)
    assert group_shift_test(xs, ys + 0.05 * np.cos(2 * np.pi * T), rng=0).pvalue <= 0.01


def test_no_gain_explains_a_channel_that_is_upside_down():
    xs, ys = np.random.default_rng(6).normal([smooth(T), peaked(T)], [[0.01], [0.3]], (2, 8, 2, 48))
    ys[:, 1] *= -1
    assert group_shift_test(xs, ys, channel_axis=1, gain=True, rng=0).pvalue <= 0.01


def test_noise_free_replicates():
    xs = np.tile(smooth(T), (8, 1))
    same = group_shift_test(xs, np.roll(xs, 3, axis=1), rng=0)
    assert (same.shift, same.pvalue) == pytest.approx((3, 1))
    assert group_shift_test(xs, np.tile(peaked(T), (8, 1)), rng=0).pvalue <= 0.01


def test_a_seed_repeats_the_result():
    xs, ys = wandering(np.random.default_rng(3), 16).reshape(2, 8, 48)
    assert group_shift_test(xs, ys, rng=5).to_dict() == group_shift_test(xs, ys, rng=5).to_dict()


def test_pure_noise_is_not_identified():
    with pytest.warns(CurveregWarning, match="not identified"):
        group_shift_test(*np.random.default_rng(4).standard_normal((2, 10, 48)), rng=0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"xs": smooth(T)}, "one curve a row"),
        ({"xs": [smooth(T)] * 2}, "at least 3"),
        ({"ys": [smooth(T)[:24]] * 4}, "one grid"),
        ({"ys": [smooth(T)] * 3 + [T * np.nan]}, r"ys\[3, 0\] is NaN"),
        ({"n_freq": 24}, "at most 23"),
        ({"n_resamples": 5}, "at least 19"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        group_shift_test(**{"xs": [smooth(T)] * 4, "ys": [smooth(T)] * 4} | change)
