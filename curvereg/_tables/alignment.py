"""The many curves of a table, aligned, with their names and the words for what was found."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core import clock
from curvereg._core.arrays import Array
from curvereg._core.groups.alignment import AlignResult
from curvereg._core.groups.clustering import ClusterResult
from curvereg._files.wording import counted
from curvereg._tables.result import curves_table
from curvereg._tables.wording import Terms

#: A curve whose p-value of fit is below this is called odd, as in the plots.
ODD_LEVEL = 0.01


@dataclass(frozen=True, repr=False, eq=False)
class TableAlignment:
    """What `align_table` found. Print it to read that in words.

    Attributes
    ----------
    result : AlignResult or ClusterResult
    curves
        As they were taken from the table, one a row.
    names
        The name of each curve.
    method
        What was taken as a curve.
    notes
        A sentence on each thing that was skipped, left out or assumed in the table.
    """

    result: AlignResult | ClusterResult
    curves: Array
    names: tuple[str, ...]
    method: str = ""
    notes: tuple[str, ...] = ()
    _terms: Terms = field(default_factory=Terms, kw_only=True)
    _start: float = field(default=0.0, kw_only=True)  # the time of the first sample

    @property
    def labels(self) -> Array:
        """Each curve's cluster; 0 for all if no clusters were asked for."""
        if isinstance(self.result, ClusterResult):
            return self.result.labels
        return np.zeros(len(self.names), np.intp)

    @property
    def n_odd(self) -> int:
        """How many curves fit their template with a p-value below 0.01."""
        return int(np.sum(self.result.pvalues < ODD_LEVEL))

    @property
    def verdict(self) -> str:
        """How many shapes there are, and how many curves fit none, in words."""
        count, sizes = len(self.names), np.bincount(self.labels).tolist()
        if len(sizes) == 1:
            return f"{count - self.n_odd:,} of {count:,} curves fit one template."
        each = ", ".join(f"{size:,}" for size in sizes[:-1]) + f" and {sizes[-1]:,}"
        stand = "stands" if self.n_odd == 1 else "stand"
        odd = f"; {counted(self.n_odd, 'curve')} {stand} out" if self.n_odd else ""
        return f"The {count:,} curves fall into {len(sizes)} shapes, of {each}{odd}."

    def to_frame(self) -> pd.DataFrame:
        """Return a row for each curve: its name, shift, p-value, cluster, and its fit."""
        result = self.result
        return pd.DataFrame(
            {
                "curve": np.array(self.names, object),
                "shift": clock.hours(result.shifts),
                "pvalue": result.pvalues,
                "cluster": self.labels,
                "distance": result.distances,
                "gain": result.gains,
                "offset": result.offsets,
            }
        )

    def to_dict(self) -> dict[str, Any]:
        """Return all but the curves, ready for JSON. `template` is that of the largest cluster."""
        result = self.result
        arrays = {"shifts": clock.hours(result.shifts), "pvalues": result.pvalues}
        arrays |= {"distances": result.distances, "gains": result.gains, "offsets": result.offsets}
        arrays |= {"clusters": self.labels, "template": self._templates[0]}
        return {
            "curves": list(self.names),
            **{name: array.tolist() for name, array in arrays.items()},
            "templates": self._templates.tolist(),
            "period": float(clock.hours(result.period)),
            "method": self.method,
            "warnings": list(result.warnings),
        }

    def aligned_table(self) -> pd.DataFrame:
        """Return a column of times, each template, and each curve moved onto its own."""
        count, size = self._templates.shape
        times = self._start + np.arange(size) * (clock.hours(self.result.period) / size)
        headings = ["template"] if count == 1 else [f"template {k}" for k in range(count)]
        references = dict(zip(headings, self._templates, strict=True))
        return curves_table(self._terms, times, references, self.names, self.result.aligned)

    def plot(self) -> Any:
        """Draw the curves before and after alignment. Needs the ``dashboard`` extra."""
        from curvereg.plots import plot_alignment, plot_clusters

        draw: Any = plot_clusters if isinstance(self.result, ClusterResult) else plot_alignment
        return draw(self.result, curves=self.curves, start=self._start, **self._terms.axes)

    @property
    def _templates(self) -> Array:
        result = self.result
        return result.templates if isinstance(result, ClusterResult) else result.template[None]

    def __repr__(self) -> str:
        warnings = (f"Warning: {text}" for text in self.result.warnings)
        return "\n".join(
            [self.verdict, self.method, *warnings, *(f"Note: {n}" for n in self.notes)]
        )
