"""Output that the subcommands share."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def print_json(fields: Mapping[str, Any]) -> None:
    """Print strict JSON, which has null in place of NaN and infinity."""
    print(json.dumps(_plain(fields), allow_nan=False))


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
