"""How `compare_table` finds x and y, and the unit that it answers in."""

import io
import pickle
from datetime import timedelta

import designs
import numpy as np
import pandas as pd
import pytest
from designs import BY_MOUSE, LATE, lab, rhythm

from curvereg import CurveregWarning, ShiftTestResult, align_table, compare_table
from curvereg._tables.period import parse_period

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

RNG = np.random.default_rng(0)
LAB = lab(RNG)
GENES = pd.concat(LAB.assign(gene=gene, level=k * LAB.level) for k, gene in enumerate("abc", 1))
HOURS = np.arange(0, 24, 0.5)
PAIR = pd.DataFrame({"hour": HOURS, "a": rhythm(HOURS), "b": rhythm(HOURS - LATE)})
PAIR[["a", "b"]] += RNG.normal(0, 0.01, (48, 2))
TRAFFIC, QUESTION = designs.traffic(RNG, weeks=10)


def test_a_frame_a_path_and_a_buffer_agree(tmp_path):
    LAB.to_csv(tmp_path / "lab.csv", index=False)
    sources = LAB, tmp_path / "lab.csv", io.StringIO(LAB.to_csv(index=False))
    results = [compare_table(source, rng=0, **BY_MOUSE) for source in sources]
    assert [result.shift for result in results] == pytest.approx([results[0].shift] * 3)
    assert isinstance(results[0], ShiftTestResult)
    assert pickle.loads(pickle.dumps(results[0])).verdict == results[0].verdict


def test_wide_and_long_forms_agree():
    wide = LAB.pivot(index="hour", columns="mouse", values="level")
    names = [f"m{k}" for k in range(1, 13)]
    by_columns = compare_table(wide, values=names[:6], values_y=names[6:], period=24)
    by_tables = compare_table(wide[names[:6]], table_y=wide[names[6:]], method="groups")
    expected = compare_table(LAB, **BY_MOUSE).shift
    assert [by_columns.shift, by_tables.shift] == pytest.approx([expected] * 2)


def test_a_mouse_may_have_a_row_with_the_times_in_the_header():
    wide = LAB.pivot(index=["diet", "mouse"], columns="hour", values="level")
    wide = wide.rename(columns=lambda hour: f"ZT{hour:g}").reset_index()
    result = compare_table(wide, by="diet", replicate="mouse", period="24h")
    assert result.shift == pytest.approx(compare_table(LAB, **BY_MOUSE).shift)
    assert align_table(wide, replicate="mouse", period=24).names == tuple(LAB.mouse.unique())


def test_rows_of_different_kinds_are_not_mixed_in_silence():
    with pytest.warns(CurveregWarning, match="where={'gene': 'a'}"):
        compare_table(GENES, **BY_MOUSE)
    assays = GENES.assign(level=np.random.default_rng(0).normal(np.tile(LAB.level, 3), 0.05))
    assert not compare_table(assays, **BY_MOUSE).warnings


def test_groups_say_which_is_x():
    forward, backward = (
        compare_table(LAB, groups=groups, **BY_MOUSE).shift for groups in (None, ("fat", "chow"))
    )
    assert forward == pytest.approx(-backward)
    assert forward == pytest.approx(LATE, abs=1)


def test_numbers_serve_as_labels():
    table = LAB.assign(diet=np.where(LAB.diet == "fat", 10, 2), mouse=LAB.mouse.str[1:].astype(int))
    result = compare_table(table, by="diet", period=24)
    assert result.shift == pytest.approx(compare_table(LAB, **BY_MOUSE).shift)
    assert "diet 10 is later" in result.verdict + result._wording.detail


@pytest.mark.parametrize(
    ("by", "groups", "chosen"),
    [
        ("weekday", ("tuesday", "SUN"), lambda t: (t.day_of_week == 1, t.day_of_week == 6)),
        ("weekday", ("Mon,Tue", ["Sat", "Sun"]), lambda t: (t.day_of_week < 2, t.day_of_week > 4)),
        ("weekend", None, lambda t: (t.day_of_week < 5, t.day_of_week > 4)),
        ("month", ("Feb", 1), lambda t: (t.month == 2, t.month == 1)),
    ],
)
def test_parts_of_the_calendar_agree_with_pandas(by, groups, chosen):
    result = compare_table(TRAFFIC, **QUESTION | {"by": by, "groups": groups})
    labelled = TRAFFIC.assign(kind=np.select(chosen(TRAFFIC.date_time.dt), ["x", "y"], "other"))
    expected = compare_table(labelled, **QUESTION | {"by": "kind", "groups": ("x", "y")})
    assert (result.shift, result.offset) == pytest.approx((expected.shift, expected.offset))


def test_a_sunday_is_a_sunday_where_it_was_recorded():
    zoned = TRAFFIC.assign(date_time=TRAFFIC.date_time.dt.tz_localize("Etc/GMT+9"))
    result = compare_table(io.StringIO(zoned.to_csv(index=False)), rng=0, **QUESTION)
    assert result.shift == pytest.approx(compare_table(TRAFFIC, **QUESTION).shift)


@pytest.mark.parametrize(
    ("period", "hours"), [("24h", 1), ("1d", 24), ("1440 minutes", 1 / 60), (24, 1), ("24", 1)]
)
def test_the_shift_is_in_the_unit_of_the_period(period, hours):
    assert compare_table(PAIR, period=period).shift * hours == pytest.approx(LATE, abs=0.02)


def test_a_span_past_a_day_is_not_silently_taken_for_the_period():
    table = lab(np.random.default_rng(0), hours=range(0, 25, 2))
    with pytest.warns(CurveregWarning, match="26 h, was taken as one cycle.*period='24h'"):
        compare_table(table, **BY_MOUSE | {"period": None})
    assert not compare_table(LAB, **BY_MOUSE | {"period": None}).warnings


def test_a_timedelta_gives_a_timedelta():
    result = compare_table(TRAFFIC, **QUESTION | {"period": timedelta(days=1)})
    assert result.shift / timedelta(hours=1) == pytest.approx(result.to_dict()["shift"])
    assert result.to_dict()["shift"] == pytest.approx(compare_table(TRAFFIC, **QUESTION).shift)
    assert " h" in str(result)


@pytest.mark.parametrize("period", ["48us", "48\N{MICRO SIGN}s", "48 microseconds"])
def test_periods_of_microseconds(period):
    stamps = pd.Timestamp("2024-01-01 12:00") + pd.to_timedelta(np.arange(48), "us")
    for time in (stamps, np.arange(48) * 1e-6):
        table = PAIR.assign(hour=time).rename(columns={"hour": "time (s)"})
        assert compare_table(table, period=period).shift == pytest.approx(2 * LATE, abs=0.05)


@pytest.mark.parametrize("text", ["", "h", "-1", "nan", "inf", "3m", "soon", "24 h 30"])
def test_a_bad_period_is_refused(text):
    with pytest.raises(ValueError, match="positive number"):
        parse_period(text)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (LAB, {"values": "level", "period": 24}, "by='diet'"),
        (LAB, BY_MOUSE | {"groups": ("chow", "lard")}, "choose from 'chow', 'fat'"),
        (LAB, BY_MOUSE | {"groups": ("chow", "chow")}, "in both groups"),
        (LAB, BY_MOUSE | {"by": "mouse"}, "chosen twice"),
        (LAB, BY_MOUSE | {"method": "best"}, "none of auto, pair"),
        (LAB, BY_MOUSE | {"method": "paired"}, "on both sides"),
        (LAB, BY_MOUSE | {"by": "weekday"}, "needs dated rows"),
        (LAB.assign(mouse=LAB.mouse.where(LAB.hour == 0)), BY_MOUSE, "merged cells"),
        (LAB.assign(level=1.0), BY_MOUSE, "'diet=chow' is constant"),
        (LAB[LAB.hour != 4], BY_MOUSE | {"period": None}, "imply no period"),
        (LAB[LAB.hour % 8 == 0], BY_MOUSE, "has 3 times in a cycle"),
        (GENES.rename(columns={"mouse": "Maus"}), designs.BY_DIET, "differ in 'Maus', 'gene'"),
        (PAIR, {"groups": ("a", "b")}, "name it with by"),
        (TRAFFIC, QUESTION | {"groups": None}, "choose two, as in groups="),
        (TRAFFIC, QUESTION | {"groups": ("T", "Sun")}, "no row has 'T'"),
        (TRAFFIC, {"values": ["temp", "traffic_volume"]}, "give period='24h'"),
        (TRAFFIC, QUESTION | {"period": "7d"}, "at most 1 day"),
        (TRAFFIC, QUESTION | {"period": 24}, "period='24h'"),
        (TRAFFIC, QUESTION | {"values": None}, "choose one with values"),
    ],
)
def test_a_question_that_cannot_be_answered_names_its_cure(table, options, message):
    with pytest.raises(ValueError, match=message):
        compare_table(table, **options)


def test_groups_and_where_match_a_label_by_one_rule():
    table = GENES.assign(dose=np.where(GENES.diet == "chow", "1.0", "2.0"))
    options = {"values": "level", "replicate": "mouse", "period": 24, "rng": 0}
    loose = compare_table(table, by="dose", groups=(1, 2), where={"gene": "B"}, **options)
    exact = compare_table(table, by="diet", groups=("CHOW", "fat"), where={"gene": "b"}, **options)
    assert loose.shift == pytest.approx(exact.shift)
    assert loose.shift == pytest.approx(LATE, abs=1)
