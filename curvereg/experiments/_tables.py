"""The experiments at the paper's size: how each table is made, and the copies that ship."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from curvereg.experiments._level import level_experiment
from curvereg.experiments._power import PAPER_GAMMAS, power_experiment

_FOLDER = Path(__file__).parent / "tables"


class Recipe(NamedTuple):
    """A function of `n_repeats`, `rng`, `executor` and `progress`, and the paper's `n_repeats`."""

    make: Callable[..., pd.DataFrame]
    n_repeats: int


def _power_known(**options: Any) -> pd.DataFrame:
    run = partial(power_experiment, scale=(1, 10), **options)
    # The rough bump spreads its norm over 10^6 frequencies, so little of it falls below N.
    return pd.concat([run(), run(bump="rough", gamma=[round(100 * g) for g in PAPER_GAMMAS])])


def _power_unknown(**options: Any) -> pd.DataFrame:
    """Beside the paper's experiment, the known-noise test on the same draws."""
    run = partial(power_experiment, n=(20, 40, 80, 160), scale=(1, 10), max_factor=4, **options)
    return pd.concat([run(noise="unknown"), run(noise="known")])


def _power_auto(**options: Any) -> pd.DataFrame:
    return power_experiment(
        ("cosine", "harmonic"),
        gamma=[step / 20 for step in range(17)],
        n=400,
        scale=1,
        n_freq=("paper", "auto", 4, 32),
        **options,
    )


RECIPES = {
    "level-known": Recipe(level_experiment, 100_000),
    "level-unknown": Recipe(partial(level_experiment, noise="unknown"), 100_000),
    "power-known": Recipe(_power_known, 5000),
    "power-unknown": Recipe(_power_unknown, 5000),
    "power-auto": Recipe(_power_auto, 5000),
}


def load_table(name: str) -> pd.DataFrame:
    """Return the results of an experiment at the paper's full size.

    Parameters
    ----------
    name : str
        "level-known", "level-unknown", "power-known", "power-unknown" or "power-auto", which
        ``python -m curvereg.experiments`` remakes; or "keypoints" or "keypoints-histogram", from
        `keypoint_experiment` on the paper's photograph.

    Examples
    --------
    >>> from curvereg.experiments import load_table
    >>> table = load_table("level-known")
    >>> table.n.nunique(), int(table.n_repeats.min())
    (15, 100000)
    """
    names = sorted(path.stem for path in _FOLDER.glob("*.csv"))
    if name not in names:
        raise ValueError(f"there is no table {name!r}; choose one of {', '.join(names)}")
    return pd.read_csv(_FOLDER / f"{name}.csv")
