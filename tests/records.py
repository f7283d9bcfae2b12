"""Public data sets in the folder CURVEREG_DATA, for the tests and the calibration benchmark."""

import numpy as np
import pandas as pd

from curvereg import cut_cycles, cut_events, shift_test

STARS = {4099: 0.641754351271, 13350: 0.547987422171}  # periods in days (Sesar et al. 2010)
DELAY = 0.1


def beats(data_dir, record):
    """Both leads of every beat, and the cardiologists' labels."""
    file = np.load(data_dir / "ecg" / f"mitdb_{record}.npz")
    windows = cut_events(leads(file), file["beat_sample"], before=90, after=166)
    return windows.curves, file["beat_label"][windows.kept].astype(str)


def two_kinds(data_dir, source):
    """Normal and ventricular beats, or midweek days and Sundays."""
    if source != "traffic":
        curves, labels = beats(data_dir, source)
        return curves[labels == "N", 0], curves[labels == "V", 0]
    days, weekday = traffic_days(data_dir)
    return days[weekday.isin([1, 2, 3])], days[weekday == 6]


def traffic_days(data_dir, keep_incomplete=False):
    """Days of hourly traffic in their order, and the day of the week of each; Monday is 0."""
    table = pd.read_csv(next((data_dir / "traffic").glob("*.csv")), parse_dates=["date_time"])
    days = cut_cycles(
        table["traffic_volume"],
        pd.Timedelta("1D"),
        times=table["date_time"],
        keep_incomplete=keep_incomplete,
    )
    return days.curves, pd.DatetimeIndex(days.starts).day_of_week


def leads(file):
    return file["adc"] if len(file["adc"]) == 2 else file["adc"].T


def auc(pvalues, labels):
    """The chance that a ventricular beat has a smaller p-value than a normal one."""
    return np.mean(pvalues[labels == "V", None] < pvalues[labels == "N"])


def light_curve_halves(data_dir, star, band, repeats, rng):
    """Test random halves of one band against each other, the second made late by DELAY."""
    table = pd.read_csv(data_dir / "lightcurves" / f"rrlyrae_{star}.csv")
    table, results = table[table["band"] == band], []
    for _ in range(repeats):
        order = rng.permutation(len(table))
        x, y = table.iloc[order[::2]], table.iloc[order[1::2]]
        times = {"times": x.mjd, "times_y": y.mjd + DELAY, "period": STARS[star]}
        bars = {"sigma": x.mag_err, "sigma_y": y.mag_err, "absolute_sigma": False}
        results.append(shift_test(x.mag, y.mag, **times, **bars))
    return results
