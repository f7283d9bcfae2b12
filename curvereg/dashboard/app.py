"""The dashboard, for ``panel serve curvereg/dashboard/app.py --address 127.0.0.1``."""

from curvereg.dashboard._runtime.server import page
from curvereg.dashboard._views import PAGES

if __name__.startswith("bokeh"):
    page(PAGES).servable(title="curvereg")
