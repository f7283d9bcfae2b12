"""The two curves that `curvereg test` compares, and the options that find them in files."""

import argparse
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from curvereg._cli.period import SECONDS, Period
from curvereg._core.arrays import Array
from curvereg._files.curves import CurveTable, read_curves
from curvereg._files.grid import counted, listing, quote
from curvereg._files.limits import MAX_BYTES

_FORMAT = ("header", "curves_in", "delimiter", "decimal", "encoding", "dayfirst", "local_time")
_KINDS = {
    None: "no time column",
    "number": "numbers for times",
    "clock": "clock times",
    "datetime": "dates with no zone",
    "utc": "dates with a zone",
}


@dataclass(frozen=True)
class Curve:
    label: str
    table: CurveTable
    values: Array
    errors: Array | None


def add_file_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, text, xlsx or npy; - for stdin")
    parser.add_argument("file_y", metavar="FILE", nargs="?", help="a second file, holding y")

    add = parser.add_argument_group("columns, by name or by position from 1").add_argument
    add("--values", nargs="+", metavar="COL", help="x and y, or one name for both files")
    add("--errors", nargs="+", metavar="COL", help="error bars of x and y, or one for both")
    add("--time", nargs="+", metavar="COL", help="the time, or a date and a time of day")
    add("--no-time", dest="time", action="store_const", const=False, help="rows are evenly spaced")
    add("--where", action="append", type=_condition, metavar="COL=VALUE", help="keep these rows")
    add("--sheet", help="the sheet of a workbook")
    add("--time-y", nargs="+", metavar="COL", help="as --time, for y alone")
    add("--where-y", action="append", type=_condition, metavar="COL=VALUE", help="rows of y")
    add("--sheet-y", metavar="SHEET", help="the sheet of y")

    add = parser.add_argument_group("format, where the file leaves doubt").add_argument
    add("--header", type=int, metavar="LINE", help="the line that names the columns")
    add("--no-header", dest="header", action="store_const", const=False, help="no line does")
    add("--curves-in", choices=("columns", "rows"), help="which way a curve runs")
    add("--delimiter", metavar="MARK", help="one character, tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add("--encoding", metavar="NAME", help="such as cp1251")
    add("--day-first", dest="dayfirst", action="store_const", const=True, help="31/01/2024")
    add("--month-first", dest="dayfirst", action="store_const", const=False, help="01/31/2024")
    add("--local-time", action="store_true", help="ignore time zones; do not convert to UTC")
    add("--missing", action="append", metavar="CODE", help="a code for a gap, such as -999")


def _condition(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form band=g")
    return column, value


def read_pair(args: argparse.Namespace) -> tuple[Curve, Curve, list[str]]:
    """Return x, y, and what the reader has to say about their files."""
    for flag, names in (("--values", args.values), ("--errors", args.errors)):
        if len(names or ()) > 2:
            raise ValueError(f"{flag} takes one or two columns, not {listing(names)}")
    paths = args.file, args.file_y or args.file
    piped = sys.stdin.buffer.read(MAX_BYTES + 1) if "-" in paths else b""
    shared = {name: getattr(args, name) for name in _FORMAT} | {"missing": args.missing or ()}
    own = {"time": args.time, "where": dict(args.where or ()), "sheet": args.sheet}

    if not (args.file_y or args.time_y or args.where_y or args.sheet_y):
        table = _read(args.file, piped, shared | own, args.values, args.errors)
        _require_curves(table, 2, args.file)
        x, y = (_curve(table, i, quote(table.names[i])) for i in range(2))
        return x, y, list(table.notes)

    own_y = {
        "time": args.time_y or args.time,
        "where": own["where"] | dict(args.where_y or ()),
        "sheet": args.sheet_y or args.sheet,
    }
    curves, notes = [], []
    for side, i, options in (("x", 0, own), ("y", -1, own_y)):
        values, errors = (names and names[i] for names in (args.values, args.errors))
        table = _read(paths[i], piped, shared | options, values, errors)
        _require_curves(table, 1, paths[i])
        place = f" in {paths[i]!r}" if args.file_y else ""
        place += f", sheet {quote(options['sheet'])}" if options["sheet"] else ""
        place += "".join(f", {quote(f'{k}={v}')}" for k, v in options["where"].items())
        curves.append(_curve(table, 0, quote(table.names[0]) + place))
        notes += [f"({side}) {note}" for note in table.notes]
    return curves[0], curves[1], notes


def _read(path: str, piped: bytes, options: dict[str, Any], values: Any, errors: Any) -> CurveTable:
    try:
        return read_curves(piped if path == "-" else path, values=values, errors=errors, **options)
    except ValueError as error:
        raise ValueError(f"{path!r}: {error}") from None


def _require_curves(table: CurveTable, wanted: int, path: str) -> None:
    if len(table.names) == wanted:
        return
    time = "no time column" if table.time_name is None else f"the time {quote(table.time_name)}"
    reasons = []
    if len(table.names) > wanted:
        cure = f"choose {'two' if wanted == 2 else 'one'} with --values"
        cure += ", and any time column with --time" if table.time_name is None else ""
    else:
        cure = "give a second file, two columns with --values, or rows with --where and --where-y"
        cure += ", or pass --no-time if both columns are curves" if table.time_name else ""
        reasons = [note for note in table.notes if note.startswith("Left out as")]
    found = f"found {time} and {counted(len(table.names), 'curve')}, {listing(table.names)}"
    raise ValueError(" ".join((f"{path!r}: {found}; {cure}.", *reasons)))


def _curve(table: CurveTable, i: int, label: str) -> Curve:
    values = table.values[i]
    errors = None if table.errors is None else table.errors[i]
    if errors is not None:
        bad = np.isfinite(values) & ~(np.isfinite(errors) & (errors > 0))
        if bad.any():
            first = bad.argmax()
            place = f"sample {first + 1}" if table.times is None else f"time {table.times[first]}"
            raise ValueError(
                f"the error bar of {label} at {place} is empty or not positive "
                f"({bad.sum()} in all); correct it, or leave out --errors"
            )
    return Curve(label, table, values, errors)


def common_clock(x: Curve, y: Curve, period: Period | None) -> tuple[Any, Any, str | None]:
    """Return the times of x and of y as numbers in the unit of the period, and that unit."""
    kind, other = x.table.time_kind, y.table.time_kind
    unit = period.unit if period else None
    if kind != other and {kind, other} != {"number", "clock"}:
        zones = {kind, other} == {"datetime", "utc"}
        raise ValueError(
            f"x has {_KINDS[kind]} but y has {_KINDS[other]}; "
            + ("pass --local-time to ignore zones" if zones else "write the times in one way")
            + ", or pass --no-time if each curve covers one period evenly"
        )
    first, second = x.table.times, y.table.times
    if first is None or second is None:
        return None, None, unit
    if "number" in (kind, other):
        if unit:
            raise ValueError(
                f"the times are plain numbers, whose unit is unknown; give --period in their "
                f"unit, with no {unit!r} (a spreadsheet's serial dates count in days)"
            )
        return first, second, None
    if kind != "clock":
        if period and not unit:
            raise ValueError(
                f"the times are dates, so the period needs a unit, as in "
                f"--period {period.length:g}h or --period {period.length:g}d"
            )
        origin = first[0]
        first, second = ((times - origin) / np.timedelta64(1, "h") for times in (first, second))
    unit = unit or "h"
    return first * (3600 / SECONDS[unit]), second * (3600 / SECONDS[unit]), unit
