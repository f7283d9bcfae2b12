"""How large a table may be. Each limit is checked before the work that it bounds."""

from curvereg._core.advice import Option
from curvereg._files.wording import refusal

MAX_BYTES = 200 * 10**6
MAX_CELLS = 20 * 10**6
MAX_COLUMNS = 20_000
#: A workbook is a zip archive of XML, which is far slower to read than text.
MAX_UNPACKED_BYTES = 300 * 10**6
_CURE = "; save only the rows and columns that you need"


def check_bytes(size: int) -> None:
    if size > MAX_BYTES:
        raise ValueError(f"the file is larger than the limit of {MAX_BYTES // 10**6} MB{_CURE}")


def check_shape(n_rows: int, n_columns: int) -> None:
    if n_rows * max(n_columns, 1) > MAX_CELLS:
        size = f"{n_rows:,} rows by {n_columns:,} columns or more"
        raise ValueError(f"the table has {size}, past the limit of {MAX_CELLS:,} cells{_CURE}")


def check_columns(n_columns: int) -> None:
    if n_columns > MAX_COLUMNS:
        problem = f"the table has {n_columns:,} columns, past the limit of {MAX_COLUMNS:,}{_CURE}"
        raise refusal(problem, ", or if each row is a curve pass ", Option("curves_in", "rows"))
