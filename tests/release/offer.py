"""Describe what the importable curvereg offers, in a form that a later release can be held to.

`0.1.0.json` is this script's output at commit 913965b, and is never written again. To pin another
release, run ``python tests/release/offer.py > tests/release/VERSION.json`` at its commit.
"""

import contextlib
import dataclasses
import importlib
import inspect
import io
import json
import re
import warnings
from pathlib import Path

import numpy as np
import param
from scipy.ndimage import gaussian_filter

import curvereg
from curvereg._cli import main
from curvereg.experiments.__main__ import main as experiments_main

ROOT = Path(curvereg.__file__).parents[1]
MODULES = ("", ".loft", ".experiments", ".datasets", ".plots", ".plots.style", ".dashboard")
TABLES = ("level-known", "level-unknown", "power-known", "power-unknown", "power-auto")


def parameters(function):
    """Each parameter's name, kind, and default if that is a plain value."""
    described = []
    for each in inspect.signature(function).parameters.values():
        plain = isinstance(each.default, int | float | str | tuple | None)
        default = "required" if each.default is each.empty else repr(each.default) if plain else ""
        described.append([each.name, each.kind.name, default])
    return described


def members(cls):
    """The public fields, properties and methods that curvereg gives a class."""
    names = [field.name for field in dataclasses.fields(cls)] if is_data(cls) else []
    for base in cls.__mro__:
        if base.__module__.startswith("curvereg"):
            names += vars(base)
    return sorted({name for name in names if not name.startswith("_")} - {"name"})


def is_data(cls):
    return dataclasses.is_dataclass(cls)


def interface():
    """Every public name, and the parameters of those that can be called."""
    found = {}
    for suffix in MODULES:
        module = importlib.import_module("curvereg" + suffix)
        own = [name for name in vars(module) if name.isupper() or name in ("styled", "literal")]
        for name in getattr(module, "__all__", own):
            item, path = getattr(module, name), f"{module.__name__}.{name}"
            if name.startswith("_"):
                continue
            called = inspect.isfunction(item) or (inspect.isclass(item) and is_built_by_users(name))
            found[path] = parameters(item) if called else None
            for member in members(item) if inspect.isclass(item) else ():
                method = getattr(item, member, None)
                found[f"{path}.{member}"] = (
                    parameters(method) if inspect.isfunction(method) else None
                )
    return found


def is_built_by_users(name):
    return name in ("Frame", "Control", "Distortion", "Example", "Cycles", "Descriptors")


def printed(command, *arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out, contextlib.suppress(SystemExit):
        command([str(argument) for argument in arguments])
    return out.getvalue()


def flags():
    helps = {name: printed(main, name, "--help") for name in ("test", "match", "dashboard")}
    helps["experiments"] = printed(experiments_main, "--help")
    return {
        name: sorted(set(re.findall(r"--[a-z][a-z-]+\b", text))) for name, text in helps.items()
    }


def links():
    """For each view, the settings that a link can carry: their default, and range or choices."""
    from curvereg.dashboard import VIEWS

    found = {}
    for key, view in VIEWS.items():
        for name, setting in view.param.objects(False).items():
            if (setting.precedence or 0) < 0:
                continue
            if isinstance(setting, param.Number):
                found[f"{key}.{name}"] = {"default": setting.default, "range": setting.bounds}
            elif isinstance(setting, param.Selector | param.Boolean):
                choices = list(getattr(setting, "objects", [False, True]))
                found[f"{key}.{name}"] = {"default": setting.default, "choices": choices}
    return found


def pages():
    return re.findall(r"(?:root|file): (\S+)", (ROOT / "_toc.yml").read_text())


def pictures():
    texture = gaussian_filter(np.random.default_rng(0).normal(size=(200, 200)), 3)
    return 128 + 400 * texture, np.rot90(128 + 400 * texture)


def stored_keys():
    """The keys of the JSON results, and the columns of the experiments' tables."""
    table = ROOT / "tests/files/inputs/clean.csv"
    return {
        "shift_test": list(curvereg.shift_test(*waves(2)).to_dict()),
        "curvereg test": list(json.loads(printed(main, "test", table, "--period", 24, "--json"))),
        "match_images": list(curvereg.loft.match_images(*pictures()).to_dict()),
        **{name: list(curvereg.experiments.load_table(name)) for name in TABLES},
    }


def shape(turns):
    return np.exp(np.cos(2 * np.pi * turns)) + 0.5 * np.sin(4 * np.pi * turns)


def waves(count, late=0.1):
    """Noisy copies of one shape; the second half are late."""
    delays = late * (np.arange(count) >= count / 2)
    return np.random.default_rng(1).normal(shape(np.arange(96) / 96 - delays[:, None]), 0.1)


def seeded_results():
    """Numbers from each engine, under the model of white noise."""
    offered = inspect.signature(curvereg.shift_test).parameters
    white = {"noise": "white"} if "noise" in offered else {}
    rng = np.random.default_rng(2)
    times = rng.uniform(0, 5, (2, 70))
    uneven = rng.normal(shape(times - [[0], [0.2]]), 0.1)
    x, y = waves(2)
    tests = {
        "grid": curvereg.shift_test(x, y, period=24, **white),
        "grid, gain": curvereg.shift_test(x, 2 * y + 1, gain=True, **white),
        "grid, sigma": curvereg.shift_test(x, y, sigma=0.1, n_freq=5, **white),
        "grid, other shape": curvereg.shift_test(x, y + 0.03 * y**2, **white),
        "own times": curvereg.shift_test(
            *uneven, times=times[0], times_y=times[1], period=1, **white
        ),
        "window": curvereg.shift_test(x[20:80], y[20:80], periodic=False, **white),
    }
    found = {name: [r.shift, r.shift_se, r.pvalue, r.gain, r.offset] for name, r in tests.items()}
    groups = curvereg.group_shift_test(*np.split(waves(24), 2), rng=0)
    found["groups"] = [groups.shift, groups.gain, groups.offset]
    coeffs = np.fft.rfft([x, y])[:, 1:30].conj()
    paper = curvereg.fourier_test(*coeffs, curvereg.shrinkage_weights("pinsker", 8))
    found["fourier_test"] = [paper.statistic, paper.pvalue, paper.tau]
    first, second = pictures()
    spots = curvereg.loft.describe(first, [(90, 80)]), curvereg.loft.describe(second, [(119, 90)])
    found["loft"] = [*np.abs(spots[0].coeffs).ravel()[:4]]
    found["loft"] += [float(np.ravel(curvereg.loft.compare(*spots).angle)[0])]
    return found


if __name__ == "__main__":
    warnings.simplefilter("ignore", curvereg.CurveregWarning)
    parts = (interface, flags, links, pages, stored_keys, seeded_results)
    lines = []
    for part in parts:
        found = part()
        if isinstance(found, dict):
            rows = (f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in found.items())
            lines.append(f'"{part.__name__}": {{\n' + ",\n".join(rows) + "\n}")
        else:
            lines.append(f'"{part.__name__}": {json.dumps(found)}')
    print("{" + ",\n".join(lines) + "}")
