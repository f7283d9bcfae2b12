"""The view of power: the paper's number of frequencies beside the automatic choice."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd
import param

from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views.simulations import NOISE_LEVELS, NOISES, SEED, rate_tile
from curvereg.experiments import power_experiment, power_steps, sample_curve, signal_coefficients
from curvereg.plots.simulations import plot_rates, plot_signals

_BUMPS = {
    "cos(4t)": "cosine",
    "1 / (1 + t\N{SUPERSCRIPT TWO})": "rational",
    "Narrow pulse": "pulse",
    "24th harmonic": "harmonic",
}
_SIZES = [0, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 1]
_GAMMA = "\N{GREEK SMALL LETTER GAMMA}"
_SAMPLES = 512


class PowerView(View):
    """Curves of power against the size of a bump, which sharpen as trials arrive."""

    title = "Power"
    hint = "Grow the bump until the paper's number of frequencies N sees it too."

    bump: Any = param.Selector(objects=_BUMPS, label="Bump")
    size: Any = param.Selector(default=0.3, objects=_SIZES, label=f"Size {_GAMMA}")
    sigma: Any = param.Selector(
        default=0.05, objects=NOISE_LEVELS[1:-1], label="Noise on a coefficient"
    )
    noise: Any = param.Selector(objects=NOISES, label="Known or estimated noise")
    n_repeats: Any = param.Selector(default=1000, objects=[100, 300, 1000, 5000], label="Trials")

    _finished: Any = None  # the options and the table of the last whole run

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        options = {
            "bump": settings.bump,
            "gamma": _SIZES,
            "n": round(settings.sigma**-2),
            "scale": 1,
            "n_freq": ["auto", "paper"],
            "noise": settings.noise,
            "max_factor": 1,
            "n_repeats": settings.n_repeats,
            "rng": SEED,
        }
        finished = self._finished  # it holds every size, so that slider needs no new trials
        is_known = finished and finished[0] == options
        for table in [finished[1]] if is_known else power_steps(**options, progress=False):
            yield table.n_repeats[0] / settings.n_repeats, (settings, options, table)

    def present(self, result: tuple[SimpleNamespace, dict[str, Any], pd.DataFrame]) -> Frame:
        settings, options, table = result
        auto, paper = table[table.gamma == settings.size].itertuples()
        done = int(table.n_repeats[0])
        if done == settings.n_repeats:
            self._finished = options, table
        event = "sees this bump" if settings.size else "raises a false alarm"
        curves = plot_rates(
            table,
            "gamma",
            "test",
            names={"auto": "automatic N", "paper": "paper's N"},
            mark=settings.size,
            title="Power at the 5% level",
            xlabel=f"size of the bump {_GAMMA}",
            ylim=(-0.02, 1.02),
            height=320,
        )
        script = Script()
        script.write_call("table", power_experiment, **options | {"n_repeats": done})
        return Frame(
            headline=f"The automatic choice {event} in {auto.rate:.1%} of trials, and the paper's "
            f"N = {paper.n_freq} in {paper.rate:.1%}.",
            detail="Each trial compares the two curves, in fresh noise and at a random shift.",
            numbers={
                "Automatic N": rate_tile(auto),
                "Paper's N": rate_tile(paper),
                "Trials": (f"{done:,}", f"of {settings.n_repeats:,} at each size"),
            },
            figures=[_example(settings), curves],
            downloads={"power.csv": lambda: table},
            code=str(script),
        )


def _example(settings: SimpleNamespace) -> Any:
    signal, bump = (signal_coefficients(name, 255) for name in ("heavisine", settings.bump))
    plain, bumped = sample_curve([signal, signal + settings.size * bump], _SAMPLES)
    samples = np.random.default_rng(SEED).normal(bumped, settings.sigma * np.sqrt(2 * _SAMPLES))
    curves = {"f": plain, "f + bump": bumped}
    return plot_signals(curves, samples=samples, title="The two shapes", height=320)
