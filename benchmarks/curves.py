"""Time `shift_test` beside scikit-image, scikit-fda and the bare FFTs, and compare their errors."""

import warnings
from functools import partial

import numpy as np
from report import fastest, machine, markdown, save
from scipy import fft
from skfda import FDataGrid
from skfda.preprocessing.registration import LeastSquaresShiftRegistration
from skimage.registration import phase_cross_correlation

from curvereg import CurveregWarning, datasets, group_shift_test, shift_test
from curvereg.experiments import signal_coefficients

PAIRS, N, SIGMA = 4000, 512, 0.02
SMOOTH = 10  # frequencies left to scikit-fda, which differentiates the curves


def simulate() -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Pairs, their delays in samples, and the Cramer-Rao bound on the error."""
    rng = np.random.default_rng(0)
    j = np.arange(1, N // 2)
    signal = signal_coefficients("heavisine", j.size).conj()
    # Small delays, since scikit-fda's Newton search starts from no shift.
    delay = rng.uniform(-N / 20, N / 20, PAIRS)
    spectra = signal * np.exp(-2j * np.pi * j * np.array([0 * delay, delay])[..., None] / N)
    x, y = rng.normal(N * fft.irfft(np.insert(spectra, 0, 0, axis=-1), N), SIGMA * np.sqrt(2 * N))
    return x, y, delay, SIGMA * np.sqrt(2) / np.linalg.norm(j * signal) * N / (2 * np.pi)


def with_skimage(x: np.ndarray, y: np.ndarray, normalization: str | None) -> np.ndarray:
    correlate = partial(phase_cross_correlation, upsample_factor=100, normalization=normalization)
    return np.array([correlate(b, a)[0][0] for a, b in zip(x, y, strict=True)])


def with_skfda(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    shifts = []
    for a, b in zip(x, y, strict=True):
        template, curve = (FDataGrid([np.append(v, v[0])], np.arange(N + 1.0)) for v in (a, b))
        method = LeastSquaresShiftRegistration(
            template=template, extrapolation="periodic", max_iter=20
        )
        method.fit_transform(curve)
        shifts.append(method.deltas_[0])
    return np.array(shifts)


def main() -> None:
    warnings.simplefilter("ignore", CurveregWarning)
    x, y, delay, bound = simulate()
    smoothed = fft.irfft(fft.rfft([x, y])[..., : SMOOTH + 1], N)
    methods = {
        "`shift_test`, one batch": lambda: shift_test(x, y).shift,
        "`shift_test`, pair by pair": lambda: np.array([r.shift for r in map(shift_test, x, y)]),
        "scikit-image, default": partial(with_skimage, x, y, "phase"),
        "scikit-image, `normalization=None`": partial(with_skimage, x, y, None),
        "scikit-fda, raw": partial(with_skfda, x, y),
        "scikit-fda, smoothed": partial(with_skfda, *smoothed),
    }
    *seconds, ffts = fastest(*methods.values(), lambda: (fft.rfft(x), fft.rfft(y)), repeats=3)
    rows = []
    for (name, method), total in zip(methods.items(), seconds, strict=True):
        shifts = method()
        error = np.sqrt(np.mean(((shifts - delay + N / 2) % N - N / 2) ** 2))
        rows.append((name, total / PAIRS, f"{error:.2f}", f"{error / bound:.2f}"))
    rows.append(("the two FFTs alone", ffts / PAIRS, "", ""))
    table = [
        {
            "Method": name,
            "Time a pair": f"{each * 1e6:,.1f} µs",
            "Ratio to the batch": f"{each / rows[0][1]:.2f}",
            "Error (samples)": error,
            "Error / bound": relative,
        }
        for name, each, error, relative in rows
    ]
    beats = datasets.heartbeats()
    xs, ys = beats.curves[beats.labels == "narrow"][:60].reshape(2, 30, -1)
    (group,) = fastest(partial(group_shift_test, xs, ys, rng=0), repeats=5)
    save(
        "curves",
        f"{PAIRS} pairs of {N} samples of the smoothed HeaviSine, with noise of {SIGMA} a "
        f"coefficient and delays within a twentieth of the period. "
        "scikit-image is `phase_cross_correlation` with `upsample_factor=100`, and scikit-fda is "
        f"`LeastSquaresShiftRegistration`, on the raw samples and on their first {SMOOTH} "
        "frequencies. Errors are root mean squares, and the bound is Cramér-Rao's. "
        f"Best of three runs on one thread; {machine()}.\n\n"
        f"{markdown(table)}\n"
        f"A batch takes {seconds[0] / ffts:.0f} times as long as its FFTs. `group_shift_test` on "
        f"30 against 30 heartbeats takes {group:.2f} s.\n",
    )


if __name__ == "__main__":
    main()
