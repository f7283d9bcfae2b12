"""The views that run the paper's simulations, and what they share."""

from typing import Any

SEED = 0  # fixed, so that a link shows everyone the same numbers
NOISE_LEVELS = [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
NOISES = {"Known": "known", "Estimated": "unknown"}


def rate_tile(row: Any) -> tuple[str, str]:
    """Write a row of an experiment's table as a rate and its error bar."""
    return f"{row.rate:.1%}", f"95% CI {100 * row.low:.1f} to {row.high:.1%}"
