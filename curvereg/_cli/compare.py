"""`curvereg test`: `compare_table` on the command line."""

import argparse
import sys
from collections.abc import Iterator
from typing import TYPE_CHECKING

from curvereg._cli.flags import in_flags
from curvereg._cli.table import (
    add_table_arguments,
    ask,
    condition,
    count_or_auto,
    print_lines,
    write_plot,
)
from curvereg._core.cautions import LEVEL
from curvereg._files.export import strict_json
from curvereg._files.wording import counted
from curvereg._tables import METHODS

if TYPE_CHECKING:
    from curvereg._tables.result import TableResult


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "curvereg test FILE [FILE] [--values V] [--by B [--groups X Y]] [options]"
    parser.epilog = "The model is y(t) = gain * x(t - shift) + offset, so a late y has shift > 0."
    columns, model = add_table_arguments(parser)
    parser.add_argument("table_y", metavar="FILE", nargs="?", help="a second file, holding y")

    add = columns.add_argument
    add("--by", metavar="COL", help="split the rows by this, or by weekday, weekend, month or year")
    add("--groups", nargs=2, metavar=("X", "Y"), help="the two labels, such as Tue Sun")
    add("--errors", nargs="+", metavar="COL", help="error bars of x and y, or one for both")
    add("--values-y", nargs="+", metavar="COL", help="the columns of y; --values are then of x")
    add("--time-y", nargs="+", metavar="COL", help="as --time, for y alone")
    add("--where-y", action="append", type=condition, metavar="COL=VALUE", help="rows of y")
    add("--sheet-y", metavar="SHEET", help="the sheet of y")

    add = model.add_argument
    add("--method", choices=METHODS, help="the test (default: auto, chosen from the design)")
    add("--noise", choices=("auto", "white"), help="of one pair; white is the paper's model")
    add(
        "--relative-errors",
        dest="absolute_sigma",
        action="store_false",
        help="use error bars as relative weights only",
    )
    add("--n-freq", type=count_or_auto, metavar="N", help="frequencies (default: auto)")


def run(args: argparse.Namespace) -> None:
    from curvereg._tables.compare import compare_table  # pandas, which --help does not need

    result = ask(compare_table, args)
    if args.json:
        warnings = [in_flags(text, args.parser) for text in result.warnings]
        print(strict_json(result.to_dict() | {"warnings": warnings}))
    else:
        print_lines(_report(result, args.period is not None or args.by in _DAILY), args, sys.stdout)
    notes = (("note", note) for note in result.notes)
    print_lines(notes, args, sys.stderr if args.json else sys.stdout)
    write_plot(result, args)


_DAILY = ("weekday", "weekend")  # these imply a period of a day


def _report(result: "TableResult", has_period: bool) -> Iterator[tuple[str, str]]:
    words, timed = result._wording, result._terms.timed
    yield from zip("xy", result._sources, strict=True)
    source = "" if has_period else " (the span of the samples; set it with --period)"
    yield "period", timed(f"{result.period:.12g}") + source
    yield "method", result.method
    if result.identified:
        order = f" (y is {words.direction})" if words.direction else ""
        yield "shift", f"{timed(words.shift.value)}{order}, {words.shift.interval}"
    else:
        yield "shift", f"not identified (the best fit is at {timed(words.shift.value)})"
    if words.gain:
        yield "gain", f"{words.gain.value}, {words.gain.interval}"
    yield "offset", f"{result.offset:.4g}"
    sense = "the shapes differ" if result.pvalue <= LEVEL else "no evidence that the shapes differ"
    yield "p-value", f"{words.pvalue} ({sense}, at the 5% level)"
    yield "misfit", f"{words.distance.value}% of the curves' spread, {words.distance.interval}"
    yield "verdict", words.verdict
    if result.n_omitted:
        yield (
            "omitted",
            f"left out {counted(result.n_omitted, 'cell')} (empty, infinite or untimed)",
        )
    for text in result.warnings:
        yield "warning", text
