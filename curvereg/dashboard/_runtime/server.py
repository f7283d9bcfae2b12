"""Start the dashboard from Python or from the command line."""

from pathlib import Path

import panel as pn

from curvereg.dashboard._views import PAGES


def serve(*, port: int = 5006, show: bool = True) -> None:
    """Serve the dashboard on 127.0.0.1 until interrupted.

    Parameters
    ----------
    port : int
    show : bool
        Open the page in a browser.
    """
    # Import the views and load the first example now, and not while a visitor waits.
    first, *_ = [page.load() for page in PAGES.values()]
    first().snapshot()
    pn.serve(
        {"app": Path(__file__).parents[1] / "app.py"},
        address="127.0.0.1",
        port=port,
        show=show,
        websocket_origin=[f"127.0.0.1:{port}", f"localhost:{port}"],
    )
