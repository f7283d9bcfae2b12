"""`curvereg dashboard`."""

import argparse
import errno
from importlib.util import find_spec

#: The modules of the ``dashboard`` extra. Some are imported only when a page asks for them.
_EXTRA = ("panel", "holoviews", "sleepecg", "skimage", "bokeh_sampledata")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port", type=_port, default=5006, metavar="N", help="port on 127.0.0.1 (default: 5006)"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open a browser")


def run(args: argparse.Namespace) -> None:
    if absent := [name for name in _EXTRA if find_spec(name) is None]:
        raise ValueError(
            f"the dashboard needs {', '.join(absent)}; "
            'in a clone of curvereg, run: pip install ".[dashboard]"'
        )
    from curvereg.dashboard import serve

    try:
        serve(port=args.port, show=not args.no_browser)
    except OSError as error:
        if error.errno not in (errno.EADDRINUSE, errno.EACCES) or error.filename:
            raise
        raise ValueError(
            f"port {args.port} is in use or reserved; choose another with --port"
        ) from None


def _port(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text) <= 65535:
        raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")
    return int(text)
