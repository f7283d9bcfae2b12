"""What headers say: which name a time, a unit, a label or an error bar, and which are times."""

import re
from collections.abc import Sequence
from functools import lru_cache
from statistics import mode

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.parsing.cells import MONTH


def _any_case(pattern: str) -> re.Pattern[str]:
    return re.compile(pattern, re.IGNORECASE)


TIME_NAME = _any_case(
    r"(?:(?:elapsed|local|utc|unix)[ _.]?)?"
    r"(?:(?-i:t)(?=$|\W|_(?:[mun]?s|sec|min|h|d)$)"  # T and t_air are temperatures
    r"|time(?:stamp|point)?s?|date(?:time)?|hours?|hrs?|minutes?|seconds?|secs?|days?|doy|weeks?"
    r"|months?|years?|epoch|phase|[mhb]?jd(?:\W+\d{5}[\d.]*)?|zt|x_value|elapsed$"
    r"|heures?|temps|jour|zeit|stunde|datum|hora|tiempo|fecha)"
    r"(?:$|[\W_](?!\d))"  # "day 2" names a curve
)
#: These name a time in some tables and a measurement in others, as with reaction_time and Ct.
TIME_HINT = _any_case(r".*(?:time|date|hour|stamp|clock|zeit).*|ct|tp|age|lag|angle")
#: What stands before a number that is a time. R puts an X before a header that is a number.
TIME_MARK = _any_case(r"(?:.*_)?(?:t|tp|time|x)[\W_]*\d")
INDEX_NAME = _any_case(r"unnamed: \d+|\.\.\.1|index|idx|id|row|no?\.?|nr\.?|#")
SAMPLE_NAME = _any_case(r"|samples?(?: #)?|frame|step|x")
LABEL_NAME = _any_case(
    r"(?:.*[ _.])?(?:id|name|label|class|group|subject|subj|participant|patient|animal|mouse|rat"
    r"|fly|cage|well|plate|batch|rep|replicate|trial|run|gene|probe|site|station|condition"
    r"|treatment|genotype|sex|dose)(?:[ _.]?(?:id|no|nr|number))?"
)
ERROR_NAME = _any_case(
    r"(?:.*[ _.])?(?:err|errors?|sd|std|stdev|se|sem|sigma|unc|uncertainty)|(?:mag|flux|[xy])err"
    r"|(?:e|err|sd|sigma)_.+"
)
UNIT = _any_case(
    r"|[(\[].*[)\]]|[-%]|°.*|deg.*|[mµμunkp]?(?:[smgvawlnk]|hz|pa|mol|volts?|amp(?:ere)?s?|met(?:er|re)s?)|h|hrs?|min|sec"
    r"|d|(?:hour|minute|second|day)s|"
    r"counts?|units?|.+/.+|hh:mm.*|a\.?u\.?|celsius|kelvin|percent|newtons?|rad(?:ians?)?|watts?"
    r"|lux|pp[mb]|[rbc]pm|db|mmhg|m?bar|utc|avg|smp|sequence|ts|rn|yr|mo|dy|mn"
)
#: The parts of a date and of a time of day, from the longest to the shortest.
PARTS = {
    "year": _any_case(r"years?|yr|y|yy(?:yy)?|jahr|ann[ée]e|año"),
    "month": _any_case(r"months?|mo|mon|mm?|monat|mois|mes"),
    "day": _any_case(r"days?|dy|da|dd?|doy|day[ _]?of[ _]?(?:year|month)|tag|jour|d[ií]a"),
    "hour": _any_case(r"(?:hours?|hr|hh?|hhmm|zt|ct|stunde|heure|hora)(?:[ _(].*)?"),
    "minute": _any_case(r"minutes?|min|mi|mn|mm?|minuto"),
    "second": _any_case(r"seconds?|sec|ss?|sekunde|seconde"),
}

SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "min": 60, "h": 3600, "d": 86400}
SECONDS["w"] = 7 * SECONDS["d"]
_TIME_UNITS = {
    "ns": r"ns(?:ec)?|nanoseconds?",
    "us": r"[uµμ]s(?:ec)?|microseconds?",
    "ms": r"ms(?:ec)?|milliseconds?",
    "s": r"s|secs?|seconds?",
    "min": r"mins?|minutes?",
    "h": r"h|hrs?|hours?|zt|ct",
    "d": r"d|days?|doy|[mhb]?jd",
    "w": r"wks?|weeks?",
}
_ONE_NUMBER = re.compile(r"\D*\d+(?:\.\d+)?(?:\D*|[a-zA-Z]*_\D*\d\d?)")
_GROUPED = _any_case(r"(.+?)[_ .-]((?:zt|ct|t)_?\d.*|(?<!\d\.)\d[\d.]*(?:h|hr|min|d)(?:_.*)?)")
_IN_PARTS = _any_case(r"(P)?(?:(\d+) ?d ?)?T?(?:(\d+) ?h ?)?(?:(\d+) ?m(?:in)? ?)?(?:(\d+) ?s)?")
_MARKED = re.compile(r"(\D*?)(-?\d+(?:\.\d+)?)(.*)")


@lru_cache(maxsize=256)
def time_unit(text: str) -> str | None:
    """Find the one unit of time in a header such as "Time (ms)", as a key of `SECONDS`."""
    text = re.sub(r"[ _](?:of|since)[ _].*", "", text.lower())
    words = re.findall(r"[^\W_]+", text)
    units = {u for u, form in _TIME_UNITS.items() for word in words if re.fullmatch(form, word)}
    return units.pop() if len(units) == 1 and not re.search(r"\d", text) else None


def group_and_time(cell: str) -> tuple[str, str]:
    """Cut WT_ZT4 into "WT" and "ZT4". The number of a sample, as in S1_ZT4, is no group."""
    if match := _GROUPED.fullmatch(cell):
        return re.sub(r"^[A-Za-z]\d+$|(?i:[_ .-]?r(ep)?_?\d+)$", "", match[1]), match[2]
    return "", cell


def _in_one_unit(cell: str) -> str:
    """Write 0,5 h as 0.5 h, and 1 h 30 min or PT1H30M as 1.5h."""
    cell = re.sub(r"(?<=\d),(?=\d)", ".", cell)
    if not (match := _IN_PARTS.fullmatch(cell)) or sum(map(bool, match.groups())) < 2:
        return cell
    seconds = np.array([float(part or 0) for part in match.groups()[1:]]) @ [86400, 3600, 60, 1]
    return f"{seconds / 3600:.12f}h"


def is_marked(cell: str) -> bool:
    """Tell whether text holds one number, as ZT4, 30 min and ZT4_rep2 do, and no date."""
    return bool(_ONE_NUMBER.fullmatch(group_and_time(_in_one_unit(cell))[1])) and not MONTH.search(
        cell
    )


def marked_times(cells: Sequence[str]) -> tuple[Array, str | None]:
    """Read ZT4, 30min, t_12 and their like. Return the numbers and their unit, if they name one.

    Cells that are not marked in the usual way become NaN. What follows the time, as in ZT4_rep2,
    is taken for the name of a replicate.
    """
    matches = (_MARKED.fullmatch(group_and_time(_in_one_unit(cell))[1]) for cell in cells)
    parts = [match.groups() if match else ("?", "nan", "") for match in matches]
    prefixes = [before.lower() for before, _, _ in parts]
    usual = mode(prefixes)
    times = np.where(np.array(prefixes) == usual, [float(number) for _, number, _ in parts], np.nan)
    if usual and not (times > 0).any():  # in ZT-4, ZT-8 the dash is no sign
        times = np.abs(times)
    tenths = np.unique(np.round(10 * (times[~np.isnan(times)] % 1), 6))
    if 1 < len(tenths) < 10 and (tenths == np.arange(len(tenths))).all() and np.nanmax(times) > 2:
        times = np.floor(times)  # R and pandas rename repeats of ZT4 as ZT4.1, ZT4.2
    named = time_unit(usual) if usual.strip(" _") not in ("s", "d") else None  # S1 is a sample
    units = [time_unit(re.split(r"[\W_\d]", after.strip())[0]) or named for _, _, after in parts]
    unit = next(filter(None, units), None)
    if unit:
        times *= [SECONDS[own or unit] / SECONDS[unit] for own in units]
    return times, unit
