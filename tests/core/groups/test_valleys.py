import numpy as np
import pytest
from rates import assert_rate

from curvereg._core.groups.many.valleys import empty_gap, separation, valley_pvalue


@pytest.mark.parametrize("law", ["normal", "uniform", "exponential", "lognormal"])
def test_one_heap_cut_at_its_widest_gap_or_at_random_shows_no_valley(law):
    rng, found = np.random.default_rng(0), []
    for size in rng.choice([8, 20, 100], 300):
        points = np.sort(getattr(rng, law)(size=size))
        for cut in (np.diff(points)[1:-1].argmax() + 2, rng.integers(2, size - 1)):
            found.append(valley_pvalue(points[:cut], points[cut:]) < 0.02)
    assert_rate(found, at_most=0.02)


def test_two_normal_heaps_have_a_valley_and_their_known_separation():
    left, right = np.random.default_rng(1).normal([[0], [15]], 3, (2, 2000))
    assert valley_pvalue(left, right) < 1e-10
    assert separation(left, right) == pytest.approx(5, rel=0.05)
    assert empty_gap(left, left.max() + np.array([30, 31])) == pytest.approx(10, rel=0.05)
