"""Start the dashboard from Python or from the command line."""

from pathlib import Path

import panel as pn

from curvereg.dashboard._views.compare.view import CompareView


def serve(*, port: int = 5006, show: bool = True) -> None:
    """Serve the dashboard on 127.0.0.1 until interrupted.

    Parameters
    ----------
    port : int
    show : bool
        Open the page in a browser.
    """
    CompareView().snapshot()  # load the first example now, and not while a visitor waits
    pn.serve(
        {"app": Path(__file__).parents[1] / "app.py"},
        address="127.0.0.1",
        port=port,
        show=show,
        websocket_origin=[f"127.0.0.1:{port}", f"localhost:{port}"],
    )
