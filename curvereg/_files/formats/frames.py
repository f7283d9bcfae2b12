"""pandas' data frames."""

from typing import Any

import numpy as np
import pandas as pd

from curvereg._files.parsing.cells import text_of


def frame_columns(frame: pd.DataFrame) -> tuple[list[str], list[Any]]:
    """Return the header and the cells of each column; those of the index come first."""
    index = frame.index
    levels = [] if _is_numbered(frame) else [*map(index.get_level_values, range(index.nlevels))]
    arrays = [_cells(values) for values in [*levels, *(cells for _, cells in frame.items())]]
    headings = [
        text_of(level.name) or ("time" if cells.dtype.kind in "fmM" else "index")
        for level, cells in zip(levels, arrays, strict=False)
    ]
    for name in frame.columns:
        headings.append(" ".join(map(text_of, name if isinstance(name, tuple) else [name])))
    return headings, arrays


def _is_numbered(frame: pd.DataFrame) -> bool:
    """Recognise pandas' own index, even after filtering. Beside numbers, 0, 3, 6 may be times."""
    if frame.index.names != [None] or not pd.api.types.is_integer_dtype(frame.index):
        return False
    only_numbers = all(dtype.kind in "iuf" for dtype in frame.dtypes)
    return not (only_numbers and len(frame) > 1 and np.diff(frame.index).min() > 1)


def _cells(values: Any) -> Any:
    values = pd.Series(values, copy=True)
    if isinstance(values.dtype, pd.PeriodDtype):
        values = values.dt.to_timestamp()
    if values.dtype.kind == "M":
        return pd.DatetimeIndex(values)  # which keeps the zone
    if values.dtype.kind in "iuf" and values.hasnans:
        return values.to_numpy(float, na_value=np.nan)
    if values.dtype.kind in "iufm":
        return values.to_numpy()
    return values.to_numpy(object, na_value="")
