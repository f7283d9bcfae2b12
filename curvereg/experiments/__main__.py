"""Run the paper's experiments and write one CSV table for each."""

import argparse
import multiprocessing
import os
import sys
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from curvereg.experiments._tables import RECIPES


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line; return its exit status."""
    parser = _parser()
    args = parser.parse_args(argv)
    for name in set(args.names) - set(RECIPES):
        parser.error(f"there is no experiment {name!r}; choose from {', '.join(RECIPES)}")
    if args.seed < 0 or args.workers < 1 or (args.repeats is not None and args.repeats < 1):
        parser.error("--workers and --repeats must be 1 or more, and --seed 0 or more")
    try:
        args.output.mkdir(parents=True, exist_ok=True)
        with _pool(args.workers) as executor:
            for name in args.names or RECIPES:
                make, full_size = RECIPES[name]
                path, start = args.output / f"{name}.csv", time.perf_counter()
                options = {"rng": args.seed, "executor": executor, "progress": not args.quiet}
                table = make(n_repeats=args.repeats or full_size, **options)
                table.to_csv(path, index=False, float_format="%.6g", lineterminator="\n")
                print(f"{path}: {len(table)} rows in {time.perf_counter() - start:.0f} s")
    except OSError as error:
        print(f"error: {error}; choose another --output", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted; finished tables are kept", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m curvereg.experiments", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=f"any of {', '.join(RECIPES)} (default: all)")
    add("--output", type=Path, default=Path("tables"), help="folder to write (default: tables)")
    add("--repeats", type=int, help="repetitions (default: the paper's, 100000 and 5000)")
    add("--workers", type=int, default=os.cpu_count() or 1, help="processes (default: one a core)")
    add("--seed", type=int, default=0, help="default: 0, which remakes the tables that ship")
    add("--quiet", action="store_true", help="show no progress bars")
    return parser


@contextmanager
def _pool(workers: int) -> Iterator[Executor | None]:
    if workers == 1:
        yield None
        return
    # Fresh processes read these, and so don't each start a thread for every core.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    with ProcessPoolExecutor(workers, multiprocessing.get_context("spawn")) as pool:
        yield pool


if __name__ == "__main__":
    sys.exit(main())
