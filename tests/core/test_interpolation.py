"""The batched interpolator, against `numpy.interp` curve by curve."""

import numpy as np
import pytest

from curvereg._core.interpolation import interpolate


@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize("case", ["shared times", "own times", "gaps"])
def test_agrees_with_numpy(case, periodic):
    rng = np.random.default_rng(0)
    turns = rng.uniform(0, 2, (5 if case == "own times" else 1, 12))
    values, wanted = rng.normal(size=(5, 12)), rng.uniform(-0.5, 2.5, (5, 30))
    if case == "gaps":
        values[2, 3:6] = np.nan
    found = interpolate(wanted, turns, values, periodic)
    for row, times in enumerate(np.broadcast_to(turns, values.shape)):
        order = [k for k in np.argsort(times) if np.isfinite(values[row, k])]
        ends = {"period": 1} if periodic else {"left": np.nan, "right": np.nan}
        expected = np.interp(wanted[row], times[order], values[row, order], **ends)
        np.testing.assert_allclose(found[row], expected, atol=1e-9)
