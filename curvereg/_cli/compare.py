"""`curvereg test`."""

import argparse
import math
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import cast

from curvereg._cli.flags import in_flags
from curvereg._cli.pair import Curve, add_file_arguments, common_clock, read_pair
from curvereg._cli.period import parse_period
from curvereg._core.cautions import CurveregWarning
from curvereg._core.curves import as_curves
from curvereg._core.pair.shift import shift_test
from curvereg._core.results import ShiftTestResult
from curvereg._files.export import strict_json
from curvereg._files.grid import counted, quote


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "curvereg test FILE [FILE] [--period P] [--json] [options]"
    parser.epilog = "The model is y(t) = gain * x(t - shift) + offset, so a late y has shift > 0."
    add = parser.add_argument
    add(
        "--period",
        type=parse_period,
        metavar="P",
        help="length of one cycle: 24, or for dates 24h or 7d; clock times count in hours "
        "(default: the span of evenly spaced samples)",
    )
    add("--json", action="store_true", help="print the result as JSON")
    add = parser.add_argument_group("model").add_argument
    add("--gain", action="store_true", help="allow a change of amplitude")
    add("--not-periodic", action="store_true", help="the curves are windows of a longer signal")
    add("--relative-errors", action="store_true", help="use error bars as relative weights only")
    add("--n-freq", type=_n_freq, default="auto", metavar="N", help="frequencies (default: auto)")
    add_file_arguments(parser)


def _n_freq(text: str) -> int | str:
    if text != "auto" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is neither a positive whole number nor auto")
    return text if text == "auto" else int(text)


def run(args: argparse.Namespace) -> None:
    if args.relative_errors and not args.errors:
        raise ValueError("--relative-errors needs error bars; name their columns with --errors")
    x, y, notes = read_pair(args)
    times, times_y, unit = common_clock(x, y, args.period)
    for curve in (x, y):  # so that a constant or a short curve is called by its name
        as_curves(curve.values, curve.label, omit=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", CurveregWarning)  # the result repeats them
        result = shift_test(
            x.values,
            y.values,
            period=args.period.length if args.period else None,
            times=times,
            times_y=times_y,
            sigma=x.errors,
            sigma_y=y.errors,
            absolute_sigma=not args.relative_errors,
            n_freq=args.n_freq,
            gain=args.gain,
            periodic=not args.not_periodic,
            nan_policy="omit",
        )
    result = replace(
        result,
        n_omitted=result.n_omitted + x.table.n_dropped + y.table.n_dropped,
        warnings=tuple(in_flags(text, vars(args)) for text in result.warnings),
    )
    if args.json:
        print(strict_json(result.to_dict()))
    else:
        if times is None and not args.period:
            unit = "samples"
        print(*_report(result, x, y, unit, args), sep="\n")
    for note in notes:
        print("note:   ", in_flags(note, vars(args)), file=sys.stderr if args.json else sys.stdout)


def _report(
    result: ShiftTestResult, x: Curve, y: Curve, unit: str | None, args: argparse.Namespace
) -> Iterator[str]:
    for side, curve in (("x", x), ("y", y)):
        name = curve.table.time_name
        time = "evenly spaced" if name is None else f"against {quote(name)}"
        yield f"{side}:       {curve.label}, {counted(len(curve.values), 'sample')} {time}"
    suffix = f" {unit}" if unit else ""
    source = "" if args.period else " (the span of the samples; set it with --period)"
    period = cast(float, result.period)
    yield f"period:  {period:.12g}{suffix}{source}"

    # Two digits of the standard error, within what the period can resolve.
    resolution = min(max(1e-7 * period, result.shift_se), 0.1 * period)
    digits = max(0, 1 - math.floor(math.log10(resolution)))
    shift, low, high = (f"{v:z.{digits}f}" for v in (result.shift, *result.confidence_interval()))
    if result.identified:
        order = "" if float(low) <= 0 <= float(high) else " (y is later)"
        order = order.replace("later", "earlier") if result.shift < 0 else order
        yield f"shift:   {shift}{suffix}{order}, 95% interval {low} to {high}"
    else:
        yield f"shift:   not identified (the best fit is at {shift}{suffix})"
    if args.gain:
        yield f"gain:    {result.gain:.4g}"
    yield f"offset:  {result.offset:.4g}"
    verdict = "the shapes differ" if result.pvalue <= 0.05 else "no evidence that the shapes differ"
    pvalue = f"{result.pvalue:.3g}" if result.pvalue > 1e-300 else "below 1e-300"
    yield f"p-value: {pvalue} ({verdict}, at the 5% level)"
    if result.n_omitted:
        yield f"omitted: left out {counted(result.n_omitted, 'cell')} (empty, infinite or untimed)"
    for text in result.warnings:
        yield f"warning: {text}"
