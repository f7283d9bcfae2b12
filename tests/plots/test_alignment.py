import holoviews as hv
import numpy as np
import pytest
from mixtures import labels_of, random_curves

from curvereg import align, cluster
from curvereg.plots import plot_alignment, plot_clusters


def titles(layout):
    return [hv.render(panel, backend="bokeh").title.text for panel in layout]


def test_each_cluster_is_drawn_on_its_template():
    curves, _ = random_curves(np.random.default_rng(0), labels_of((9, 6, 5)), 0.1)
    result = cluster(curves)
    layout = result.plot()
    assert titles(layout)[:4] == [
        *("Cluster 0: 9 curves", "Cluster 1: 6 curves", "Cluster 2: 5 curves"),
        "Templates",
    ]
    members, template = (layer.dimension_values(1) for layer in list(layout)[1])
    np.testing.assert_array_equal(members.reshape(6, -1)[:, :-1], result.aligned[9:15])
    np.testing.assert_array_equal(template[:-1], result.templates[1])


@pytest.mark.parametrize(("sort", "draw"), [(align, plot_alignment), (cluster, plot_clusters)])
def test_the_chosen_channel_is_drawn_from_its_start(sort, draw):
    curves, _ = random_curves(np.random.default_rng(1), [0] * 8, 0.1)
    leads = np.array([curves, 100 + curves])
    result = sort(leads, channel_axis=0, period=32)
    for panel in list(draw(result, curves=leads, start=-8, channel=1))[:2]:
        assert panel.range(0) == (-8, 23.5)
        assert panel.range(1)[0] > 90
