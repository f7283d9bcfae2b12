"""Messages name Python keywords; on the command line they must name flags."""

import ast
import re
import shlex
from collections.abc import Collection

#: Advice that is not simply `--keyword value`.
_PHRASES = {
    "time=False": "--no-time",
    "header=False": "--no-header",
    "dayfirst=True": "--day-first",
    "dayfirst=False": "--month-first",
    "local_time=True": "--local-time",
    "gain=True": "--gain",
    "absolute_sigma=False": "--relative-errors",
    "shift_test with periodic=False": "--not-periodic",
    "periodic=False": "--not-periodic",
    "group_shift_test": "group_shift_test in Python",
    "than sigma says": "than the error bars say",
    "Leave sigma out, or use it": "Leave --errors out, or use them",
    "give period": "give --period",
    "or times, times_y and period": "or add time columns",
}
_STRING = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_PIECE = re.compile(
    rf"""(?<!\w){_STRING}"""  # the user's own text, which stays as it is
    rf"""|\b(?P<phrase>{"|".join(map(re.escape, _PHRASES))})\b"""
    rf"""|\bwhere=\{{(?P<column>{_STRING}): (?P<label>{_STRING})\}}"""
    rf"""|\btime=\[(?P<date>{_STRING}), (?P<hour>{_STRING})\]"""
    rf"""|\b(?P<keyword>[a-z_]+)=(?:(?P<text>{_STRING})|(?P<number>-?\d+(?:\.\d+)?))"""
    r"""|\b(?P<bare>[a-z]+_[a-z_]+)\b"""
)


def in_flags(message: str, options: Collection[str]) -> str:
    """Rewrite each ``keyword=value`` whose keyword is among `options` as it would be typed."""

    def rewrite(match: re.Match[str]) -> str:
        if match["phrase"]:
            return _PHRASES[match["phrase"]]
        if match["column"]:
            pair = "=".join(ast.literal_eval(text) for text in match.group("column", "label"))
            return f"--where {_typed(pair)}"
        if match["date"]:
            names = map(ast.literal_eval, match.group("date", "hour"))
            return f"--time {' '.join(map(_typed, names))}"
        keyword = match["keyword"] or match["bare"]
        if keyword not in options:
            return match[0]
        flag = "--" + keyword.replace("_", "-")
        if match["bare"]:
            return flag
        return f"{flag} {match['number'] or _typed(ast.literal_eval(match['text']))}"

    return _PIECE.sub(rewrite, message)


def _typed(text: str) -> str:
    if not text.isprintable() or text in (".", ","):  # a bare mark reads as punctuation
        return repr(text)
    return shlex.quote(text)
