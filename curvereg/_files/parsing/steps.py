"""The step between rows, as the user gives it or an instrument states it."""

import re
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd

from curvereg._core.advice import Option
from curvereg._files.parsing.names import SECONDS, time_unit
from curvereg._files.wording import quote, refusal

_VALUE = r"([-+]?\d*[.,]?\d+(?:e[-+]?\d+)?)"
#: A setting above the table: its name, perhaps a unit in brackets, its value, perhaps a unit.
_SETTING = (
    r"(?i)(?<![a-z])(?:{})(?![a-z])\s*(?:[(\[](\S*)[)\]])?[\s:=,\x22]*" + _VALUE + r" ?([^\s,;}}]*)"
)
_STEP = r"delta_x|[xt]?increment|[xt]inc|dt|(?:sampl\w+?|time|logging)[ _]?(?:interval|period|step)"
_STEP += r"|epoch[ _]?(?:period|length)|(?<![a-z] )interval"
_RATE = r"sampl\w+?[ _]?(?:rate|freq\w*)|fs"
#: These may give the step, a rate or the width of a division on the screen, so the user is asked.
_VAGUE = r"clock(?=\s*=)|time[ _]?base"
_HERTZ = re.compile(r"([kMG]?)(?i:hz|sa?/s|sps)|()")


def read_step(step: Any) -> tuple[float, bool]:
    """Return the length of a step, and whether it is a duration, which is then in hours."""
    length, unit = step, None
    if isinstance(step, timedelta | np.timedelta64):
        length, unit = pd.Timedelta(step) / pd.Timedelta(hours=1), "h"
    elif isinstance(step, str):
        match = re.fullmatch(rf"(?i){_VALUE}\s*(\D*)", step.strip())
        unit = time_unit(match[2]) if match else None
        length = float(match[1].replace(",", ".")) if match and (unit or not match[2]) else 0
    if not (isinstance(length, float | int | np.number) and 0 < length < np.inf):
        examples = Option("step", 0.5), " or ", Option("step", "30min")
        raise refusal(Option("step", step), " is not a positive length; give it as in ", *examples)
    return float(length) * (SECONDS[unit] / 3600 if unit else 1), bool(unit)


def stated_spacing(preamble: str) -> tuple[float, float, str | None] | None:
    """Find the start, the step and their unit in the settings that an instrument wrote."""
    preamble = re.sub(rf"(?i){_VALUE} ?(\w+)/sample", r"dt \1 \2", preamble)  # as BIOPAC puts it
    for names in (_STEP, _RATE, _VAGUE):
        if not (match := re.search(_SETTING.format(names), preamble)):
            continue
        value, written = float(match[2].replace(",", ".")), match[1] or match[3]
        start = re.search(_SETTING.format("x0|t0|start|xorigin") + r"(?!\S)", preamble)
        origin = float(start[2].replace(",", ".")) if start and not start[3] else 0
        if value > 0 and names == _STEP and (time_unit(written) or not written):
            return origin, value, time_unit(written)
        if value > 0 and names == _RATE and (hertz := _HERTZ.fullmatch(written)):
            return origin, 1 / value / {"k": 1e3, "M": 1e6, "G": 1e9}.get(hertz[1], 1), "s"
        raise refusal(
            f"the file has no time column but says {quote(' '.join(match[0].split()))}; give the "
            "time between rows with ",
            Option("step"),
        )
    return None
