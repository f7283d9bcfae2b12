import numpy as np
import pytest

from curvereg import CurveregWarning, datasets, loft


@pytest.mark.parametrize(("noise", "within"), [(0, 0.05), (30, 0.7)])
def test_finds_a_turned_patch(face, turn, noise, within):
    rng, point = np.random.default_rng(0), np.array([80.0, 95.0])
    moved, carry = turn(face, -125)
    found = loft.locate(rng.normal(face, noise), point, rng.normal(moved, noise))
    assert np.linalg.norm(found.point - carry(point)) < within
    assert np.degrees(found.angle) == pytest.approx(-125, abs=2 * within)
    assert found.pvalue > 0.01
    assert found.informative


def test_map_agrees_with_compare_across_tiles(face):
    wide = np.tile(face[:90], 4)
    misfit = loft.locate(face, (80, 95), wide, sigma=(5, 8)).misfit
    points = np.array([[32, 32], [57, 807], [40, 607], [40, 608], [50, 300]])
    a, b = loft.describe(face, (80, 95), sigma=5), loft.describe(wide, points, sigma=8)
    np.testing.assert_allclose(misfit[tuple(points.T)], loft.compare(a, b).statistic, rtol=2e-3)
    assert np.isfinite(misfit[32:-32, 32:-32]).all()
    assert np.isfinite(misfit).sum() == misfit[32:-32, 32:-32].size


@pytest.mark.parametrize("noise", [0, 10])
def test_with_gain_a_flat_area_does_not_win(face, noise):
    rng = np.random.default_rng(0)
    faded = np.hstack([face / 3 + 50, np.zeros((180, 100))])
    found = loft.locate(rng.normal(face, noise), (80, 95), rng.normal(faded, noise), gain=True)
    np.testing.assert_allclose(found.point, (80, 95), atol=0.6)
    assert found.gain == pytest.approx(1 / 3, abs=0.02)


def test_an_absent_patch_is_rejected(face):
    assert loft.locate(face, (80, 95), datasets.photograph("coffee")[:200, :200]).pvalue < 1e-9


def test_a_flat_patch_is_uninformative():
    with pytest.warns(CurveregWarning, match="uninformative"):
        assert not loft.locate(np.ones((70, 70)), (35, 35), np.ones((70, 70))).informative


@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_any_grey_scale(face, unit):
    found = loft.locate(face * unit, (80, 95), face * unit)
    np.testing.assert_allclose(found.point, (80, 95), atol=0.01)


def test_names_what_is_wrong(face):
    for point, other, message in [
        ((5, 95), face, "border of image_a"),
        ([(80, 95), (81, 95)], face, "give one"),
        ((80, 95), face[:64], "image_b is too small"),
        ((80, 95), np.broadcast_to(np.uint8(0), (6000, 6000)), "25 megapixels"),
    ]:
        with pytest.raises(ValueError, match=message):
            loft.locate(face, point, other)
