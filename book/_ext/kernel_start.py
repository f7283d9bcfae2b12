"""Run first by pytest and by the kernels of the book, to skip work that only a person needs."""

import gc
import sys

import param.parameterized

# HoloViews and nbval import nbformat, and so this checker of web addresses, which takes over 2 s
# to compile its grammars. It is optional.
sys.modules["rfc3987_syntax"] = None  # type: ignore[assignment]
# In a kernel, each of some 600 classes is given a table of its parameters, for `help`.
param.parameterized.docstring_describe_params = False
# Imports and plots make millions of objects and little garbage. The default is 700.
gc.set_threshold(100_000)
