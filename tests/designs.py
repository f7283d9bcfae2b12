"""Tables as studies collect them. In each, y has x's mean shape 3 h later, plus any `bump`."""

import numpy as np
import pandas as pd
from scipy.signal import lfilter

LATE = 3


def rhythm(hours, bump=0.0):
    angle = 2 * np.pi * np.asarray(hours) / 24
    extra = bump * np.exp(6 * np.cos(angle - 4.5) - 6)
    return 2 + np.cos(angle - 2) + 0.4 * np.cos(2 * angle - 1) + extra


def animal(rng, hours, bump=0.0):
    """One subject, with a level, an amplitude, a phase and a waveform of its own."""
    level, amplitude, phase, *own = rng.normal([0, 1, 0, 0, 0], [1, 0.15, 0.5, 0.1, 0.1])
    quirk = own[0] * np.cos(np.pi * hours / 6) + own[1] * np.sin(np.pi * hours / 6)
    return level + amplitude * rhythm(hours - phase, bump) + quirk


def drift(rng, size, memory=0.9, scale=0.3):
    noise = rng.normal(0, scale * np.sqrt(1 - memory**2), size + 100)
    return lfilter([1], [1, -memory], noise)[100:]


def shuffled(rng, table):
    return table.iloc[rng.permutation(len(table))].reset_index(drop=True)


def lab(rng, bump=0.0, hours=range(0, 24, 2), mice=6, jitter=0.0):
    """Hour, diet, mouse and level, listed mouse by mouse."""
    pieces = []
    for number in range(2 * mice):
        fat = number >= mice
        times = np.array(hours) + rng.uniform(-jitter, jitter, len(hours))
        level = rng.normal(animal(rng, times - LATE * fat, bump * fat), 0.1)
        diet, mouse = ["chow", "fat"][fat], f"m{number + 1}"
        pieces.append(pd.DataFrame({"hour": times, "diet": diet, "mouse": mouse, "level": level}))
    return pd.concat(pieces, ignore_index=True)


BY_DIET = {"values": "level", "by": "diet", "period": 24}
BY_MOUSE = BY_DIET | {"replicate": "mouse"}


def mice(rng, bump=0.0):
    return shuffled(rng, lab(rng, bump)), BY_MOUSE


def mice_with_lost_samples(rng, bump=0.0):
    return shuffled(rng, lab(rng, bump)).iloc[15:], BY_MOUSE


def mice_at_uneven_hours(rng, bump=0.0):
    return shuffled(rng, lab(rng, bump, hours=[0, 1, 2, 4, 6, 9, 12, 15, 18, 21])), BY_MOUSE


def mice_sampled_off_the_hour(rng, bump=0.0):
    return shuffled(rng, lab(rng, bump, jitter=0.4)), BY_MOUSE


def mice_sampled_at_any_time(rng, bump=0.0):
    return shuffled(rng, lab(rng, bump, mice=10, jitter=2)), BY_MOUSE


def mice_not_named(rng, bump=0.0):
    return shuffled(rng, lab(rng, bump)), BY_DIET


def mice_with_no_column(rng, bump=0.0):
    return lab(rng, bump).drop(columns="mouse"), BY_DIET


def a_mouse_for_each_sample(rng, bump=0.0):
    hour, fat = np.tile(np.repeat(np.arange(0, 24, 3), 4), 2), np.arange(64) >= 32
    level = [animal(rng, h - LATE * f, bump * f) for h, f in zip(hour, fat, strict=True)]
    table = pd.DataFrame({"hour": hour, "diet": np.where(fat, "fat", "chow"), "level": level})
    table["level"] = 0.2 * table.level + 0.8 * rhythm(hour - LATE * fat, bump * fat)
    return shuffled(rng, table.assign(mouse=[f"m{k}" for k in range(64)])), BY_MOUSE


def the_same_mice_on_both_diets(rng, bump=0.0):
    hours, pieces = np.arange(0, 24, 2), []
    for number, seed in enumerate(rng.integers(2**32, size=8)):
        for fat, diet in enumerate(["chow", "fat"]):
            level = animal(np.random.default_rng(seed), hours - LATE * fat, bump * fat)
            columns = {"hour": hours, "diet": diet, "mouse": f"m{number}"}
            pieces.append(pd.DataFrame(columns | {"level": rng.normal(level, 0.1)}))
    return shuffled(rng, pd.concat(pieces)), BY_MOUSE


def mice_numbered_anew_on_each_diet(rng, bump=0.0):
    table = lab(rng, bump, mice=7).query("mouse != 'm14'")
    return table.assign(mouse=(table.mouse.str[1:].astype(int) - 1) % 7 + 1), BY_DIET


def four_mice_and_ten(rng, bump=0.0):
    table = lab(rng, bump, mice=10)
    return table[table.mouse.str[1:].astype(int) > 6], BY_MOUSE


def patients_seen_four_times(rng, bump=0.0):
    return lab(rng, bump, mice=20, jitter=1).groupby("mouse").sample(4, random_state=rng), BY_MOUSE


def patients_seen_once(rng, bump=0.0):
    hour, fat = rng.uniform(0, 24, 200), np.arange(200) >= 100
    level = rng.normal(rhythm(hour - LATE * fat - rng.normal(0, 0.5, 200), bump * fat), 0.2)
    columns = {"hour": hour, "diet": np.where(fat, "fat", "chow"), "mouse": np.arange(200)}
    return pd.DataFrame(columns | {"level": level}), BY_MOUSE


def mice_in_cages(rng, shared=1.0):
    """Three cages of four a diet. `shared` is the scatter of the cages' phases, in hours."""
    pieces = []
    for cage, phase in enumerate(rng.normal(0, shared, 6)):
        diet = "chow" if cage < 3 else "fat"
        own = lab(rng, hours=np.arange(0, 24, 2) - phase, mice=4)
        own = own[own.diet == diet]
        hours = (own.hour + phase).round()
        pieces.append(own.assign(hour=hours, cage=f"c{cage}", mouse=own.mouse + f" of {cage}"))
    return pd.concat(pieces), BY_MOUSE


def days_named_as_replicates(rng, bump=0.0):
    """Each site is early for some days, and then late for some."""
    pieces = []
    for south, site in enumerate(["north", "south"]):
        day, hour = np.divmod(np.arange(30 * 12), 12)
        late = LATE * south + drift(rng, 30, memory=0.7, scale=0.5)[day]
        level = rng.normal(rhythm(2 * hour - late, bump * south), 0.1)
        pieces.append(
            pd.DataFrame({"site": site, "day": day + 30 * south, "hour": 2 * hour, "v": level})
        )
    question = {"values": "v", "by": "site", "replicate": "day", "period": 24}
    return shuffled(rng, pd.concat(pieces)), question


def sensors_over_daylight_saving(rng, bump=0.0):
    """The stamps have zones, and one sensor reads every third hour of the local clock."""
    stamps = pd.date_range("2024-02-25", periods=720, freq="h", tz="America/New_York")
    north, south = rhythm(stamps.hour), rhythm(stamps.hour - LATE, bump)
    table = pd.DataFrame({"when": stamps, "north": north + drift(rng, 720)})
    table["south"] = np.where(stamps.hour % 3, np.nan, south + drift(rng, 720))
    return table, {"period": "24h"}


def two_sensors(rng, bump=0.0, days=30, late=LATE):
    """Logged together, under one weather, with an outage and some lost readings."""
    stamps = pd.date_range("2024-03-04 07:00", periods=24 * days, freq="h")
    hours, weather = stamps.hour.to_numpy(), drift(rng, len(stamps), scale=0.5)
    north = rhythm(hours) + weather + drift(rng, len(stamps), scale=0.1)
    south = rhythm(hours - late, bump) + weather + drift(rng, len(stamps), scale=0.1)
    table = pd.DataFrame({"when": stamps, "north": north, "south": south})
    table.loc[rng.random(len(table)) < 0.02, "south"] = np.nan
    return table.drop(range(200, 240)), {"period": "24h"}


def a_sensor_that_creeps(rng, bump=0.0):
    hours = np.arange(24 * 20)
    north, south = rhythm(hours), rhythm(hours - LATE, bump) + hours / 96
    north, south = (each + drift(rng, hours.size, 0.7, 0.15) for each in (north, south))
    return pd.DataFrame({"hour": hours, "north": north, "south": south}), {"period": 24}


def loggers_out_of_step(rng, bump=0.0):
    """One reads on the hour, and the other every 20 minutes from 10 past."""
    first, second = np.arange(480.0), np.arange(1440) / 3 + 1 / 6
    levels = rhythm(first) + drift(rng, 480), rhythm(second - LATE, bump) + drift(rng, 1440, 0.96)
    table = pd.DataFrame({"hour": np.r_[first, second], "level": np.concatenate(levels)})
    table["site"] = np.repeat(["a", "b"], [480, 1440])
    return table, {"values": "level", "by": "site", "period": 24}


def traffic(rng, bump=0.0, weeks=20):
    """In the form of the published file: other columns, hours that repeat, and hours missing."""
    stamps = pd.date_range("2017-01-02", periods=168 * weeks, freq="h")
    sunday = np.asarray(stamps.day_of_week == 6)
    volume = rhythm(stamps.hour.to_numpy() - LATE * sunday, bump * sunday) + drift(rng, len(stamps))
    table = pd.DataFrame({"holiday": "None", "temp": rng.normal(280, 5, len(stamps)).round(2)})
    table["clouds_all"] = rng.integers(0, 100, len(stamps))
    table["weather_main"] = rng.choice(["Clear", "Clouds", "Rain"], len(stamps))
    table["date_time"], table["traffic_volume"] = stamps, (2000 + 1000 * volume).round()
    copies = rng.choice([0, 1, 2], len(table), p=[0.05, 0.85, 0.1])
    question = {
        "values": "traffic_volume",
        "by": "weekday",
        "groups": ("Tue", "Sun"),
        "period": "24h",
    }
    return table.loc[table.index.repeat(copies)].reset_index(drop=True), question


def people_at_weekends(rng, bump=0.0):
    """Each has a phase for each kind of day. They scatter alike, so the means keep one shape."""
    stamps, pieces = pd.date_range("2024-01-01", periods=12 * 14, freq="2h"), []
    free = stamps.day_of_week > 4
    for person, (usual, late) in enumerate(rng.normal([0, LATE], 0.5, (8, 2))):
        level = rng.normal(rhythm(stamps.hour - np.where(free, late, usual), bump * free), 0.3)
        pieces.append(pd.DataFrame({"when": stamps, "person": f"p{person}", "activity": level}))
    return pd.concat(pieces), {"by": "weekend"}


def light_curves(rng, bump=0.0):
    hours, late = np.sort(rng.uniform(0, 24 * 900, 140)), rng.random(140) < 0.5
    errors = rng.uniform(0.03, 0.15, 140)
    mag = rng.normal(rhythm(hours - LATE * late, bump * late), errors)
    table = pd.DataFrame({"band": np.where(late, "r", "g"), "hour": hours, "mag": mag})
    question = {"values": "mag", "errors": "mag_err", "by": "band", "period": 24}
    return table.assign(mag_err=errors), question


DESIGNS = {
    "mice that differ, rows shuffled": mice,
    "the same, a tenth of the samples lost": mice_with_lost_samples,
    "the same, at uneven hours": mice_at_uneven_hours,
    "the same, up to 24 minutes off the hour": mice_sampled_off_the_hour,
    "ten mice a side, up to 2 h off the hour": mice_sampled_at_any_time,
    "mice that differ, `replicate` not given": mice_not_named,
    "no column of mice, rows in order": mice_with_no_column,
    "a mouse for each sample": a_mouse_for_each_sample,
    "the same mice on both diets": the_same_mice_on_both_diets,
    "other mice with the same numbers, 7 and 6": mice_numbered_anew_on_each_diet,
    "four mice and ten": four_mice_and_ten,
    "20 patients a side, each seen at four times": patients_seen_four_times,
    "100 patients a side, each seen once": patients_seen_once,
    "days that resemble the last, as `replicate`": days_named_as_replicates,
    "two sensors at two rates, over daylight saving": sensors_over_daylight_saving,
    "two sensors for a month, with gaps": two_sensors,
    "two sensors, one creeping by a tenth of the range a day": a_sensor_that_creeps,
    "two loggers out of step": loggers_out_of_step,
    "Tuesdays and Sundays of 20 weeks, with gaps": traffic,
    "weekdays and weekends of eight people": people_at_weekends,
    "light curves with error bars": light_curves,
}
