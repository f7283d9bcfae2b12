"""The test that `compare_table` chooses, against the core called by hand, and simulation."""

from functools import cache

import designs
import numpy as np
import pandas as pd
import pytest
from designs import BY_DIET, BY_MOUSE, DESIGNS, LATE, lab, rhythm, shuffled
from rates import assert_rate
from scipy.stats import ttest_1samp

from curvereg import CurveregWarning, compare_table, group_shift_test, shift_test
from curvereg._tables.slots import _at_slots

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def same_fit(result, expected):
    for name in ("shift", "shift_se", "gain", "offset"):
        assert getattr(result, name) == pytest.approx(getattr(expected, name), rel=1e-6, abs=1e-9)


def rows_of(table, diet):
    rows = table[table.diet == diet].pivot(index="mouse", columns="hour", values="level")
    return rows.sort_index(key=lambda names: names.str[1:].astype(int))


@cache
def trials(design):
    """Whether each of some tables was rejected, and whether its interval held the shift."""
    rng = np.random.default_rng(0)
    tables = (design(rng) for _ in range(4))
    results = [compare_table(table, rng=rng, **options) for table, options in tables]
    low, high = np.transpose([result.confidence_interval() for result in results])
    return [result.pvalue <= 0.05 for result in results], (low <= LATE) & (high >= LATE)


@pytest.mark.parametrize("design", DESIGNS.values(), ids=lambda design: design.__name__)
def test_each_design_keeps_its_level_and_finds_a_bump(design, rng):
    rejected, covered = trials(design)
    assert_rate(rejected, at_most=0.06)
    assert_rate(covered, at_least=0.92)
    table, options = design(rng, bump=3)
    assert compare_table(table, rng=rng, **options).pvalue <= 0.05


def test_level_and_coverage_hold_over_all_designs():
    rejected, covered = np.hstack([trials(design) for design in DESIGNS.values()])
    assert_rate(rejected, at_most=0.06)
    assert_rate(covered, at_least=0.92)


def test_named_subjects_are_the_rows_of_a_group_test(rng):
    table = lab(rng)
    result = compare_table(table, rng=0, **BY_MOUSE)
    groups = rows_of(table, "chow"), rows_of(table, "fat")
    expected = group_shift_test(*groups, period=24, independent=True, rng=0)
    same_fit(result, expected)
    assert result.pvalue == expected.pvalue
    assert result.method.startswith(
        "Each 'mouse' is a replicate, so the test is of two groups of 6"
    )


@pytest.mark.parametrize("options", [BY_MOUSE, BY_DIET])
def test_the_order_of_the_rows_changes_nothing(rng, options):
    table = lab(rng)
    first, second = (compare_table(shuffled(rng, table), rng=0, **options) for _ in range(2))
    assert first.to_dict() == second.to_dict()
    assert first.method.startswith("Each 'mouse'")


def test_the_cycles_of_a_subject_are_averaged_not_counted(rng):
    table = lab(rng, hours=range(0, 96, 2))
    result = compare_table(table, **BY_MOUSE)
    folded = table.assign(hour=table.hour % 24).groupby(["diet", "mouse", "hour"]).mean()
    same_fit(result, compare_table(folded.reset_index(), **BY_MOUSE))
    assert len(result.aligned) == 6


def test_subjects_on_both_sides_are_paired_by_name(rng):
    table, options = designs.the_same_mice_on_both_diets(rng)
    table = table[(table.mouse != "m3") | (table.diet == "chow")]
    groups = rows_of(table, "chow").drop("m3"), rows_of(table, "fat")
    result = compare_table(table, **options)
    same_fit(result, group_shift_test(*groups, period=24, paired=True, independent=True))
    assert any("found on one side only: 'm3'" in note for note in result.notes)
    assert "two groups of 8 and 7" in compare_table(table, method="groups", **options).method


def test_pairing_finds_what_two_groups_miss(rng):
    table, options = designs.two_sensors(rng, bump=0.25, late=0)
    assert compare_table(table, rng=0, **options).pvalue <= 0.01
    assert compare_table(table, rng=0, method="groups", **options).pvalue > 0.05


def test_rows_sorted_by_value_are_not_taken_for_subjects(rng):
    rejected = []
    for _ in range(8):
        table, _ = designs.a_mouse_for_each_sample(rng)
        table = table.drop(columns="mouse").sort_values("level")
        rejected.append(compare_table(table, rng=rng, **BY_DIET).pvalue <= 0.05)
    assert_rate(rejected, at_most=0.06)


def test_a_rejection_on_unnamed_repeats_says_what_it_assumed(rng):
    table, options = designs.mice_with_no_column(rng, bump=3)
    with pytest.warns(CurveregWarning, match="matched by their order"):
        verdict = compare_table(table, **options).verdict
    assert verdict.startswith("fat seems to differ from chow by")
    assert verdict.endswith("Read the warning.")


def test_two_mice_a_side_are_too_few_and_it_says_so(rng):
    with pytest.warns(CurveregWarning, match="holds for these alone"):
        result = compare_table(lab(rng, mice=2), **BY_MOUSE)
    assert "one pair" in result.method
    assert compare_table(lab(rng, mice=2), by="diet").period == 24
    with pytest.raises(ValueError, match="needs 3 or more curves a side"):
        compare_table(lab(rng, mice=2), method="groups", **BY_MOUSE)


def test_subjects_that_share_their_days_are_not_trusted(rng):
    hours, pieces = np.arange(24 * 6), []
    for diet in ("chow", "fat"):
        room = rhythm(hours) + designs.drift(rng, hours.size)
        for mouse in range(6):
            columns = {"hour": hours, "diet": diet, "mouse": f"{diet} {mouse}"}
            pieces.append(pd.DataFrame(columns | {"level": rng.normal(room, 0.02)}))
    table = pd.concat(pieces)
    with pytest.warns(CurveregWarning, match="vary together"):
        compare_table(table, **BY_MOUSE)
    assert "Each cycle" in compare_table(table, method="cycles", **BY_MOUSE).method
    assert "Each cycle" in compare_table(table.drop(columns="mouse"), **BY_DIET).method


def test_cages_are_pointed_out_and_can_be_the_replicates(rng):
    table, options = designs.mice_in_cages(rng, shared=2)
    with pytest.warns(CurveregWarning, match="of one 'cage' vary together.*replicate='cage'"):
        compare_table(table, **options)
    cages = compare_table(table, **options | {"replicate": "cage"})
    means = table.groupby(["diet", "cage", "hour"], as_index=False)["level"].mean()
    same_fit(cages, compare_table(means, **BY_DIET))


def test_a_column_of_any_name_is_found_at_jittered_times(rng):
    table = lab(rng, jitter=0.4)
    result = compare_table(table.rename(columns={"mouse": "Maus"}), **BY_DIET)
    same_fit(result, compare_table(table, **BY_MOUSE))
    assert any("Took 'Maus'" in note for note in result.notes)


def test_animals_taken_in_turn_on_each_diet_do_not_move_the_shift(rng):
    hours = np.repeat([*range(0, 24, 4), *range(2, 24, 4)], 4)
    fat = np.arange(48) >= 24
    level = rng.normal(rhythm(hours - LATE * fat), 0.02)
    table = pd.DataFrame({"hour": hours, "diet": fat, "mouse": np.arange(48), "level": level})
    assert compare_table(table, **BY_MOUSE).shift == pytest.approx(LATE, abs=0.15)


def test_a_difference_in_amplitude_alone_is_offered_a_gain(rng):
    table = lab(rng)
    table["level"] *= np.where(table.diet == "fat", 0.5, 1)
    assert any("gain=True" in note for note in compare_table(table, **BY_MOUSE).notes)
    assert compare_table(table, gain=True, **BY_MOUSE).gain == pytest.approx(0.5, abs=0.1)


def test_one_day_is_ranked_among_the_others(rng):
    hours, rejected = np.arange(24 * 30), []
    for bump in [0] * 5 + [3]:
        level = rhythm(hours, bump * (hours < 24)) + designs.drift(rng, hours.size)
        table = pd.DataFrame({"hour": hours, "level": level, "first": hours < 24})
        result = compare_table(table, values="level", by="first", period=24)
        rejected.append(result.pvalue <= 0.05)
    assert "29 reference curves" in result.method
    assert rejected.pop()
    assert_rate(rejected, at_most=0.06)


def test_a_series_with_another_period_is_told(rng):
    hours = np.arange(0, 240, 0.5)
    x, y = rng.normal(np.cos(2 * np.pi * hours / [[24], [26]]), 0.2)
    with pytest.warns(CurveregWarning, match="period of about 26"):
        compare_table(pd.DataFrame({"hour": hours, "x": x, "y": y}), period=24)


@pytest.mark.parametrize("steps", [False, True])
def test_a_trend_is_taken_out_but_not_a_level_that_steps_each_day(rng, steps):
    hours = np.arange(24 * 10)
    baseline = 0.5 * (hours // 24 if steps else hours / 24)
    x, y = rng.normal([rhythm(hours), rhythm(hours - LATE) + baseline], 0.02)
    result = compare_table(pd.DataFrame({"hour": hours, "x": x, "y": y}), period=24)
    assert result.shift == pytest.approx(LATE, abs=0.03)
    assert result.notes == (() if steps else ("Took a trend of +0.5 a cycle out of y.",))


def test_a_step_that_slides_against_the_period_loses_no_cycle(rng):
    hours = np.arange(0, 150, 2)
    x, y = rng.normal([rhythm(hours * 24 / 25), rhythm((hours - LATE) * 24 / 25)], 0.02)
    result = compare_table(pd.DataFrame({"hour": hours, "x": x, "y": y}), period=25)
    assert len(result.aligned) == 6
    assert result.shift == pytest.approx(LATE, abs=0.05)


def test_light_curves_are_a_pair_at_their_own_times(rng):
    table, options = designs.light_curves(rng)
    g, r = table[table.band == "g"], table[table.band == "r"]
    own = {"times": g.hour, "times_y": r.hour, "period": 24}
    expected = shift_test(g.mag, r.mag, sigma=g.mag_err, sigma_y=r.mag_err, **own)
    same_fit(compare_table(table, **options), expected)
    same_fit(compare_table(table, **options | {"errors": None}), shift_test(g.mag, r.mag, **own))


@pytest.mark.parametrize("option", [{"method": "pair"}, {"noise": "white"}])
def test_a_long_series_can_be_tested_as_a_pair(rng, option):
    hours = np.arange(24 * 5)
    x, y = rng.normal([rhythm(hours), rhythm(hours - LATE)], 0.1)
    result = compare_table(pd.DataFrame({"hour": hours, "x": x, "y": y}), period=24, **option)
    same_fit(result, shift_test(x, y, times=hours, period=24, noise=option.get("noise", "auto")))


@pytest.mark.parametrize(("step", "offset"), [(1, 0.5), (0.5, 0.1), (0.7, 0)])
def test_clocks_out_of_step_do_not_move_the_shift(rng, step, offset):
    first, second = np.arange(0, 240.0, 1 if step != 0.7 else step), np.arange(offset, 240, step)
    x = pd.DataFrame({"hour": first, "v": rng.normal(rhythm(first), 0.01)})
    y = pd.DataFrame({"hour": second, "v": rng.normal(rhythm(second - LATE), 0.01)})
    result = compare_table(x, table_y=y, period=24, rng=0)
    assert "Each cycle" in result.method
    assert result.shift == pytest.approx(LATE, abs=0.02)
    assert result.distance < 0.01


def test_a_logger_that_reads_in_bursts_between_the_slots_is_kept(rng):
    first = np.arange(0, 240.0, 2)
    second = (first[:, None] + [0.8, 0.9, 1.0, 1.1]).ravel()
    x = pd.DataFrame({"hour": first, "v": rng.normal(rhythm(first), 0.01)})
    y = pd.DataFrame({"hour": second, "v": rng.normal(rhythm(second - LATE), 0.01)})
    assert compare_table(x, table_y=y, period=24, rng=0).shift == pytest.approx(LATE, abs=0.05)


def test_moving_samples_to_their_slots_hides_no_noise(rng):
    """A row's scatter must account for that of the mean, up to the highest frequency."""
    mouse = np.repeat(np.arange(10), 14)
    alternating, scores = (-1) ** np.arange(14), []
    for _ in range(40):
        turns = (np.tile(np.arange(14), 10) + rng.uniform(-0.5, 0.5, 140)) / 14
        values = rng.normal(rhythm(24 * turns) + rng.normal(size=10)[mouse], 0.1)
        samples = pd.DataFrame({"subject": mouse, "value": values})
        rows = _at_slots(samples, 14 * turns, 14, 1)["value"].to_numpy().reshape(10, 14)
        scores.append(ttest_1samp(rows @ alternating, 0).pvalue)
    assert_rate(np.less(scores, 0.05), at_most=0.06)


def test_a_fast_logger_that_sleeps_every_night(rng):
    hours = np.arange(0, 96, 1 / 720)
    hours = hours[hours % 24 >= 4]
    x, y = rng.normal([rhythm(hours), rhythm(hours - 1)], 0.1)
    result = compare_table(pd.DataFrame({"hour": hours, "x": x, "y": y}), period=24, rng=0)
    assert result.shift == pytest.approx(1, abs=0.02)
    assert "Averaged the samples of each cycle into 1,440 slots." in result.notes


def test_windows_keep_their_own_times(rng):
    times, late = np.arange(-20, 80), np.repeat([0, 5], 8)[:, None]
    curves = np.exp(-(((times - late - 5) / 10) ** 2)) + 2 * ((times + 20 - late) / 100) ** 4
    names = [f"trial {k}" for k in range(16)]
    table = pd.DataFrame(rng.normal(curves, 0.02).T, pd.Index(times, name="time"), names)
    result = compare_table(table, values=names[:8], values_y=names[8:], periodic=False)
    assert result.shift == pytest.approx(5, abs=0.3)
    assert result.curves().times_x == pytest.approx(times)


def test_a_period_cuts_a_long_window_only_if_asked(rng):
    hours = np.arange(24 * 8.0)
    x, y = rng.normal([rhythm(hours), rhythm(hours - LATE)], 0.05) + hours / 50
    table, model = pd.DataFrame({"hour": hours, "x": x, "y": y}), {"period": 24, "periodic": False}
    whole = compare_table(table, **model)
    same_fit(whole, shift_test(x, y, times=hours, **model))
    assert any("method='cycles'" in note for note in whole.notes)
    assert compare_table(table, method="cycles", **model).shift == pytest.approx(LATE, abs=0.1)


def test_the_place_is_in_the_tables_own_hours(rng):
    table = lab(rng, bump=2, mice=12)
    first, second = (
        compare_table(table.assign(hour=table.hour + start), **BY_MOUSE).difference_band().peak()
        for start in (0, 55.5)
    )
    assert second == pytest.approx(np.add(first, 7.5))


def test_sundays_are_not_late_tuesdays(data_dir):
    path = data_dir / "traffic" / "Metro_Interstate_Traffic_Volume.csv"
    question = {"values": "traffic_volume", "by": "weekday", "period": "24h", "rng": 0}
    sundays = compare_table(path, groups=("Tue", "Sun"), **question)
    assert sundays.pvalue <= 0.001
    assert sundays.distance > 0.5
    assert sundays.verdict.startswith("Sundays differ from Tuesdays by")
    assert "alike to within" in compare_table(path, groups=("Tue", "Wed"), **question).verdict


@pytest.mark.parametrize(("days", "warned"), [(3, True), (12, False)])
def test_a_rejection_from_very_few_cycles_is_warned_of(rng, days, warned):
    hour = np.arange(24 * days)
    wave = np.cos(2 * np.pi * hour / 24)
    log = pd.DataFrame({"hour": hour, "a": rng.normal(wave, 0.1), "b": rng.normal(wave**3, 0.1)})
    result = compare_table(log, period=24, method="groups", rng=0)
    assert result.pvalue <= 0.05
    assert any("Three cycles" in text for text in result.warnings) == warned
