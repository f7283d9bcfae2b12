"""Judge a simulated rate by a binomial test."""

import numpy as np
from scipy.stats import binom


def assert_rate(events, *, at_least=0.0, at_most=1.0):
    """Fail if the events show, at the 0.1% level, a rate outside the stated bounds."""
    count, trials = np.count_nonzero(events), np.size(events)
    message = f"{count} of {trials} = {count / trials:.4f}, outside [{at_least}, {at_most}]"
    assert binom.sf(count - 1, trials, at_most) > 0.001, message
    assert binom.cdf(count, trials, at_least) > 0.001, message
