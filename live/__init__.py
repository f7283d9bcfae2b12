"""Build the dashboard as static files that compute in the reader's browser: ``python -m live``.

The steps are `fetch`, `stage`, `rehearse`, `pack` and `page`, in that order. `web` and `inside`
hold the JavaScript and the Python that run in the browser. None of this is installed.
"""
