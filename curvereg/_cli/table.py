"""The flags that `curvereg test` and `curvereg align` share, and the lines that both print.

A flag's `dest` is the keyword of `compare_table` or `align_table` that it sets.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterable
from importlib.util import find_spec
from pathlib import Path
from typing import Any, TextIO

from curvereg._cli.flags import in_flags
from curvereg._core.cautions import quietly
from curvereg._files.limits import MAX_BYTES

#: What the command keeps to itself.
_OWN = ("command", "parser", "json", "plot", "output")


def add_table_arguments(parser: argparse.ArgumentParser) -> tuple[Any, Any]:
    """Declare the shared flags. Return the groups for the columns and for the model."""
    add = parser.add_argument
    add("table", metavar="FILE", help="CSV, TSV, text, xlsx or npy; - for stdin")
    add(
        "--period",
        type=_period,
        metavar="P",
        help="length of one cycle: 24, or with a unit from ns to w, as in 24h or 20us "
        "(default: the span of evenly spaced samples)",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add("--plot", metavar="OUT.html", help="write the result and its plots as one page")

    columns = parser.add_argument_group("columns, by name or by position from 1")
    add = columns.add_argument
    add("--values", nargs="+", metavar="COL", help="the columns of the curves")
    add("--time", nargs="+", metavar="COL", help="the time, or its parts, such as date and hour")
    add("--no-time", dest="time", action="store_const", const=False, help="rows are evenly spaced")
    add("--replicate", metavar="COL", help="the subject or trial of each row")
    add("--where", action="append", type=condition, metavar="COL=VALUE", help="keep these rows")

    model = parser.add_argument_group("model")
    add = model.add_argument
    add("--gain", action="store_true", help="allow a change of amplitude")
    add("--not-periodic", dest="periodic", action="store_false", help="the curves are windows")
    add(
        "--seed", dest="rng", type=_seed, default=0, metavar="N", help="for resampling (default: 0)"
    )

    add = parser.add_argument_group("format, where the file leaves doubt").add_argument
    add("--sheet", help="the sheet of a workbook")
    add("--header", type=int, metavar="LINE", help="the line that names the columns")
    add("--no-header", dest="header", action="store_const", const=False, help="no line does")
    add("--curves-in", choices=("columns", "rows"), help="which way a curve runs")
    add("--label", metavar="COL", help="with curves in rows, the column that names them")
    add("--no-label", dest="label", action="store_const", const=False, help="no column does")
    add("--step", metavar="STEP", help="the time from one row to the next: 0.5, or 30min")
    add("--delimiter", metavar="MARK", help="one character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--day-first", dest="dayfirst", action="store_const", const=True, help="31/01/2024")
    add("--month-first", dest="dayfirst", action="store_const", const=False, help="01/31/2024")
    add("--date-format", metavar="FORMAT", help="such as '%%y/%%m/%%d %%H:%%M'")
    add("--local-time", action="store_true", help="ignore time zones; do not convert to UTC")
    add("--missing", action="append", metavar="CODE", help="a code for a gap, such as -999")
    return columns, model


def condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form band=g")
    return column, value


def count_or_auto(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a positive whole number nor auto")
    return text if text == "auto" else int(text)


def _period(text: str) -> str:
    from curvereg._tables.period import parse_period  # pandas, which --help does not need

    try:
        parse_period(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None
    return text


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number, 0 or more")
    return int(text)


def ask(function: Callable[..., Any], args: argparse.Namespace) -> Any:
    """Call `function` with the flags that were given."""
    options = {k: v for k, v in vars(args).items() if k not in _OWN and v is not None}
    inputs = [options[name] for name in ("table", "table_y") if name in options]
    _check_outputs(args, inputs)
    if "-" in inputs:
        piped = sys.stdin.buffer.read(MAX_BYTES + 1)
        options |= {name: piped for name in ("table", "table_y") if options.get(name) == "-"}
    options |= {name: dict(options[name]) for name in ("where", "where_y") if name in options}
    with quietly():  # the result repeats the warnings
        return function(**options)


def _check_outputs(args: argparse.Namespace, inputs: list[str]) -> None:
    """Fail before the work, not after it, and never write over the data."""
    if args.plot and not all(map(find_spec, ("panel", "holoviews"))):
        raise ValueError('--plot needs an extra; in a clone, run: pip install ".[dashboard]"')
    for path in filter(None, (args.plot, getattr(args, "output", None))):
        if not Path(path).parent.is_dir():
            raise ValueError(f"cannot write {path!r}: there is no such folder")
        existing = (each for each in inputs if os.path.exists(each) and os.path.exists(path))
        if any(os.path.samefile(path, each) for each in existing):
            raise ValueError(f"{path!r} is the table itself; write to another file")


def write_plot(found: Any, args: argparse.Namespace) -> None:
    """Write the page that --plot asks for, if it does."""
    if args.plot:
        from curvereg.dashboard._views.compare.page import result_page

        with quietly():
            page = result_page(
                found, Path(args.table).name, lambda text: in_flags(text, args.parser)
            )
        Path(args.plot).write_text(page, encoding="utf-8")


def print_lines(lines: Iterable[tuple[str, str]], args: argparse.Namespace, file: TextIO) -> None:
    """Print each text behind its heading, with the options that it names as flags."""
    for heading, text in lines:
        print(f"{heading + ':':<8} {in_flags(text, args.parser)}", file=file)
