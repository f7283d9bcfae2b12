"""The options that say how a file is written. `read_curves` describes each."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from curvereg._core.advice import Option
from curvereg._core.arrays import Array
from curvereg._files.parsing.cells import MISSING
from curvereg._files.wording import refusal

#: A column's name, or its position counted from 1.
Key: TypeAlias = str | int


def as_list(items: Any) -> list[Any]:
    if items is None or items is False:
        return []
    return [items] if isinstance(items, str) or not np.iterable(items) else list(items)


@dataclass(frozen=True)
class FileOptions:
    sheet: Key | None = None
    header: int | bool | None = None
    curves_in: str | None = None
    label: Key | None = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    local_time: bool = False
    missing: Any = ()

    def __post_init__(self) -> None:
        for name, one, other in (("curves_in", "rows", "columns"), ("decimal", ".", ",")):
            if (value := getattr(self, name)) not in (None, one, other):
                choices = Option(name, one), " or ", Option(name, other)
                raise refusal(Option(name, value), " is unknown; pass ", *choices)

    @cached_property
    def gap_words(self) -> frozenset[str]:
        return MISSING.union(str(code).strip().lower() for code in as_list(self.missing))

    def with_gaps(self, values: Array) -> Array:
        """Return floats, with NaN for the codes in `missing`; -999 also stands for -999.0."""
        for code in as_list(self.missing):
            with suppress(ValueError):
                values = np.where(values == float(str(code).replace(",", ".")), np.nan, values)
        return np.asarray(values, float)
