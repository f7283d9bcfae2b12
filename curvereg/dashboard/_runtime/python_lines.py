"""Run plain functions and keep their source, so that the lines on the page are those that ran."""

import ast
import inspect
import sys
import textwrap
from collections.abc import Callable
from functools import cache
from itertools import takewhile
from typing import Any, TypeVar

T = TypeVar("T")


class Script:
    """The Python lines behind a result. They are only ever shown: no text is executed."""

    def __init__(self) -> None:
        self._blocks: list[str] = []
        self._imports: set[str] = set()

    def run(self, step: Callable[..., T], *variables: Any, **literals: Any) -> T:
        """Call `step`, and record its body but for a last ``return``.

        `variables` come from earlier steps, under the same names. `literals` are written out.
        """
        self.write(step, **literals)
        return step(*variables, **literals)

    def write(self, step: Callable[..., Any], **literals: Any) -> None:
        """Record `step` without calling it, for lines that only print."""
        body, imports = _read(step)
        self._imports |= imports
        settings = [f"{name} = {value!r}" for name, value in literals.items()]
        self._blocks.append("\n".join([*settings, body]).strip())

    def write_call(self, target: str, function: Callable[..., Any], /, **keywords: Any) -> None:
        """Record ``target = function(**keywords)``, for work that the view does in portions."""
        self._imports.add(_import_line(function.__name__, function))
        arguments = "".join(f"    {name}={value!r},\n" for name, value in keywords.items())
        self._blocks.append(f"{target} = {function.__name__}(\n{arguments})")

    def __str__(self) -> str:
        def place(line: str) -> tuple[bool, bool, str]:
            return "curvereg" in line, line.startswith("from"), line

        imports = "\n".join(sorted(self._imports, key=place))
        return "\n\n".join(filter(None, [imports, *self._blocks]))


@cache
def _read(step: Callable[..., Any]) -> tuple[str, frozenset[str]]:
    """Return the body of a function, and the lines that import the global names that it uses."""
    lines = textwrap.dedent(inspect.getsource(step)).splitlines()
    function: Any = ast.parse("\n".join(lines)).body[0]
    statements = list(function.body)
    first = statements[0].lineno - 1
    while lines[first - 1].lstrip().startswith("#"):
        first -= 1
    last = statements.pop().lineno - 1 if isinstance(statements[-1], ast.Return) else len(lines)
    nodes = [node for statement in statements for node in ast.walk(statement)]
    names = {node.id for node in nodes if isinstance(node, ast.Name)}
    names -= {node.arg for node in ast.walk(function) if isinstance(node, ast.arg)}
    names -= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    known = step.__globals__
    imports = frozenset(_import_line(name, known[name]) for name in names & known.keys())
    return textwrap.dedent("\n".join(lines[first:last])).rstrip(), imports


def _import_line(name: str, value: Any) -> str:
    if inspect.ismodule(value):
        package, _, last = value.__name__.rpartition(".")
        statement = f"from {package} import {last}" if package else f"import {last}"
        return statement if last == name else f"{statement} as {name}"
    # A function or a class comes from the first public module on its path that offers it.
    path = getattr(value, "__module__", "").split(".")
    public = list(takewhile(lambda part: not part.startswith("_"), path))
    for module in (".".join(public[: size + 1]) for size in range(len(public))):
        if getattr(sys.modules.get(module), name, None) is value:
            return f"from {module} import {name}"
    if f"curvereg.{name}" in sys.modules:  # a stand-in for one of our modules, such as a cache
        return f"from curvereg import {name}"
    raise TypeError(f"a reader could not import {name}; pass it to the step as a literal")
