"""What the simulation views and their plots promise, without a browser."""

import holoviews as hv
import pytest
from numpy.testing import assert_allclose

from curvereg.dashboard import PowerView, WilksView
from curvereg.dashboard._runtime.plot_slot import Canvas
from curvereg.experiments import null_draws, power_experiment
from curvereg.plots import plot_null_histogram, plot_null_quantiles, plot_rates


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


def test_the_histogram_fills_in_as_draws_arrive():
    view = WilksView(n_repeats=2000)
    steps = [(done, draws.statistic.size) for done, (_, draws) in view.compute(view._settings())]
    assert steps == [(0.25, 500), (0.5, 1000), (0.75, 1500), (1, 2000)]


def test_another_size_of_bump_is_read_from_the_same_trials():
    view = PowerView(n_repeats=100)

    def table(**settings):
        view.param.update(settings)
        return view.snapshot().downloads["power.csv"]()

    first = table()
    assert table(size=0.5) is first
    assert view.snapshot().numbers == PowerView(n_repeats=100, size=0.5).snapshot().numbers
    assert not table(sigma=0.1).equals(first)


@pytest.mark.parametrize("noise", ["known", "unknown"])
def test_the_laws_that_are_drawn_are_scipys(noise):
    draws = null_draws(noise=noise, weights="pinsker", n_repeats=500, rng=0)
    densities, quantiles = (
        {layer.label: layer.array().T for layer in plot(draws)}
        for plot in (plot_null_histogram, plot_null_quantiles)
    )
    for null in draws.pvalues:
        places, heights = densities[null]
        assert_allclose(heights, draws.law(null).pdf(places), atol=1e-4)
        assert_allclose(draws.law(null).cdf(quantiles[null][0, [0, 10, 20]]), [0.01, 0.5, 0.99])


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
