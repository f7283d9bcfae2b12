"""A dashboard whose jobs never end, and say in the log when they are dropped."""

import time
from itertools import count

import param

from curvereg.dashboard import Frame, View
from curvereg.dashboard._runtime.page import page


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
        return Frame(numbers={"Job": str(result[0]), "Step": str(result[1])})


class Other(Endless):
    title = "Other"
    job = param.Integer(9, bounds=(0, 9), label="Job")


if __name__.startswith("bokeh"):
    page({"endless": Endless, "other": Other}).servable()
