"""Calls into the package, which test_live.py makes both here and under Pyodide.

Each returns numbers by name. The browser's Python has 32 bits, and older libraries.
"""

import io
import json

import numpy as np
import pandas as pd
from PIL import Image

import curvereg
from curvereg import datasets, loft
from curvereg.experiments import Distortion


def bump(times, width=2):
    return np.exp(width * (np.cos(2 * np.pi * times) - 1)) + 0.3 * np.sin(4 * np.pi * times)


def summary(result):
    names = ("shift", "shift_se", "pvalue", "gain", "distance")
    return {name: getattr(result, name) for name in names} | {
        "interval": result.distance_interval(),
        "band": result.difference_band().high,
        "warnings": len(result.warnings),
    }


def smooth_noise():
    rng, times = np.random.default_rng(0), np.arange(256) / 256
    noise = [np.convolve(rng.normal(size=263), np.ones(8) / 40, "valid") for _ in "xy"]
    x, y = bump(times) + noise[0], bump(times - 0.1, 3) + noise[1]
    return summary(curvereg.shift_test(x, y, noise="auto", gain=True))


def windows():
    rng, times = np.random.default_rng(1), np.arange(200) / 300
    x, y = (rng.normal(bump(times - lag), 0.03) for lag in (0.3, 0.35))
    return summary(curvereg.shift_test(x, y, periodic=False))


def own_times():
    rng = np.random.default_rng(2)
    first, second = rng.uniform(0, 3, 150), rng.uniform(0, 3, 120)
    x, y = rng.normal(bump(first), 0.05), rng.normal(bump(second - 0.2), 0.05)
    return summary(curvereg.shift_test(x, y, period=1, times=first, times_y=second))


def paired_groups_with_gaps():
    beats = datasets.heartbeats()
    xs, ys = (beats.curves[beats.labels == kind][:12] for kind in ("narrow", "wide"))
    xs[3, 10:14] = np.nan
    return summary(curvereg.group_shift_test(xs, ys, paired=True, nan_policy="omit", rng=0))


def clusters():
    curves = datasets.heartbeats().curves[:120]
    found, aligned = curvereg.cluster(curves, rng=0), curvereg.align(curves, gain=True)
    return {"labels": found.labels, "shifts": found.shifts, "pvalues": aligned.pvalues}


def dated_table():
    hours = np.arange(24 * 7 * 10)
    stamps = pd.Timestamp("2024-01-01") + pd.to_timedelta(hours, "h")
    level = np.random.default_rng(3).normal(bump((hours - 2 * (stamps.day_of_week == 6)) / 24), 0.1)
    text = pd.DataFrame({"when": stamps.strftime("%d/%m/%Y %H:%M"), "level": level}).to_csv(
        index=False
    )
    question = {"values": "level", "by": "weekday", "groups": ("Tue", "Sun"), "period": "24h"}
    result = curvereg.compare_table(io.StringIO(text), **question, rng=0)
    return {name: result.to_dict()[name] for name in ("shift", "pvalue", "distance")}


def registration():
    first = datasets.photograph("camera")[100:360, 120:400]
    second = Distortion(angle=0.3, zoom=1.1, sigma=5).apply(first, rng=0)
    mask = np.ones(first.shape, bool)
    mask[:40] = False
    numbers = {}
    for model in "similarity", "affine":
        result = loft.match_images(first, second, model=model, mask_a=mask, max_points=300)
        numbers |= {model: result.transform_xy, f"{model} error": result.corner_se}
    return numbers


def image_files():
    grey, numbers = datasets.photograph("coffee")[:90, :120], {}
    for kind, pixels in {"PNG": grey, "TIFF": grey * np.uint16(200), "BMP": grey}.items():
        Image.fromarray(pixels).save(file := io.BytesIO(), kind)
        numbers[kind] = curvereg.read_image(io.BytesIO(file.getvalue())).sum(axis=0)
    return numbers


def table_file(name, content):
    file = io.BytesIO(bytes.fromhex(content))
    file.name = name
    try:
        table = curvereg.read_curves(file)
    except ValueError as error:
        return {str(error): 0}
    times = np.zeros(1) if table.times is None else table.times - table.times[0]
    seconds = times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times
    return {repr(table.names): table.values, str(table.time_kind): seconds}


CASES = (
    smooth_noise,
    windows,
    own_times,
    paired_groups_with_gaps,
    clusters,
    dated_table,
    registration,
    image_files,
)


def run(name, *arguments):
    numbers = globals()[name](*arguments)
    return json.dumps({key: np.asarray(value, float).tolist() for key, value in numbers.items()})
