"""The views of Wilks' phenomenon and of power, driven in Chromium and checked against the API."""

import io

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from curvereg.experiments import null_draws, power_experiment

LAWS = {"profile": "Profile law", "chi2": "Chi2 law", "normal": "Normal law (paper)"}


def count(visitor, label):
    return int(visitor.number(label).replace(",", ""))


def wait_for_levels(visitor, draws):
    expected = {LAWS[row.null]: f"{row.rate:.1%}" for row in draws.level().itertuples()}
    expected["Draws"] = f"{draws.statistic.size:,}"
    visitor.until(lambda: {label: visitor.number(label) for label in expected} == expected)
    visitor.settle()


def layers_with(column, plot):
    return [layer for layer in plot if column in layer]


def test_wilks_view_follows_its_controls_and_shows_the_numbers_of_the_api(visit):
    visitor = visit("view=wilks&n_repeats=10000").settle()
    options = {"sigma": 0.01, "n_repeats": 10_000, "rng": 0}
    draws = null_draws(**options)
    wait_for_levels(visitor, draws)
    assert "about the promised 5%" in visitor.text("detail")
    histogram, quantiles = visitor.plotted()
    (bars,) = layers_with("top", histogram)
    counts, edges = np.histogram(draws.statistic, [*bars["left"], bars["right"][-1]])
    assert_allclose(bars["top"], counts / np.diff(edges) / 10_000)
    assert_allclose(quantiles[-1]["draws"][10], np.median(draws.statistic))

    visitor.slide("Frequencies N", +1)
    visitor.slide("Noise on a coefficient", +1)
    visitor.choose("Signal", "Curve with a jump")
    visitor.choose("Weights", "Pinsker")
    visitor.choose("Known or estimated noise", "Estimated")
    options |= {"sigma": 0.02, "n_freq": 16, "weights": "pinsker", "noise": "unknown"}
    draws = null_draws("cosine", **options)
    wait_for_levels(visitor, draws)
    assert "inflating the estimate" in visitor.text("detail")
    assert visitor.query()["n_freq"] == "16"
    assert visitor.plotted()[0] != histogram
    table = pd.read_csv(io.BytesIO(visitor.download("Download levels")))
    pd.testing.assert_frame_equal(table, draws.level())


def test_a_long_run_fills_in_can_be_cancelled_and_freezes_nobody(visit):
    other = visit("view=wilks&n_repeats=2000", width=820).settle()
    busy = visit("view=power&sigma=0.01&n_repeats=5000")
    first = count(busy, "Trials")
    curves = busy.until(lambda: busy.plotted()[1:])
    busy.until(lambda: count(busy, "Trials") > first and busy.plotted()[1:] != curves)

    other.choose("Signal", "No signal")
    wait_for_levels(other, null_draws(scale=0, sigma=0.01, rng=0))
    assert not other.scrolls_sideways()
    busy.press("Cancel")  # still there to press, so the other visitor was served meanwhile
    busy.page.get_by_text("Cancelled before the end").wait_for()
    stopped = count(busy, "Trials")
    busy.page.wait_for_timeout(700)
    assert count(busy, "Trials") == stopped < 5000


def test_power_view_follows_its_controls_and_shows_the_numbers_of_the_api(visit):
    visitor = visit("view=power&n_repeats=100").settle()
    assert "N = 223" in visitor.text("headline")
    shapes = visitor.plotted()[0]

    visitor.slide("Size", +2)
    visitor.slide("Noise on a coefficient", +1)
    visitor.choose("Bump", "Narrow pulse")
    visitor.until(lambda: "'pulse'" in visitor.text("code") and "n=100," in visitor.text("code"))
    visitor.settle()
    shown = pd.read_csv(io.BytesIO(visitor.download("Download power")))
    table = power_experiment(
        "pulse", gamma=shown.gamma.unique(), n=100, scale=1, n_freq=["auto", "paper"],
        n_repeats=100, rng=0, progress=False,
    )  # fmt: skip
    assert_allclose(shown.rate, table.rate)
    auto, paper = table[table.gamma == 0.5].rate
    assert visitor.number("Automatic N") == f"{auto:.1%}"
    assert visitor.number("Paper's N") == f"{paper:.1%}"
    assert auto > paper
    new_shapes, curves = visitor.plotted()
    assert new_shapes != shapes
    assert_allclose(np.ravel([line["rate"] for line in layers_with("gamma", curves)]), table.rate)
