"""A dashboard whose jobs never end, and say in the log when they are dropped."""

import time
from itertools import count
from pathlib import Path

import param

from curvereg.dashboard import Frame, View
from curvereg.dashboard._runtime.server import page


class Endless(View):
    title = "Endless"
    job = param.Integer(0, bounds=(0, 9), label="Job")

    def compute(self, settings):
        try:
            for step in count():
                time.sleep(0.05)
                yield 0.5, (settings.job, step)
        finally:
            print(f"dropped job {settings.job}", flush=True)

    def present(self, result):
        numbers = {"Job": str(result[0]), "Step": str(result[1])}
        return Frame(numbers=numbers, downloads={"slow-file.bin": slow_file})


def slow_file():
    """Finish only once the test has made the file `go`, in the server's folder."""
    while not Path("go").exists():
        time.sleep(0.05)
    return bytes(range(256)) * 20_000


class Other(Endless):
    title = "Other"
    job = param.Integer(9, bounds=(0, 9), label="Job")


if __name__.startswith("bokeh"):
    page({"endless": Endless, "other": Other}).servable()
