"""The statistical core: NumPy and SciPy only."""
