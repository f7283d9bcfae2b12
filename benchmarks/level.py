"""Time the paper's level experiment with known noise, beside a plain loop over its protocol."""

import argparse
import multiprocessing
import os
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from report import markdown, save
from scipy import fft, optimize, stats

from curvereg import shrinkage_weights
from curvereg.experiments import level_experiment, signal_coefficients

SIZES = [20 * 2**k for k in range(1, 16)]
FAMILIES = ("projection", "tikhonov", "pinsker")
SCALES = (1, 100)
FULL_SIZE = 100_000


def plain_statistic(first: np.ndarray, second: np.ndarray, nu: np.ndarray, sigma: float) -> float:
    """Scan the shifts with an FFT, and polish the best one with SciPy."""
    j, size = np.arange(1, nu.size + 1), fft.next_fast_len(8 * nu.size, real=True)
    step = 2 * np.pi / size
    start = step * fft.irfft(np.append(0, nu * first * second.conj()), size).argmax()
    best = optimize.minimize_scalar(
        lambda tau: nu @ abs(first - np.exp(-1j * j * tau) * second) ** 2,
        bounds=(start - step, start + step),
        options={"xatol": 1e-8},
    )
    return best.fun / (4 * sigma**2)


def plain_loop(n_repeats: int) -> float:
    """Follow the paper one pair at a time; return the share rejected at the larger scale."""
    rng, z = np.random.default_rng(0), stats.norm.isf(0.05)
    rejected: dict[int, list[bool]] = {scale: [] for scale in SCALES}
    for n in SIZES:
        sigma, n_freq = n**-0.5, int(50 * n**0.25)
        signal, j = signal_coefficients("heavisine", n_freq), np.arange(1, n_freq + 1)
        weights = [shrinkage_weights(family, n_freq) for family in FAMILIES]
        for _ in range(n_repeats):
            noise = sigma * rng.standard_normal((2, 2 * n_freq)).view(complex)
            moved = signal * np.exp(1j * j * rng.uniform(0, 2 * np.pi))
            for scale in SCALES:
                first, second = scale * signal + noise[0], scale * moved + noise[1]
                rejected[scale] += [
                    plain_statistic(first, second, nu, sigma) >= nu.sum() + z * np.linalg.norm(nu)
                    for nu in weights
                ]
    return float(np.mean(rejected[max(SCALES)]))


def cpu_seconds() -> float:
    """Of this process and its finished children."""
    return sum(os.times()[:4])


def peak_megabytes(workers: int) -> float:
    """An upper bound: this process at its peak, and every worker at the largest worker's peak."""
    own, child = (
        resource.getrusage(who).ru_maxrss
        for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    )
    return (own + workers * child) * (1 if sys.platform == "darwin" else 1024) / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=FULL_SIZE, help="default: the paper's")
    parser.add_argument("--workers", type=int, default=2)
    args = parser.parse_args()
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    per_repeat = len(SIZES) * len(FAMILIES) * len(SCALES)

    start, cpu = time.perf_counter(), cpu_seconds()
    with ProcessPoolExecutor(args.workers, multiprocessing.get_context("spawn")) as pool:
        table = level_experiment(n_repeats=args.repeats, scale=SCALES, rng=0, executor=pool)
    wall, memory = time.perf_counter() - start, peak_megabytes(args.workers)
    ours = (cpu_seconds() - cpu) / (args.repeats * per_repeat)
    rate = table[(table.null == "normal") & (table.scale == max(SCALES))].rate.mean()

    few = min(args.repeats, 100)
    start, cpu = time.perf_counter(), cpu_seconds()
    peer_rate = plain_loop(few)
    peer_wall, peer = time.perf_counter() - start, (cpu_seconds() - cpu) / (few * per_repeat)

    columns = ["Method", "Repetitions", "Processes", "Wall time", "Peak memory"]
    columns += ["CPU time a test", "Ratio", f"Rejected at scale {max(SCALES)}"]
    rows = [
        [
            "`level_experiment`",
            f"{args.repeats:,}",
            args.workers,
            f"{wall:.0f} s",
            f"{memory:.0f} MB",
        ],
        ["plain loop", few, 1, f"{peer_wall:.0f} s", ""],
    ]
    for row, seconds, share in zip(rows, (ours, peer), (rate, peer_rate), strict=True):
        row += [f"{seconds * 1e6:.0f} µs", f"{seconds / ours:.1f}", f"{share:.1%}"]
    save(
        "level",
        "The level experiment with known noise: 15 sample sizes, three weights and two scales of "
        f"the signal, which is twice the paper's work. The paper has {FULL_SIZE:,} repetitions. "
        "The peer tests one pair at a time, with an FFT and `scipy.optimize.minimize_scalar`. "
        "Memory adds up all processes.\n\n"
        + markdown([dict(zip(columns, row, strict=True)) for row in rows]),
    )


if __name__ == "__main__":
    main()
