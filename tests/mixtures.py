"""Stacks whose shapes are known, and scores for a sorting: for the tests and a benchmark."""

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from curvereg import cut_cycles, cut_events

NOISES = {
    "white": lambda rng, shape: rng.normal(size=shape),
    "drifting": lambda rng, shape: rng.normal(size=shape).cumsum(axis=-1) / np.sqrt(shape[-1] / 6),
    "heavy-tailed": lambda rng, shape: rng.standard_t(3, shape) / np.sqrt(3),
}


def random_curves(rng, labels, noise=0.2, kind="white", n=64, spread=1.0):
    """A random smooth shape of variance 1 for each label, delayed by up to `spread` periods."""
    labels, j = np.asarray(labels), np.arange(1, 9)
    shapes = rng.normal(size=(labels.max() + 1, j.size, 2)) @ [1, 1j] / np.sqrt(j)
    shapes /= np.linalg.norm(shapes, axis=1, keepdims=True) / np.sqrt(2)
    delays = spread * rng.random(labels.size)
    waves = np.exp(2j * np.pi * j[:, None] * (np.arange(n) / n - delays[:, None, None]))
    clean = np.einsum("cj,cjt->ct", shapes[labels], waves).real
    return clean + noise * NOISES[kind](rng, clean.shape), delays


def labels_of(sizes):
    return np.repeat(np.arange(len(sizes)), sizes)


def accuracy(truth, labels):
    """The share of curves in the right cluster, once clusters are paired one to one with kinds."""
    counts = pd.crosstab(truth, labels).to_numpy()
    return counts[linear_sum_assignment(-counts)].sum() / counts.sum()


def recall_and_precision(odd, usual, labels):
    """Of the one cluster that holds most odd curves. Curves that are neither do not count."""
    chosen = labels == np.bincount(labels[odd]).argmax()
    return np.mean(chosen[odd]), np.mean(odd[chosen & (odd | usual)])


def beats(data_dir, record, lead=0, before=90, after=166):
    """One lead of every beat, and which the cardiologists call ventricular and normal."""
    file = np.load(data_dir / "ecg" / f"mitdb_{record}.npz")
    leads = file["adc"] if len(file["adc"]) == 2 else file["adc"].T
    windows = cut_events(leads[lead], file["beat_sample"], before=before, after=after)
    labels = file["beat_label"][windows.kept].astype(str)
    return windows.curves, labels == "V", labels == "N"


def traffic(data_dir):
    """Every complete day, and which are at weekends and which not. Holidays count as not."""
    table = pd.read_csv(next((data_dir / "traffic").glob("*.csv")), parse_dates=["date_time"])
    days = cut_cycles(table["traffic_volume"], pd.Timedelta("1D"), times=table["date_time"])
    weekend = np.asarray(pd.DatetimeIndex(days.starts).day_of_week > 4)
    return days.curves, weekend, ~weekend


def several_odd_shapes(data_dir):
    """Record 119, with 30 ventricular beats of record 208 and 8 of its own upside down."""
    curves, ventricular, _ = beats(data_dir, 119)
    others, odd, _ = beats(data_dir, 208)
    stack = np.vstack([curves, others[odd][:30], -curves[ventricular][:8]])
    return stack, np.concatenate([ventricular, [2] * 30, [3] * 8])
