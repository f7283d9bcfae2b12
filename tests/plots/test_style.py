"""Plots leave HoloViews and the notebook as light as they found them."""

import subprocess
import sys

import nbformat
from nbclient import NotebookClient

PLOT = """
import numpy as np, curvereg
pulse = np.exp(np.cos(2 * np.pi * np.arange(64) / 64))
curvereg.shift_test(pulse, np.roll(pulse, 9)).plot()
"""


def run(code):
    done = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True, text=True)
    return done.stdout.split()


def test_importing_the_plots_loads_no_backend():
    before, after = run(
        "import holoviews as hv\n"
        "print(hv.Store.current_backend + str(len(hv.Store.renderers)))\n"
        "from curvereg.plots import *\n"
        "print(hv.Store.current_backend + str(len(hv.Store.renderers)))\n"
    )
    assert before == after


def test_a_plot_leaves_another_backend_in_use():
    setup = (
        "import holoviews as hv, holoviews.plotting\n"
        "hv.Store.renderers['other'] = hv.plotting.Renderer\n"
        "hv.Store.register({}, 'other')\n"
        "hv.Store.current_backend = 'other'\n"
    )
    assert run(setup + PLOT + "print(hv.Store.current_backend)") == ["other"]


def test_a_plot_shows_in_a_notebook_and_keeps_it_small():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(PLOT)])
    NotebookClient(notebook, kernel_name="python3").execute()
    assert "text/html" in notebook.cells[0].outputs[-1].data
    assert len(nbformat.writes(notebook)) < 300_000
