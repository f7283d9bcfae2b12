import numpy as np
import pytest
from rates import assert_rate
from scipy import ndimage, signal, stats

from curvereg import CurveregWarning, datasets, loft

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


def apart(first, second):
    return np.abs(np.angle(np.exp(1j * (first - second))))


def separate_points(shape, side):
    """Points whose patches share no pixel, so that their noise is independent."""
    grid = np.mgrid[
        side // 2 : shape[0] - side // 2 : side, side // 2 : shape[1] - side // 2 : side
    ]
    return grid.reshape(2, -1).T.astype(float)


@pytest.mark.parametrize(("radius", "rings", "n_freq"), [(32, 4, 16), (12.5, 2, 6), (8, 1, 3)])
def test_white_noise_stays_white_between_pixels(radius, rings, n_freq):
    side = 2 * int(np.ceil(radius)) + 3
    rng = np.random.default_rng(0)
    image = rng.normal(100, 3, (30 * side, 30 * side))
    points = separate_points(image.shape, side) + rng.uniform(-0.5, 0.5, (900, 2))
    vectors = loft.describe(image, points, radius=radius, rings=rings, n_freq=n_freq).vectors / 3
    assert vectors.shape == (900, 2 * rings * n_freq)
    assert stats.kstest((vectors**2).sum(axis=1), stats.chi2(vectors.shape[1]).cdf).pvalue > 0.001
    assert np.abs(vectors.T @ vectors / 900 - np.eye(vectors.shape[1])).max() < 5.5 * np.sqrt(
        2 / 900
    )


def test_a_fraction_of_a_pixel_equals_moving_the_image(face):
    smooth = ndimage.gaussian_filter(face, 1.5)
    direct = loft.describe(smooth, (80.3, 99.6)).vectors
    moved = loft.describe(ndimage.shift(smooth, (-0.3, 0.4), order=5), (80, 100)).vectors
    rounded = loft.describe(smooth, (80, 100)).vectors
    assert np.linalg.norm(direct - moved) < 0.02 * np.linalg.norm(direct - rounded)


@pytest.mark.parametrize("quarters", range(4))
def test_quarter_turns_are_exact(face, quarters):
    points = np.array([[32, 32], [147, 177], [90.25, 70.6]])
    image, moved = face, points
    for _ in range(quarters):
        moved = np.column_stack([image.shape[1] - 1 - moved[:, 1], moved[:, 0]])
        image = np.rot90(image)
    result = loft.compare(loft.describe(face, points), loft.describe(image, moved))
    assert apart(result.angle, quarters * np.pi / 2).max() < 1e-9
    assert result.statistic.max() < 1e-9


def test_statistic_agrees_with_brute_force(face):
    a = loft.describe(face, [[60, 70], [100, 150]], sigma=3)
    b = loft.describe(face, [[90, 60], [104, 149]], sigma=4)
    angles = np.linspace(-np.pi, np.pi, 20_001)
    twist = np.exp(1j * np.outer(angles, np.arange(1, 17)))[:, None, None]
    distances = (np.abs(a.coeffs * twist - b.coeffs) ** 2).sum(axis=(2, 3)) / (2 * 25)
    result = loft.compare(a, b, weights="projection")
    np.testing.assert_allclose(result.statistic, distances.min(axis=0), rtol=1e-5)
    np.testing.assert_allclose(result.angle, angles[distances.argmin(axis=0)], atol=4e-4)
    np.testing.assert_allclose(loft.compare(a, b).authors_statistic, result.authors_statistic)


@pytest.fixture(scope="module")
def true_pairs(face):
    """1600 independent noisy views of one patch, and of its quarter turn at half the contrast."""
    rng = np.random.default_rng(0)
    sheet = np.tile(face[60:125, 70:135], (40, 40))
    points = separate_points(sheet.shape, 65)
    moved = np.column_stack([sheet.shape[1] - 1 - points[:, 1], points[:, 0]])
    a = loft.describe(rng.normal(sheet, 10), points, sigma=10)
    b = loft.describe(rng.normal(np.rot90(sheet) + 40, 25), moved, sigma=25)
    return a, b, loft.describe(rng.normal(np.rot90(sheet) / 2, 15), moved, sigma=15)


def test_the_papers_statistic_is_chi_squared(true_pairs):
    result = loft.compare(*true_pairs[:2], weights="projection")
    assert stats.kstest(2 * result.statistic, stats.chi2(127).cdf).pvalue > 0.001
    np.testing.assert_allclose(result.pvalue, stats.chi2.sf(2 * result.statistic, 127))


@pytest.mark.parametrize("weights", ["tikhonov", np.linspace(1, 0, 16)])
def test_weighted_pvalues_are_uniform(true_pairs, weights):
    pvalue = loft.compare(*true_pairs[:2], weights=weights).pvalue
    assert stats.kstest(pvalue, "uniform").pvalue > 0.001
    assert_rate(pvalue < 0.01, at_least=0.01, at_most=0.01)


def test_a_change_of_contrast_is_fitted_on_request(true_pairs):
    a, _, faded = true_pairs
    assert loft.compare(a, faded).pvalue.max() < 1e-9
    result = loft.compare(a, faded, gain=True)
    assert stats.kstest(result.pvalue, "uniform").pvalue > 0.001
    assert result.gain.mean() == pytest.approx(0.5, abs=0.002)


def test_authors_scale_agrees_with_sums_over_hard_rings(true_pairs):
    """Their statistic has the mean of 127 squares, each of a ring's cosine sum times 6 / r^2."""
    place = np.arange(-32, 33) + 1j * np.arange(-32, 33)[:, None]
    variance = (np.cos(np.angle(place[np.abs(place) <= 32])) ** 2).sum() / 4 * (6 / 32**2) ** 2
    mean = loft.compare(*true_pairs[:2]).authors_statistic.mean()
    assert mean == pytest.approx(127 * variance, rel=0.015)


@pytest.mark.parametrize(("name", "order"), [("camera", 3), ("astronaut", 1), ("gravel", 3)])
def test_any_angle_keeps_the_level(turn, name, order):
    rng, image = np.random.default_rng(0), datasets.photograph(name).astype(float)
    points = 100 + separate_points((312, 312), 24) + rng.random((144, 2))
    rejected, misses = [], []
    for degrees in 7, 33, 135, 250:
        moved, carry = turn(image, degrees, order=order)
        a = loft.describe(rng.normal(image, 10), points, sigma=10)
        result = loft.compare(a, loft.describe(rng.normal(moved, 10), carry(points), sigma=10))
        rejected.append(result.pvalue < 0.01)
        misses.extend(apart(result.angle, np.radians(degrees))[result.informative])
    assert_rate(rejected, at_most=0.04)
    assert np.degrees(np.median(misses)) < 1


def test_model_error_forgives_resampling_but_not_another_place(face, turn):
    moved, carry = turn(face, 33, order=1)
    points = 55 + separate_points((70, 100), 10)
    a = loft.describe(face, points, sigma=1)
    b, wrong = (loft.describe(moved, carry(points) + miss, sigma=1) for miss in (0, 4))
    assert np.median(loft.compare(a, b).pvalue) < 0.01
    assert loft.compare(a, b, model_error=0.05).pvalue.min() > 0.01
    assert loft.compare(a, wrong, model_error=0.05).pvalue.max() < 0.01


def test_brightness_has_no_effect(face):
    plain, bright = (loft.describe(face + offset, (70.5, 80.2)) for offset in (0, 1e6))
    np.testing.assert_allclose(bright.coeffs, plain.coeffs, atol=1e-6)


@pytest.mark.parametrize("gain", [False, True])
@pytest.mark.parametrize("noise", [0, 5])
def test_flat_patches_are_uninformative(noise, gain):
    images = np.random.default_rng(0).normal(90, noise, (2, 80, 80))
    with pytest.warns(CurveregWarning, match="uninformative"):
        result = loft.compare(*(loft.describe(image, (40, 40)) for image in images), gain=gain)
    assert result.informative is False


def test_one_point_pairs_with_many(face):
    many = loft.describe(face, [[50, 60], [90, 100], [120, 150]])
    assert (loft.compare(many[1], many).pvalue > 0.01).tolist() == [False, True, False]
    assert [len(many), len(many[:2]), len(many[:0])] == [3, 2, 0]
    assert loft.compare(many[:0], loft.describe(face, [])).pvalue.shape == (0,)


@pytest.mark.parametrize(
    ("points", "options", "message"),
    [
        ([[50, 50], [31.9, 50]], {}, r"\(31.9, 50\) is too near the border"),
        ((50, 177.1), {}, r"columns in \[32, 177\]"),
        ((50, np.nan), {}, "NaN"),
        ([1, 2, 3], {}, "row, column"),
        ((90, 90), {"radius": 100}, "too small"),
        ((90, 90), {"radius": 8}, "too thin"),
        ((90, 90), {"n_freq": 60}, "lower n_freq"),
        ((90, 90), {"radius": 5000}, "too large"),
        ((90, 90), {"sigma": 0}, "positive"),
    ],
)
def test_describe_names_what_is_wrong(face, points, options, message):
    with pytest.raises(ValueError, match=message):
        loft.describe(face, points, **options)


def test_compare_names_what_is_wrong(face):
    two, three = (loft.describe(face, np.full((n, 2), 60)) for n in (2, 3))
    for other, options, message in [
        (three, {}, "do not pair up"),
        (two.coeffs, {}, "describe"),
        (loft.describe(face, (60, 60), radius=30), {}, "differ in radius"),
        (two, {"weights": "flat"}, "unknown weights"),
        (two, {"weights": np.zeros(16)}, "not all be 0"),
        (two, {"model_error": -1}, "from 0 to 1"),
    ]:
        with pytest.raises(ValueError, match=message):
            loft.compare(two, other, **options)


def test_noise_estimate_is_immerkaers(camera):
    noisy = np.random.default_rng(0).normal(camera, 30)
    response = signal.convolve2d(noisy, np.outer([1, -2, 1], [1, -2, 1]), "valid")
    assert loft.estimate_noise(noisy) == pytest.approx(
        np.sqrt(np.pi / 2) * abs(response).mean() / 6
    )
    assert loft.estimate_noise(noisy) == pytest.approx(30, rel=0.03)


def test_profiles_are_delayed_by_a_turn_and_agree_with_the_descriptor(face):
    first = loft.ring_profiles(face, (90, 100))
    second = loft.ring_profiles(np.rot90(face), (109, 90))
    np.testing.assert_allclose(second.raw, np.roll(first.raw, 90, axis=1), atol=1e-9)
    np.testing.assert_array_equal(first.patch, face[58:123, 68:133])
    np.testing.assert_allclose(np.diff(first.edges**2), first.edges[1] ** 2)
    drawn = np.fft.rfft(first.smooth)[:, 1:17].conj()
    described = loft.describe(face, (90, 100)).coeffs
    assert np.vdot(drawn, described).real > 0.98 * np.linalg.norm(drawn) * np.linalg.norm(described)
