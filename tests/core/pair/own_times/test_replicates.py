"""Several samples at each time, which may share an error."""

import numpy as np
import pytest
from rates import assert_rate
from shapes import TURN, covers
from uneven import silent_rejections, simulate, warned

from curvereg._core.pair.own_times.checks import SHARED

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@pytest.mark.parametrize(
    ("noise", "n", "repeats"),
    [("half shared", 36, 200), ("copies", 36, 150), ("OU", 96, 70), ("1/f", 96, 70)],
)
def test_level_and_coverage(noise, n, repeats):
    result, delay = simulate("three replicates", noise, n, repeats)
    assert_rate(result.pvalue <= 0.05, at_most=0.08 if n >= 96 else 0.12)
    assert_rate(covers(result, delay), at_least=0.9)
    assert_rate(result.identified, at_least=0.95)


def test_at_six_times_a_shared_error_is_rejected_only_with_a_warning():
    result, _ = simulate("three replicates", "half shared", 18, 200)
    assert warned(result, SHARED) >= np.count_nonzero(result.pvalue <= 0.05) > 0
    assert not silent_rejections(result).any()


@pytest.mark.parametrize(("n", "harmonic"), [(18, 2), (36, 4)])
def test_independent_replicates_show_a_difference(n, harmonic):
    def other(t):
        return 2.2 / n**0.5 * np.sin(harmonic * TURN * t)

    result, _ = simulate("three replicates", "white", n, 150, other=other)
    assert_rate(result.pvalue <= 0.05, at_least=0.7)


@pytest.mark.parametrize("n", [18, 36])
def test_independent_replicates_keep_the_level(n):
    assert_rate(simulate("three replicates", "white", n, 400)[0].pvalue <= 0.05, at_most=0.06)
