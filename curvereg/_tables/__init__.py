"""A table and a question in, a result and its sentences out, for Python, the command and the page.

`series` and `sides` find the curves in a table, `period` puts their times in the period's unit,
`slots` lays replicates on one grid, `design` chooses the test, and `wording` says what it found.
"""

#: The level at which a verdict says that shapes differ.
LEVEL = 0.05
METHODS = ("auto", "pair", "groups", "paired")
