"""`align_table`: which curves it finds, and what it does about their gaps."""

import numpy as np
import pandas as pd
import pytest
from designs import lab, rhythm, shuffled

from curvereg import align, align_table

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

LATE = np.array([0, 0, 3, 0, -2, 0, 0, 1])


def week(late=LATE):
    stamps = pd.date_range("2024-03-04", periods=24 * len(late), freq="h")
    load = np.random.default_rng(0).normal(rhythm(stamps.hour - np.repeat(late, 24)), 0.02)
    return pd.DataFrame({"when": stamps, "load": load})


def test_cycles_are_named_by_their_dates_and_an_incomplete_one_is_counted():
    found = align_table(week().iloc[:-3], period="24h")
    table = found.to_frame()
    np.testing.assert_allclose(table["shift"], LATE[:-1], atol=0.1)
    assert table.curve[2] == "load from 2024-03-06"
    assert "Incomplete cycles left out: 1." in found.notes


def test_a_gap_in_every_day_is_bridged_and_told():
    table = week()
    found = align_table(table[table.when.dt.hour != 4], period="24h")
    np.testing.assert_allclose(found.result.shifts, LATE, atol=0.1)
    assert any(note.startswith("Bridged 8 empty slots") for note in found.notes)


@pytest.mark.parametrize("replicate", ["mouse", None])
def test_subjects_are_curves_in_any_order(replicate):
    rng = np.random.default_rng(0)
    table = lab(rng)
    found = align_table(shuffled(rng, table), values="level", replicate=replicate, period=24)
    rows = table.pivot(index="mouse", columns="hour", values="level").loc[table.mouse.unique()]
    assert found.names == tuple(rows.index)
    np.testing.assert_allclose(found.result.shifts, align(rows, period=24).shifts)


def test_mice_with_the_same_number_on_two_diets_stay_apart():
    table = lab(np.random.default_rng(0))
    renumbered = table.assign(mouse=(table.mouse.str[1:].astype(int) - 1) % 6 + 1)
    found, expected = (align_table(each, values="level") for each in (renumbered, table))
    assert found.names[6] == "fat, 1"
    np.testing.assert_allclose(found.result.shifts, expected.result.shifts)


def test_columns_under_three_periods_long_get_one_shift_each():
    hours = np.arange(0, 48, 2)
    table = pd.DataFrame({f"gene {k}": rhythm(hours - late) for k, late in enumerate(LATE)})
    found = align_table(table.assign(hour=hours, silent=0.0), period=24)
    np.testing.assert_allclose(found.result.shifts, LATE, atol=0.01)
    assert "Left out as constant: 'silent'." in found.notes


def test_weekends_make_a_cluster():
    table = week(np.zeros(42))
    weekend = table.when.dt.day_of_week > 4
    table["load"] += weekend * (rhythm(table.when.dt.hour, 3) - rhythm(table.when.dt.hour))
    found = align_table(table, period="24h", n_clusters="auto")
    np.testing.assert_array_equal(found.to_frame().cluster, weekend[::24])
    assert found.verdict.startswith("The 42 curves fall into 2 shapes, of 30 and 12")
    assert list(found.aligned_table())[:3] == ["when", "template 0", "template 1"]


def test_a_long_series_with_no_period_is_offered_one():
    with pytest.raises(ValueError, match="period='24h'"):
        align_table(week())
