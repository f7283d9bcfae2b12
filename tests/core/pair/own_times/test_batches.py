"""A batch is its pairs, one by one."""

import pickle

import numpy as np
import pytest
from uneven import NOISES, genes

from curvereg import shift_test

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

UNEVEN = np.sort(np.random.default_rng(0).uniform(0, 48, 36))
REPLICATED = np.repeat(np.arange(0.0, 24, 2), 3)


def mixed(t):
    """Pairs of which some have correlated noise, some growing noise and some a missing sample."""
    rng = np.random.default_rng(1)
    x, y, _ = genes(t, 16)
    x[:4], y[:4] = (side[:4] + NOISES["AR(1) 0.9"](rng, 4, t) for side in (x, y))
    x[4:8], y[4:8] = np.exp(x[4:8]), np.exp(y[4:8])
    x[[3, 9, 10], [5, 0, 20]] = np.nan
    return x, y


@pytest.mark.parametrize(
    ("t", "options"),
    [
        (UNEVEN, {}),
        (REPLICATED, {}),
        (UNEVEN, {"noise": "white", "gain": True}),
        (UNEVEN, {"periodic": False, "sigma": np.linspace(0.2, 0.5, 36)}),
    ],
)
def test_a_batch_gives_the_answers_of_its_pairs(t, options):
    x, y = mixed(t)
    options = options | {"times": t, "period": 24, "nan_policy": "omit"}
    batch = shift_test(x, y, **options)
    pairs = [shift_test(*pair, **options) for pair in zip(x, y, strict=True)]
    for name in ("pvalue", "shift", "shift_se", "gain", "n_freq", "identified", "aligned"):
        alone = [getattr(pair, name) for pair in pairs]
        np.testing.assert_allclose(getattr(batch, name), alone, rtol=1e-6, atol=1e-8, err_msg=name)


def test_a_result_outlives_its_input():
    x, y, _ = genes(UNEVEN, 3)
    t = UNEVEN.copy()
    result, expected = (shift_test(x, y, times=t, period=24) for _ in range(2))
    distance = expected.distance
    x[:] = y[:] = t[:] = 0
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(result)).distance, distance)


def test_a_plain_cosine_has_a_p_value_that_rounding_does_not_move():
    x, y = np.random.default_rng(2).normal(np.cos(UNEVEN * np.pi / 12), 0.3, (2, 20, 36))
    first, second = (
        shift_test(x, y + tiny, times=UNEVEN, period=24, noise="white") for tiny in (0, 1e-9)
    )
    np.testing.assert_allclose(first.pvalue, second.pvalue, rtol=1e-5)
