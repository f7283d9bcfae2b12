"""Are two noisy periodic curves one shape, shifted?"""

from curvereg._core.fourier import FourierTestResult, fourier_test
from curvereg._core.weights import shrinkage_weights

__version__ = "0.1.0"

__all__ = ["FourierTestResult", "fourier_test", "shrinkage_weights"]
