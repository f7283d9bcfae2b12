"""Time `shift_test` beside scikit-image, scikit-fda and the bare FFTs, and compare their errors."""

import warnings
from functools import partial

import numpy as np
from report import fastest, machine, markdown, save
from scipy import fft, signal
from skfda import FDataGrid
from skfda.preprocessing.registration import LeastSquaresShiftRegistration
from skimage.registration import phase_cross_correlation

from curvereg import CurveregWarning, datasets, group_shift_test, shift_test
from curvereg.experiments import signal_coefficients

PAIRS, N, SIGMA = 4000, 512, 0.02
LOOP_REPEATS = 1  # a loop of so many calls evens out by itself
SMOOTH = 10  # frequencies left to scikit-fda, which differentiates the curves


def simulate() -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Pairs, their delays in samples, and the Cramer-Rao bound on the error."""
    rng = np.random.default_rng(0)
    j = np.arange(1, N // 2)
    shape = signal_coefficients("heavisine", j.size).conj()
    # Small delays, since scikit-fda's Newton search starts from no shift.
    delay = rng.uniform(-N / 20, N / 20, PAIRS)
    spectra = shape * np.exp(-2j * np.pi * j * np.array([0 * delay, delay])[..., None] / N)
    x, y = rng.normal(N * fft.irfft(np.insert(spectra, 0, 0, axis=-1), N), SIGMA * np.sqrt(2 * N))
    return x, y, delay, SIGMA * np.sqrt(2) / np.linalg.norm(j * shape) * N / (2 * np.pi)


def one_by_one(x: np.ndarray, y: np.ndarray, noise: str) -> np.ndarray:
    return np.array([shift_test(a, b, noise=noise).shift for a, b in zip(x, y, strict=True)])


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
        'the same, `noise="white"`': lambda: shift_test(x, y, noise="white").shift,
        "`shift_test`, pair by pair": partial(one_by_one, x, y, "auto"),
        'pair by pair, `noise="white"`': partial(one_by_one, x, y, "white"),
        "scikit-image, default": partial(with_skimage, x, y, "phase"),
        "scikit-image, `normalization=None`": partial(with_skimage, x, y, None),
        "scikit-fda, raw": partial(with_skfda, x, y),
        "scikit-fda, smoothed": partial(with_skfda, *smoothed),
    }
    shifts: dict[str, np.ndarray] = {}

    def run(name: str) -> None:
        shifts[name] = methods[name]()

    batches, loops = (
        [partial(run, name) for name in part] for part in np.split(list(methods), [2])
    )
    # In correlated noise the default fits every pair again, and the white test looks twice.
    noise = signal.lfilter([1], [1, -0.6], np.random.default_rng(1).normal(size=(2, *x.shape)))
    coloured = np.array([x, y]) + x.std() / 4 * noise
    auto, white, ffts, coloured_auto, coloured_white = fastest(
        *batches,
        lambda: (fft.rfft(x), fft.rfft(y)),
        *(partial(shift_test, *coloured, noise=model) for model in ("auto", "white")),
        repeats=9,
    )
    seconds = [auto, white, *fastest(*loops, repeats=LOOP_REPEATS)]
    rows = []
    for name, total in zip(methods, seconds, strict=True):
        error = np.sqrt(np.mean(((shifts[name] - delay + N / 2) % N - N / 2) ** 2))
        rows.append((name, total / PAIRS, f"{error:.2f}", f"{error / bound:.2f}"))
    rows.append(("the two FFTs alone", ffts / PAIRS, "", ""))
    table = [
        {
            "Method": name,
            "Time a pair": f"{float(f'{each * 1e6:.3g}'):,g} µs",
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
        f"Processor time on one thread, the best of nine runs for a batch; {machine()}.\n\n"
        f"{markdown(table)}\n"
        "Call for call, scikit-image with `normalization=None` takes "
        f"{seconds[5] / seconds[2]:.1f} times as long as the default, which also tests the shapes. "
        f"Its loop takes {seconds[5] / auto:.0f} times as long as a batch.\n\n"
        f'In a batch the default takes {auto / white:.2f} times as long as `noise="white"`, and '
        f"that {white / ffts:.1f} times as long as its FFTs. With AR(1) noise of 0.6 added, the "
        f"first ratio is {coloured_auto / coloured_white:.2f}. `group_shift_test` on "
        f"30 against 30 heartbeats takes {group:.2f} s.\n",
    )


if __name__ == "__main__":
    main()
