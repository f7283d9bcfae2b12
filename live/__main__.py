"""``python -m live``: add the app to the built book."""

import argparse
import shutil
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from live.fetch import CACHE, fetch
from live.pack import pack
from live.page import write_page
from live.rehearse import rehearse
from live.stage import stage


def build(source: str, cache: Path, out: Path) -> None:
    """Write the app to `out`. What was there is replaced only once every step has worked."""
    if out.exists() and any(out.iterdir()) and not (out / "sizes.js").exists():
        raise ValueError(f"{out} holds other files, which the app would replace; change --out")
    release = fetch(source, cache)
    with TemporaryDirectory() as name:
        work, app = Path(name), Path(name, "app")
        stage(release, work)
        print("Running each view under Pyodide, to learn what it loads", flush=True)
        manifest = pack(work, rehearse(work), app)
        sizes = write_page(manifest, work, app)
        shutil.rmtree(out, ignore_errors=True)
        shutil.copytree(app, out)
    print("Downloads:", ", ".join(f"{view} {size} MB" for view, size in sizes.items()))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m live", description=__doc__)
    parser.add_argument(
        "--pyodide",
        default="official",
        metavar="SOURCE",
        help='where its files come from: "official" (default), "pypi", a folder or a mirror\'s URL',
    )
    parser.add_argument("--cache", type=Path, default=CACHE, metavar="FOLDER")
    parser.add_argument("--out", type=Path, default=Path("_build/html/live"), metavar="FOLDER")
    args = parser.parse_args()
    try:
        build(args.pyodide, args.cache, args.out)
    except ValueError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
