"""A pair judged against other curves of its kind."""

import numpy as np
import pytest
from rates import assert_rate
from records import two_kinds
from shapes import TURN, smooth

from curvereg import shift_test
from curvereg._core.pair import findings

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

T = np.arange(64) / 64


def varied(count, rng, times=T):
    """Curves of one kind: each has its own delay, and its own size of the second harmonic."""
    t = times - rng.uniform(-0.1, 0.1, (count, 1))
    own = rng.normal(0, 0.15, (count, 1)) * np.cos(2 * TURN * t + 1)
    return rng.normal(smooth(t) + own, 0.02)


@pytest.mark.parametrize("count", [8, 30])
def test_level_where_no_noise_model_holds(count):
    rng, ranked = np.random.default_rng(0), []
    for _ in range(100):
        x, y, others = varied(3, rng), varied(3, rng), varied(count, rng)
        ranked.append(shift_test(x, y, reference=others, noise="white").pvalue)
    assert_rate(np.less_equal(ranked, 0.05), at_most=0.08)
    assert_rate(shift_test(varied(200, rng), varied(200, rng)).pvalue <= 0.05, at_least=0.5)


@pytest.mark.parametrize("engine", ["grid", "own times", "gaps", "window"])
def test_every_engine_takes_a_reference(engine):
    rng = np.random.default_rng(1)
    times = np.sort(rng.uniform(0, 1, 64)) if engine == "own times" else T
    x, y, others = varied(40, rng, times), varied(40, rng, times), varied(20, rng, times)
    if engine == "gaps":
        x[:, 5] = others[::2, 9] = np.nan
    options = {"times": times, "period": 1, "periodic": engine != "window", "nan_policy": "omit"}
    same = shift_test(x, y, reference=others, **options)
    assert_rate(same.pvalue <= 0.05, at_most=0.08)
    assert same.method == "one pair, ranked among the pairs of 20 reference curves"
    np.testing.assert_array_equal(same.shift, shift_test(x, y, **options).shift)
    other = shift_test(x[0], y[0] + np.cos(4 * TURN * times), reference=others, **options)
    assert other.pvalue < 0.05
    assert other.distance_interval().low > 0


def test_channels_count_alike_whatever_their_units():
    rng = np.random.default_rng(2)
    curves = np.stack([varied(22, rng)] * 2, axis=1) + rng.normal(0, 0.02, (22, 2, 64))
    curves[1, 1] += np.cos(4 * TURN * T)
    results = [
        shift_test(*scaled[:2], reference=scaled[2:], channel_axis=0).pvalue
        for scaled in (curves, curves * [[1e6], [1]])
    ]
    assert results[0] == pytest.approx(results[1], rel=1e-3)
    assert results[0] < 0.05


def test_the_band_and_the_distance_allow_for_the_usual_variation():
    rng = np.random.default_rng(3)
    results = [shift_test(*varied(2, rng), reference=varied(20, rng)) for _ in range(100)]
    assert_rate([bool(r.difference_band().places()) for r in results], at_most=0.08)
    assert_rate([r.distance_interval().low == 0 for r in results], at_least=0.9)


@pytest.mark.parametrize(
    ("others", "message"),
    [
        (np.s_[:3], "give at least 5"),
        (np.s_[:, :50], r"sampled as x is: \(curves, 64\)"),
        (np.s_[0], "one curve a row"),
    ],
)
def test_a_bad_reference_is_named(others, message):
    curves = varied(10, np.random.default_rng(4))
    with pytest.raises(ValueError, match=message):
        shift_test(curves[0], curves[1], reference=curves[others])


@pytest.mark.parametrize("record", [100, 119, 208])
def test_rejected_normal_beats_point_to_a_reference(data_dir, record):
    beats = np.random.default_rng(5).permutation(two_kinds(data_dir, record)[0])
    results = list(map(shift_test, beats[:80], beats[80:160]))
    silent = [r.pvalue <= 0.05 and findings.NOT_PLAIN not in r.warnings for r in results]
    assert_rate(silent, at_most=0.02)
    assert any(findings.NOT_PLAIN in r.warnings for r in results)


@pytest.mark.parametrize("record", [100, 119, 208])
def test_beats_against_thirty_others(data_dir, record):
    (normal, ventricular), rng = two_kinds(data_dir, record), np.random.default_rng(6)
    rejected = []
    for _ in range(50):
        others, x, y = np.split(rng.permutation(normal)[:38], [30, 34])
        y = np.vstack([y, rng.choice(ventricular, 4)])
        result = shift_test(np.vstack([x, x]), y, reference=others)
        rejected.append(result.pvalue.reshape(2, 4) <= 0.05)
        assert not any("plain noise" in warning for warning in result.warnings)
    assert_rate(np.array(rejected)[:, 0], at_most=0.08)
    assert_rate(np.array(rejected)[:, 1], at_least=0.9)
