"""Run plain functions and keep their source, so that the lines on the page are those that ran."""

import inspect
import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

T = TypeVar("T")

_IMPORTS = ("import numpy as np", "import curvereg", "from curvereg import datasets")


class Script:
    """The Python lines behind a result. They are only ever shown: no text is executed."""

    def __init__(self) -> None:
        self._blocks: list[str] = []

    def run(self, step: Callable[..., T], *variables: Any, **literals: Any) -> T:
        """Call `step`, whose signature takes one line and whose last line returns its variables.

        `variables` come from earlier steps, under the same names. `literals` are written out.
        """
        settings = "".join(f"{name} = {value!r}\n" for name, value in literals.items())
        self._blocks.append(settings + _body(step))
        return step(*variables, **literals)

    def __str__(self) -> str:
        lines = "\n\n".join(self._blocks)
        imports = [line for line in _IMPORTS if f"{line.split()[-1]}." in lines]
        return "\n".join([*imports, "", lines])


@cache
def _body(step: Callable[..., Any]) -> str:
    return textwrap.dedent("".join(inspect.getsourcelines(step)[0][1:-1])).rstrip()
