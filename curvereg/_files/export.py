"""Write results as JSON that any parser reads, and tables as CSV that no spreadsheet runs."""

import json
import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    import pandas as pd

_FORMULA_STARTS = ("=", "+", "-", "@")


def strict_json(fields: Mapping[str, Any], indent: int | None = None) -> str:
    """Write JSON with null in place of NaN and infinity, which the standard does not allow."""
    return json.dumps(_plain(fields), allow_nan=False, indent=indent)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def csv_bytes(table: "pd.DataFrame") -> bytes:
    """Write a table, with an apostrophe before any text that a spreadsheet takes for a formula."""
    table = table.rename(columns=_inert)
    for place, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            table.isetitem(place, table.iloc[:, place].map(_inert).to_numpy())
    # Small chunks let other threads, such as a server's, have their turns.
    text = table.to_csv(index=False, chunksize=5000 // max(table.shape[1], 1) + 1)
    # Excel reads UTF-8 only after a byte order mark, which other programs would rather not see.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell
