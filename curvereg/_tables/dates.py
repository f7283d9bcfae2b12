"""Groups that dated rows fall into by themselves: weekdays, weekends, months and years."""

import numpy as np

from curvereg._core.arrays import Array
from curvereg._files.wording import listing, quote

_DAYS = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_MONTHS = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
_NAMES: dict[str, tuple[str, ...]] = {
    "weekday": _DAYS,
    "weekend": ("weekdays", "weekends"),
    "month": _MONTHS,
}

PARTS = (*_NAMES, "year")
PLURALS = frozenset((*_DAYS, *_NAMES["weekend"]))


def calendar_labels(times: Array, part: str) -> tuple[Array, list[str]]:
    """Return the label of each date, and the labels that occur, in the calendar's order."""
    codes: Array
    if part == "year":
        years, codes = np.unique(times.astype("M8[Y]"), return_inverse=True)
        names = tuple(map(str, years))
    elif part == "month":
        codes, names = times.astype("M8[M]").astype(np.int64) % 12, _MONTHS
    else:
        codes = (times.astype("M8[D]").astype(np.int64) + 3) % 7  # 1970 began on a Thursday
        codes, names = codes if part == "weekday" else codes >= 5, _NAMES[part]
    codes = codes.astype(np.intp)
    return np.array(names, object)[codes], [names[code] for code in np.unique(codes)]


def calendar_label(word: object, part: str, present: list[str]) -> str:
    """Return the label that `word` stands for: Tue and tuesday are Tuesdays, and 7 is July."""
    text = str(word).strip().casefold()
    if part == "month" and text.isdecimal() and 1 <= int(text) <= 12:
        text = _MONTHS[int(text) - 1].casefold()
    if part == "weekend":
        text = {"false": "weekday", "true": "weekend"}.get(text, text)
    names = _NAMES.get(part)
    found = [name for name in names if name.casefold().startswith(text)] if names else [text]
    if len(found) != 1 or found[0] not in present:
        raise ValueError(f"no row falls in {quote(str(word))}; choose from {listing(present, 12)}")
    return found[0]
