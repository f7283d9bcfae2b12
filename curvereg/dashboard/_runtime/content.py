"""What a view shows at one moment, and how that becomes HTML or a file without harm."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from importlib.resources import files
from typing import Any

import pandas as pd

from curvereg._files.export import csv_bytes, strict_json

RESULT_CSS = files(__package__).joinpath("result.css").read_text(encoding="utf-8")

#: A line should not break between a number and its unit.
_QUANTITY = re.compile(r"\d (?:[mun]?s|min|h|d|w)\b")

FileContent = pd.DataFrame | dict[str, Any] | bytes


@dataclass(frozen=True, kw_only=True)
class Frame:
    """One state of a view. Every string is plain text, and is never read as markup.

    Attributes
    ----------
    headline, detail : str
        The result in plain words, and a sentence that qualifies it.
    numbers : mapping
        Tiles: a label to a value, or to a (value, small print) pair.
    warnings : sequence of str
    figures : sequence
        HoloViews elements or overlays.
    columns : int or sequence of int
        The most figures in a row, or for each figure the most in its row. Narrow screens show
        fewer.
    downloads : mapping
        A file name to a function that returns a DataFrame (for CSV), a dict (for JSON) or bytes.
        It runs in a thread, when the visitor asks for the file.
    code : str
        Python lines that reproduce the result.
    link : str
        The query string that opens this state in the dashboard. `View.snapshot` fills it in, and
        the book's "Run live" button follows it.
    """

    headline: str = ""
    detail: str = ""
    numbers: Mapping[str, str | tuple[str, str]] = field(default_factory=dict)
    warnings: Sequence[str] = ()
    figures: Sequence[Any] = ()
    columns: int | Sequence[int] = 2
    downloads: Mapping[str, Callable[[], FileContent]] = field(default_factory=dict)
    code: str = ""
    link: str = ""


class Question(ValueError):
    """What a view must be told before it can answer. Raised, it takes the place of the result.

    Parameters
    ----------
    question : str
    detail : str
        How to answer it.
    """

    def __init__(self, question: str, detail: str = "") -> None:
        super().__init__(question)
        self.detail = detail


def tag(name: str, kind: str, text: object) -> str:
    """Wrap `text`, escaped, in an element of the CSS class ``cr-<kind>``. No text, no element."""
    return f'<{name} class="cr-{kind}">{escape(str(text))}</{name}>' if text != "" else ""


def caption_html(name: str, text: str) -> str:
    """Wrap a caption as `tag` does, and set what is between backticks as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", tag(name, "caption", text))


def summary_html(frame: Frame) -> str:
    """Lay out the words, the tiles and the warnings of a frame."""
    tiles = ""
    for label, entry in frame.numbers.items():
        value, note = (entry, "") if isinstance(entry, str) else entry
        parts = tag("span", "label", label) + tag("b", "value", value) + tag("span", "note", note)
        tiles += f'<div class="cr-tile" data-label="{escape(label)}">{parts}</div>'
    words = tag("p", "headline", frame.headline) + tag("p", "detail", frame.detail)
    words = _QUANTITY.sub(r'<span style="white-space: nowrap">\g<0></span>', words)
    return "".join(
        [
            '<div class="cr-summary" aria-live="polite">',
            f'<div class="cr-words">{words}</div>' if words else "",
            f'<div class="cr-tiles">{tiles}</div>' if tiles else "",
            *(tag("p", "warning", warning) for warning in frame.warnings),
            "</div>",
        ]
    )


def figure_bases(frame: Frame) -> list[str]:
    """Return the CSS flex basis of each figure, which sets how many can share its row."""
    columns = frame.columns
    counts = [columns] * len(frame.figures) if isinstance(columns, int) else columns
    return [f"max({min(300, 620 // count)}px, {100 // count}% - 20px)" for count in counts]


def format_pvalue(pvalue: float) -> str:
    """Write a p-value to two significant digits, and never as zero."""
    return f"{pvalue:#.2g}" if not pvalue < 1e-300 else "< 1e-300"


def file_bytes(content: FileContent) -> bytes:
    """Write a table as CSV with no cell that a spreadsheet would run, or a dict as strict JSON."""
    if isinstance(content, dict):
        return strict_json(content, indent=2).encode()
    return content if isinstance(content, bytes) else csv_bytes(content)
