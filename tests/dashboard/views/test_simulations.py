"""What the simulation views and their plots promise, without a browser."""

import holoviews as hv
import pytest

from curvereg.dashboard import PowerView, WilksView
from curvereg.dashboard._runtime.plot_slot import Canvas
from curvereg.experiments import null_draws, power_experiment
from curvereg.plots import plot_null_histogram, plot_rates


@pytest.mark.parametrize(
    ("view", "result"),
    [
        (WilksView(signal="none", noise="unknown", n_repeats=2000), "draws.level()"),
        (PowerView(noise="unknown", n_repeats=100), "table"),
    ],
    ids=["wilks", "power"],
)
def test_the_code_shown_remakes_the_download(view, result):
    frame, names = view.snapshot(), {}
    exec(frame.code, names)
    (download,) = frame.downloads.values()
    assert eval(result, names).equals(download())


def test_rates_of_different_settings_are_never_joined_into_one_curve():
    table = power_experiment(gamma=[0, 1], n=2, n_repeats=5, progress=False)
    with pytest.raises(ValueError, match="one row for each gamma and n"):
        plot_rates(table, "gamma", "n")
    assert [line.label for line in plot_rates(table, "gamma", "bump") if line.label] == [
        "cosine",
        "rational",
    ]


def test_axes_follow_the_draws_when_a_plot_is_redrawn_in_place():
    small, large = (plot_null_histogram(null_draws(n_freq=n, rng=0)) for n in (4, 256))
    canvas = Canvas(small)
    drawn = hv.renderer("bokeh").get_plot(canvas.dynamic)
    assert drawn.state.x_range.end < 20
    assert canvas.redraw(large)
    assert 100 < drawn.state.x_range.start < 256 < drawn.state.x_range.end
