"""`curvereg align`: `align_table` on the command line."""

import argparse
import sys
from pathlib import Path

from curvereg._cli.flags import in_flags
from curvereg._cli.table import add_table_arguments, ask, count_or_auto, print_lines, write_plot
from curvereg._files.export import csv_bytes, strict_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "curvereg align FILE [--clusters N|auto] [--output OUT.csv] [options]"
    parser.epilog = "A curve is a column, a subject named by --replicate, or a cycle of --period."
    add = parser.add_argument
    add(
        "--clusters",
        dest="n_clusters",
        type=count_or_auto,
        metavar="N|auto",
        help="sort the curves into shapes (default: one shape)",
    )
    add("--output", metavar="OUT.csv", help="write the row of each curve here, not to the screen")
    add_table_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from curvereg._tables.many import align_table  # pandas, which --help does not need

    found = ask(align_table, args)
    table, warnings = csv_bytes(found.to_frame()), found.result.warnings
    if args.output:
        Path(args.output).write_bytes(table)
    if args.json:
        worded = [in_flags(text, args.parser) for text in warnings]
        print(strict_json(found.to_dict() | {"warnings": worded}))
    elif not args.output:
        print(*table.decode("utf-8-sig").splitlines(), sep="\n", flush=True)
    lines = [
        ("period", found._terms.timed(f"{found.result.period:.12g}")),
        ("method", found.method),
        ("verdict", found.verdict),
        *(("warning", text) for text in warnings),
        *(("note", text) for text in found.notes),
    ]
    # Standard output holds one thing only, so that it can be piped.
    print_lines(lines, args, sys.stdout if args.output and not args.json else sys.stderr)
    write_plot(found, args)
