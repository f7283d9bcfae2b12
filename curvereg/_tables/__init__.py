"""A table and a question in, a result and its sentences out, for Python, the command and the page.

`side` reads any table into one long frame, and `split` divides that into x and y. `period` puts
their times in the period's unit, and `slots` on one grid, where a replicate is any grouping of the
samples. `design` chooses the grouping and the test, and `wording` says what it found.
"""

METHODS = ("auto", "pair", "groups", "paired", "cycles")
