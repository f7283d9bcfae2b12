"""What the two views of simulations share."""

import textwrap
from collections.abc import Mapping
from typing import Any

SEED = 0  # fixed, so that a link shows everyone the same numbers
NOISE_LEVELS = [0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5]
NOISES = {"Known": "known", "Estimated": "unknown"}


def rate_tile(row: Any) -> tuple[str, str]:
    """Write a row of an experiment's table as a rate and its error bar."""
    return f"{row.rate:.1%}", f"95% CI {100 * row.low:.1f} to {row.high:.1%}"


def python_call(function: str, options: Mapping[str, Any], target: str) -> str:
    """Write the lines that import an experiment and call it."""
    arguments = ", ".join(f"{name}={value!r}" for name, value in options.items())
    body = textwrap.indent(textwrap.fill(arguments, 72), "    ")
    return f"from curvereg.experiments import {function}\n\n{target} = {function}(\n{body}\n)"
