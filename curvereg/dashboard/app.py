"""The dashboard, for ``panel serve curvereg/dashboard/app.py --address 127.0.0.1``."""

from curvereg.dashboard import VIEWS
from curvereg.dashboard._runtime.page import page

if __name__.startswith("bokeh"):
    page(VIEWS).servable(title="curvereg")
