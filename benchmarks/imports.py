"""Time `import curvereg` beside `import scipy.stats`, each in a new interpreter."""

import subprocess
import sys
import time
from functools import partial

from report import fastest, markdown, save

MODULES = ("curvereg", "curvereg.loft", "scipy.stats")


def main() -> None:
    commands = [[sys.executable, "-c", f"import {module}"] for module in MODULES]
    seconds = fastest(
        *(partial(subprocess.run, c, check=True) for c in commands),
        repeats=7,
        clock=time.perf_counter,
    )
    rows = [
        {"Import": f"`{name}`", "Time": f"{took:.2f} s", "Ratio": f"{took / seconds[-1]:.2f}"}
        for name, took in zip(MODULES, seconds, strict=True)
    ]
    save("imports", f"Best of seven, with the interpreter's start.\n\n{markdown(rows)}")


if __name__ == "__main__":
    main()
