"""The view of Wilks' phenomenon: the statistic's null law, whatever the signal."""

from collections.abc import Iterator
from types import SimpleNamespace
from typing import Any

import param

from curvereg.dashboard._runtime.content import Frame
from curvereg.dashboard._runtime.python_lines import Script
from curvereg.dashboard._runtime.view import View
from curvereg.dashboard._views.simulations import NOISE_LEVELS, NOISES, SEED, rate_tile
from curvereg.experiments import NullDraws, null_draws, null_steps
from curvereg.plots.simulations import plot_null_histogram, plot_null_quantiles

_SIGNALS = {
    "Smoothed HeaviSine": "heavisine",
    "Narrow pulse": "pulse",
    "Curve with a jump": "cosine",
    "24th harmonic": "harmonic",
    "No signal": "none",
}
_TILES = {"profile": "Profile law", "chi2": "Chi2 law", "normal": "Normal law (paper)"}


class WilksView(View):
    """Draws of the statistic under the null, filling in against its limit laws."""

    title = "Wilks' phenomenon"
    hint = "Change the signal and the histogram stays put; raise the noise and N until it slips."

    signal: Any = param.Selector(objects=_SIGNALS, label="Signal")
    sigma: Any = param.Selector(default=0.01, objects=NOISE_LEVELS, label="Noise on a coefficient")
    n_freq: Any = param.Selector(
        default=8, objects=[2**k for k in range(1, 10)], label="Frequencies N"
    )
    weights: Any = param.Selector(
        objects={name.title(): name for name in ("projection", "tikhonov", "pinsker")},
        label="Weights",
    )
    noise: Any = param.Selector(objects=NOISES, label="Known or estimated noise")
    n_repeats: Any = param.Selector(
        default=50_000, objects=[2000, 10_000, 50_000, 200_000], label="Draws"
    )

    def compute(self, settings: SimpleNamespace) -> Iterator[tuple[float, Any]]:
        options: dict[str, Any] = vars(settings) | {"rng": SEED}
        if settings.signal == "none":
            options |= {"signal": "heavisine", "scale": 0}
        for draws in null_steps(**options):
            yield draws.statistic.size / settings.n_repeats, (options, draws)

    def present(self, result: tuple[dict[str, Any], NullDraws]) -> Frame:
        options, draws = result
        table = draws.level()
        rows = {row.null: row for row in table.itertuples()}
        done = draws.statistic.size
        script = Script()
        script.write_call("draws", null_draws, **options | {"n_repeats": done})
        script.write(_print_levels)
        return Frame(
            headline=f"Curves of one shape are called different in {rows['profile'].rate:.1%} of "
            "draws.",
            detail=_reading(rows["profile"], options["noise"]),
            numbers={label: rate_tile(rows[null]) for null, label in _TILES.items()}
            | {"Draws": (f"{done:,}", f"of {options['n_repeats']:,}")},
            figures=[
                plot_null_histogram(draws, title="Histogram", height=320),
                plot_null_quantiles(draws, title="QQ plot", height=320),
            ],
            downloads={"levels.csv": lambda: table},
            code=str(script),
        )


def _print_levels(draws: NullDraws) -> None:
    print(draws.level())


def _reading(level: Any, noise: str) -> str:
    if level.low > 0.055:
        return "That is above the promised 5%: the profile law is only an approximation here."
    if level.high > 0.04:
        return "That is about the promised 5%, from a law that knows nothing of the signal."
    cause = "the search over shifts is fitting noise"
    if noise == "unknown":
        cause = f"signal is inflating the estimate of the noise, or {cause}"
    return f"That is under the promised 5%, which is safe but costs power: {cause}."
