"""The `curvereg` command. Each subcommand is a module with `add_arguments` and `run`."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from curvereg import __version__
from curvereg._cli import align, compare, dashboard, match
from curvereg._cli.flags import in_flags

_COMMANDS = {
    "test": (
        compare,
        "test whether two curves or groups are one shape, shifted, and estimate the shift",
    ),
    "align": (align, "give each of many curves its shift, its p-value of fit and its cluster"),
    "match": (match, "find the points that two images share, and the transform between them"),
    "dashboard": (dashboard, "serve the dashboard on this computer"),
}
#: Shortened flags that worked in release 0.1.0, and that later flags would make ambiguous.
_SHORTENED = {
    "test": {
        "--day-first": ["--da"],
        "--gain": ["--g"],
        "--local-time": ["--l"],
        "--period": ["--p"],
        "--relative-errors": ["--r", "--re"],
        "--values": ["--v", "--va", "--val", "--valu", "--value"],
    },
    "match": {"--max-points": ["--ma"]},
}


def _spelled_out(words: Sequence[str]) -> list[str]:
    flags = _SHORTENED.get(words[0], {}) if words else {}
    full = {short: flag for flag, shorts in flags.items() for short in shorts}
    parts = (word.partition("=") for word in words)
    return [full.get(name, name) + equals + value for name, equals, value in parts]


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message}; see {self.prog} --help\n")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    parser = _Parser(prog="curvereg", description="Are these two curves one shape, shifted?")
    parser.add_argument("--version", action="version", version=f"curvereg {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, (module, summary) in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=f"{summary.capitalize()}.")
        module.add_arguments(command)
        command.set_defaults(parser=command)  # for `in_flags`
    args = parser.parse_args(_spelled_out(sys.argv[1:] if argv is None else argv))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        _COMMANDS[args.command][0].run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader has left, so Python's last flush must go nowhere
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        message = f"{error.filename!r}: {error.strerror}" if error.filename else str(error)
    except MemoryError:
        message = "ran out of memory; use a smaller file"
    except ValueError as error:
        message = in_flags(error, args.parser)
    else:
        return 0
    print(f"curvereg {args.command}: error: {' '.join(message.splitlines())}", file=sys.stderr)
    return 1
