"""The value of `--period`: a number, or a duration such as 24h."""

import argparse
import math
import re
from typing import NamedTuple

SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86400, "w": 604800}
_SPELLED = {"sec": "s", "second": "s", "minute": "min", "hr": "h", "hour": "h"}
_SPELLED |= {"day": "d", "week": "w"}


class Period(NamedTuple):
    length: float
    unit: str | None


def parse_period(text: str) -> Period:
    number, word = re.split(r"(?=[a-z]*$)", text.strip().lower(), maxsplit=1)
    unit = _SPELLED.get(word.removesuffix("s"), word)
    try:
        length = float(number)
    except ValueError:
        length = math.nan
    if not 0 < length < math.inf or (unit and unit not in SECONDS):
        raise argparse.ArgumentTypeError(
            f"{text!r} is neither a positive number, such as 24 or 0.5, nor a duration in "
            f"{', '.join(SECONDS)}, such as 24h"
        )
    return Period(length, unit or None)
