"""The worked examples of the Compare view.

Visitors see the bodies of these functions as "the same result in Python", and their arguments
are the view's controls.
"""

from collections.abc import Callable
from functools import cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

import curvereg
import curvereg.datasets
from curvereg._tables.wording import Terms

# Loaded once. The examples select from these arrays and never write to them.
datasets = SimpleNamespace(
    heartbeats=cache(curvereg.datasets.heartbeats), sea_days=cache(curvereg.datasets.sea_days)
)


def _beat_groups(delay_ms: int, kind: str, count: int) -> Any:
    beats = datasets.heartbeats()  # 360 samples a second
    xs = beats.curves[beats.labels == "narrow"][0::2][:count]
    ys = beats.curves[beats.labels == kind][1::2][:count]
    ys = np.roll(ys, round(0.36 * delay_ms), axis=1)
    result = curvereg.group_shift_test(xs, ys, period=beats.period, rng=0)
    return result


def _two_beats(delay_ms: int, kind: str) -> Any:
    beats = datasets.heartbeats()  # 360 samples a second
    x = beats.curves[beats.labels == "narrow"][0]
    y = np.roll(beats.curves[beats.labels == kind][1], round(0.36 * delay_ms))
    result = curvereg.shift_test(x, y, period=beats.period)
    return result


def _many_beats(jitter_ms: int) -> Any:
    beats = datasets.heartbeats()  # 360 samples a second
    lags = 0.36 * jitter_ms * np.random.default_rng(0).uniform(-1, 1, size=100)
    curves = np.array([np.roll(beats.curves[250 + i], round(lags[i])) for i in range(100)])
    result = curvereg.align(curves, period=beats.period, gain=True)
    return result, curves


def _sorted_beats(jitter_ms: int) -> Any:
    beats = datasets.heartbeats()  # 360 samples a second
    lags = 0.36 * jitter_ms * np.random.default_rng(0).uniform(-1, 1, size=100)
    curves = np.array([np.roll(beats.curves[350 + i], round(lags[i])) for i in range(100)])
    result = curvereg.cluster(curves, period=beats.period, gain=True)
    return result, curves


def _sea(delay_h: float, month: str) -> Any:
    days = datasets.sea_days()  # two samples an hour
    months = days.labels.astype("datetime64[M]").astype(str)
    cycles = days.curves - days.curves.mean(axis=1, keepdims=True)
    xs = cycles[months == "2016-07"]
    ys = np.roll(cycles[months == month], round(2 * delay_h), axis=1)
    result = curvereg.group_shift_test(xs, ys, period=24, gain=True, rng=0)
    return result


def _simulated(delay_h: float, noise: float, bump: float) -> Any:
    angle = 2 * np.pi * (np.arange(192) / 8 - [[0], [delay_h]]) / 24
    x, y = np.exp(2 * np.cos(angle - 2) - 2) + 0.6 * np.exp(6 * np.cos(angle - 4.4) - 6)
    y += bump * np.exp(30 * np.cos(angle[1] - 3.3) - 30)
    x, y = np.random.default_rng(0).normal([x, y], noise)
    result = curvereg.shift_test(x, y, period=24)
    return result


class WorkedExample(NamedTuple):
    label: str
    step: Callable[..., Any]
    terms: Terms


_BEATS = Terms(unit="ms", value_name="ECG (mV)")
EXAMPLES = {
    "beat-groups": WorkedExample(
        "ECG: two groups of beats",
        _beat_groups,
        _BEATS._replace(names=("the first group", "the second group"), value_name="mean ECG (mV)"),
    ),
    "two-beats": WorkedExample(
        "ECG: two single beats",
        _two_beats,
        _BEATS._replace(names=("the first beat", "the second beat")),
    ),
    "many-beats": WorkedExample("ECG: align 100 beats", _many_beats, _BEATS),
    "sorted-beats": WorkedExample("ECG: sort 100 beats by shape", _sorted_beats, _BEATS),
    "sea": WorkedExample(
        "Sea temperature: two months",
        _sea,
        Terms(("July", "{month}"), "h", value_name="°C above daily mean"),
    ),
    "simulated": WorkedExample("Simulated: two curves", _simulated, Terms(unit="h")),
}
