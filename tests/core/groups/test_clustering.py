import pickle

import mixtures
import numpy as np
import pytest
from mixtures import accuracy, labels_of, random_curves, recall_and_precision
from rates import assert_rate
from shapes import peaked, smooth, wrap

from curvereg import CurveregWarning, cluster
from curvereg._core.advice import Option

T = np.arange(64) / 64
quiet = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@quiet
@pytest.mark.parametrize("kind", mixtures.NOISES)
@pytest.mark.parametrize("sizes", [(30, 20, 10), (12,) * 5, (100, 4, 3), (5, 4)], ids=str)
def test_known_shapes_are_found_without_their_number(sizes, kind):
    truth = labels_of(sizes)
    curves, _ = random_curves(np.random.default_rng(0), truth, 0.1, kind)
    result = cluster(curves)
    assert result.sizes.tolist() == list(sizes)
    assert accuracy(truth, result.labels) == 1


@quiet
@pytest.mark.parametrize("kind", mixtures.NOISES)
def test_one_shape_or_none_is_one_cluster(kind):
    rng, split = np.random.default_rng(1), []
    for count in (6, 12, 20, 60):
        noise = mixtures.NOISES[kind](rng, (count, 32))
        one = random_curves(rng, [0] * count, 0.3, kind, n=32)[0]
        split += [cluster(curves).n_clusters > 1 for curves in (noise, one)]
    assert_rate(split, at_most=0.02)


def test_the_fields_rebuild_the_curves():
    rng, truth = np.random.default_rng(2), np.arange(40) % 4 == 0
    delay, gain, offset = rng.uniform(0.5, 1.5, (3, 40, 1))
    curves = gain * np.where(truth[:, None], peaked(T - delay), smooth(T - delay)) + offset
    result = cluster(rng.normal(curves, 1e-3), period=1, gain=True)
    assert (result.labels == truth).all()
    spectra = np.fft.rfft(result.templates[result.labels])
    late = np.fft.irfft(spectra * np.exp(-2j * np.pi * np.arange(33) * result.shifts[:, None]))
    rebuilt = result.gains[:, None] * late + result.offsets[:, None]
    np.testing.assert_allclose(rebuilt, curves, atol=5e-3)
    left = result.aligned - result.templates[result.labels]
    np.testing.assert_allclose(result.distances, np.sqrt(np.mean(left**2, axis=1)), rtol=0.05)
    assert repr(pickle.loads(pickle.dumps(result))).endswith("n_clusters=2, sizes=[30, 10])")


def test_amplitude_by_degrees_is_one_shape_and_in_steps_two_unless_gain_is_free():
    rng = np.random.default_rng(3)
    with pytest.warns(CurveregWarning, match="mostly in amplitude"):
        result = cluster(rng.normal(rng.uniform(0.5, 2, (150, 1)) * smooth(T), 0.05))
    assert result.n_clusters == 1
    assert result.warnings[0].options == (Option("gain", True),)
    steps = rng.normal(np.repeat([[1], [2]], 15, axis=0) * smooth(T), 0.05)
    assert (cluster(steps).n_clusters, cluster(steps, gain=True).n_clusters) == (2, 1)


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_units_do_not_matter(unit):
    curves, _ = random_curves(np.random.default_rng(4), labels_of((10, 6)))
    plain, scaled = cluster(curves, gain=True), cluster(unit * curves, gain=True)
    np.testing.assert_array_equal(scaled.labels, plain.labels)
    np.testing.assert_allclose(scaled.templates / unit, plain.templates, atol=1e-6)


def test_a_rare_shape_is_found_beyond_the_first_sample():
    truth = labels_of((1600, 800, 3))
    curves, _ = random_curves(np.random.default_rng(5), truth, 0.1, n=24)
    assert cluster(curves, rng=0).sizes.tolist() == [1600, 800, 3]


def test_a_lone_odd_curve_is_reported():
    curves = np.random.default_rng(6).normal([smooth(T)] * 20 + [4 * peaked(T)], 0.05)
    with pytest.warns(CurveregWarning, match="1 curve is like no cluster"):
        result = cluster(curves)
    assert result.pvalues.argmin() == 20


@quiet
@pytest.mark.parametrize("count", [1, 2, 3, 5, 24])
def test_a_given_number_is_returned_and_joins_or_cuts_whole_shapes(count):
    truth = labels_of((10, 8, 6))
    result = cluster(random_curves(np.random.default_rng(7), truth, 0.1)[0], n_clusters=count)
    assert result.n_clusters == count
    assert result.sizes.min() > 0
    assert (np.diff(result.sizes) <= 0).all()
    assert len(set(zip(truth, result.labels, strict=True))) == max(count, 3)


def test_windows_are_sorted_by_shape_and_not_by_delay():
    rng, truth = np.random.default_rng(8), labels_of((16, 10))
    delay = rng.choice([0.0, 6.0], truth.size)
    t = np.arange(100) - delay[:, None]
    curves = np.exp(-(((t - 40) / np.where(truth, 4, 12)[:, None]) ** 2)) + 2 * (t / 100) ** 4
    result = cluster(rng.normal(curves, 0.02), periodic=False)
    assert (result.labels == truth).all()
    assert all(np.ptp((result.shifts - delay)[truth == k]) < 0.4 for k in (0, 1))
    with pytest.warns(CurveregWarning, match="periodic=False"):
        cluster(rng.normal(curves, 0.02))


def test_a_small_channel_can_decide():
    rng, truth = np.random.default_rng(9), labels_of((14, 8))
    second, delays = random_curves(rng, truth, 0.05)
    first = 1000 * rng.normal(smooth(T - delays[:, None]), 0.05)
    result = cluster([first, second], channel_axis=0, period=1)
    assert (result.labels == truth).all()
    assert (result.templates.shape, result.aligned.shape) == ((2, 2, 64), (2, 22, 64))
    errors = (result.shifts - delays)[:14]
    assert np.ptp(wrap(errors - errors[0])) < 0.005


def test_progress_rises_to_one_and_can_cancel():
    curves, _ = random_curves(np.random.default_rng(10), labels_of((20, 10)))
    shares = []
    cluster(curves, progress=shares.append)
    assert shares == sorted(shares)
    assert shares[0] < 0.1 < 0.7 < shares[-2] < shares[-1] == 1

    def cancel(share):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cluster(curves, progress=cancel)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"n_clusters": 0}, "from 1 to the 5 curves"),
        ({"n_clusters": 6}, "from 1 to the 5 curves"),
        ({"n_clusters": "many"}, "give 'auto'"),
        ({"min_distance": 30}, "a share from 0"),
        ({"channel_axis": 1}, "third axis"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises(ValueError, match=words):
        cluster([smooth(T)] * 5, **options)


@quiet
@pytest.mark.parametrize(("source", "least"), [("traffic", 0.88), (119, 0.92), (208, 0.92)])
def test_real_kinds_are_separated(data_dir, source, least):
    curves, odd, usual = (
        mixtures.traffic(data_dir) if source == "traffic" else mixtures.beats(data_dir, source)
    )
    assert min(recall_and_precision(odd, usual, cluster(curves, rng=0).labels)) >= least


@pytest.mark.parametrize("lead", [0, 1])
def test_normal_beats_are_one_cluster(data_dir, lead):
    curves, _, normal = mixtures.beats(data_dir, 100, lead)
    assert cluster(curves[normal]).n_clusters == 1


@quiet
def test_several_odd_shapes_in_one_record(data_dir):
    curves, truth = mixtures.several_odd_shapes(data_dir)
    assert accuracy(truth, cluster(curves).labels) > 0.98
