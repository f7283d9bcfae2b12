"""Are two noisy periodic curves one shape, shifted?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from curvereg._core.band import DifferenceBand
from curvereg._core.cautions import CurveregWarning
from curvereg._core.groups.alignment import AlignResult, align
from curvereg._core.groups.clustering import ClusterResult, cluster
from curvereg._core.groups.cycles import Cycles, cut_cycles, cut_events
from curvereg._core.groups.two_groups import group_shift_test
from curvereg._core.pair.shift import shift_test
from curvereg._core.paper.fourier import FourierTestResult, fourier_test
from curvereg._core.paper.weights import shrinkage_weights
from curvereg._core.results import ShiftTestResult

if TYPE_CHECKING:
    from curvereg import datasets, experiments, loft
    from curvereg._files.curves import CurveTable, read_curves
    from curvereg._files.formats.images import read_image
    from curvereg._tables.alignment import TableAlignment
    from curvereg._tables.compare import compare_table
    from curvereg._tables.many import align_table
    from curvereg._tables.result import TableResult

__version__ = "0.1.0"

__all__ = [
    "AlignResult",
    "ClusterResult",
    "CurveTable",
    "CurveregWarning",
    "Cycles",
    "DifferenceBand",
    "FourierTestResult",
    "ShiftTestResult",
    "TableAlignment",
    "TableResult",
    "align",
    "align_table",
    "cluster",
    "compare_table",
    "cut_cycles",
    "cut_events",
    "datasets",
    "experiments",
    "fourier_test",
    "group_shift_test",
    "loft",
    "read_curves",
    "read_image",
    "shift_test",
    "shrinkage_weights",
]

# Loaded on first use, so that the core needs nothing but NumPy and SciPy.
_LATE = {
    "CurveTable": "_files.curves",
    "read_curves": "_files.curves",
    "read_image": "_files.formats.images",
    "TableAlignment": "_tables.alignment",
    "TableResult": "_tables.result",
    "align_table": "_tables.many",
    "compare_table": "_tables.compare",
}


def __getattr__(name: str) -> Any:
    if name in _LATE:
        return getattr(import_module(f"curvereg.{_LATE[name]}"), name)
    if name in __all__:
        return import_module(f"curvereg.{name}")
    raise AttributeError(f"module 'curvereg' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
