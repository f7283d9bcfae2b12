"""The Compare view without a browser. Its oracle is the script that it shows, run afresh."""

import io
import json
from pathlib import Path

import designs
import numpy as np
import pandas as pd
import pytest

from curvereg import compare_table
from curvereg._core.advice import message_of
from curvereg.dashboard import CompareView
from curvereg.dashboard._runtime.content import Question, file_bytes
from curvereg.dashboard._runtime.uploads import Upload
from curvereg.dashboard._views.compare.examples import EXAMPLES
from curvereg.dashboard._views.compare.own_file import inspect_file

pytestmark = pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")

INPUTS = sorted((Path(__file__).parents[2] / "files" / "inputs").glob("*.csv"))
EXPORTS = INPUTS[0].with_name("exports")
HOURS = np.arange(0, 24, 0.5)
STAMPS = pd.date_range("2024-03-04", periods=HOURS.size, freq="30min")


def days(count, late=0.0, seed=0):
    shape = np.exp(2 * np.cos(2 * np.pi * (HOURS - 9 - late) / 24))
    return np.random.default_rng(seed).normal(shape, 0.1, (count, HOURS.size))


def opened(path, **settings):
    file = io.BytesIO(path.read_bytes())
    file.name = str(path)
    view = CompareView()
    view.file = Upload(file.name, inspect_file(file))
    view.param.update(**settings)
    return view


def reproduced(view):
    """Check that the lines shown give the downloads offered, and return those."""
    frame, variables = view.snapshot(), {}
    exec(frame.code, variables)
    result = variables["result"]
    fields = json.loads(file_bytes(frame.downloads["result.json"]()))
    table = pd.read_csv(io.BytesIO(file_bytes(frame.downloads["aligned-curves.csv"]())))
    np.testing.assert_allclose(
        table.filter(like=" aligned").T, np.atleast_2d(result.aligned), atol=1e-9
    )
    if "shifts" in fields:
        assert fields["pvalues"] == result.pvalues.tolist()
    else:
        assert fields == result.to_dict()
    return fields, table


def asked(view, question):
    """Check that the view asks this, and return the rest in the page's words."""
    with pytest.raises(Question, match=question) as raised:
        view.snapshot()
    return message_of(raised.value.detail).worded(view.word)


@pytest.mark.parametrize("example", EXAMPLES)
def test_the_lines_shown_reproduce_each_example(example):
    fields, _ = reproduced(CompareView(example=example, delay_ms=-50, delay_h=-4.5, jitter_ms=30))
    if "shift" in fields:
        assert fields["shift"] == pytest.approx(-50 if "beat" in example else -4.5, rel=0.1)


@pytest.mark.parametrize("path", INPUTS[1::3], ids=lambda path: path.stem)
def test_one_table_saved_in_several_ways_gives_one_shift(path):
    fields, _ = reproduced(opened(path, period="24"))
    assert fields["shift"] == pytest.approx(3, abs=0.05)


@pytest.mark.parametrize("period", ["", "24"])
def test_columns_make_two_groups(tmp_path, period):
    table = pd.DataFrame(np.vstack([days(5), days(5, 2, seed=1)]).T, columns=list("abcdefghij"))
    table.set_axis(pd.Index(HOURS + 1, name="hour")).to_csv(tmp_path / "groups.csv")
    fields, aligned = reproduced(opened(tmp_path / "groups.csv", mode="groups", period=period))
    assert fields["shift"] == pytest.approx(2, abs=0.1)
    assert list(aligned)[2:] == [f"{name} aligned" for name in "fghij"]


def test_a_long_dated_series_is_cut_into_days(tmp_path):
    late = [0, 0, 3, 0, -2, 0, 0]
    series = np.hstack([days(1, hours, seed)[0] for seed, hours in enumerate(late)])
    stamps = pd.date_range("2024-03-04", periods=series.size, freq="30min", name="when")
    pd.Series(series, stamps, name="load").iloc[:-5].to_csv(tmp_path / "week.csv")
    view = opened(tmp_path / "week.csv")
    assert view.period == "24h"
    view.period = ""
    assert "set to 24h" in asked(view, "How long is one cycle?")
    view.period = "24"
    fields, _ = reproduced(view)
    np.testing.assert_allclose(fields["shifts"], late[:-1], atol=0.1)
    assert "2024-03-06" in fields["curves"][2]
    assert "Note: Incomplete cycles left out: 1." in view.snapshot().warnings


def test_a_series_with_no_times_is_cut_by_samples(tmp_path):
    np.savetxt(tmp_path / "series.txt", np.hstack([days(4).ravel(), days(1, 2, seed=1)[0]]))
    fields, _ = reproduced(opened(tmp_path / "series.txt", period="48"))
    np.testing.assert_allclose(fields["shifts"], [0, 0, 0, 0, 4], atol=0.2)


def test_a_doubtful_decimal_mark_is_settled_on_the_page(tmp_path):
    rows = zip(2000 + 900 * days(1)[0], 2000 + 900 * days(1, 3, seed=1)[0], strict=True)
    lines = [f"{slot};{a:,.0f};{b:,.0f}" for slot, (a, b) in enumerate(rows)]
    (tmp_path / "marks.csv").write_text("\n".join(["slot;a;b", *lines]))
    view = opened(tmp_path / "marks.csv")
    assert "Numbers and dates" in asked(view, "How are the numbers written?")
    view.format = "Decimal point: 1,234.5"
    assert reproduced(view)[0]["shift"] == pytest.approx(6, abs=0.2)


def test_the_traffic_question_is_asked_step_by_step(tmp_path):
    table, options = designs.traffic(np.random.default_rng(0), bump=2)
    table.to_csv(tmp_path / "traffic.csv", index=False)
    view = opened(tmp_path / "traffic.csv")
    assert "'traffic_volume'" in asked(view, "Which column holds the values?")
    view.values = "traffic_volume"
    assert "First group" in asked(view, "Which two groups?")
    view.param.update(group_x="Tuesdays", group_y="Sundays")
    assert reproduced(view)[0] == compare_table(table, rng=0, **options).to_dict()


@pytest.mark.parametrize("numbered", [False, True])
def test_a_lab_table_needs_no_choice(tmp_path, numbered):
    table, options = designs.mice(np.random.default_rng(0))
    table.assign(mouse=table.mouse.str[int(numbered) :]).to_csv(tmp_path / "lab.csv", index=False)
    fields, aligned = reproduced(opened(tmp_path / "lab.csv"))
    assert fields["shift"] == pytest.approx(compare_table(table, **options).shift)
    assert len(aligned.columns) == 2 + 6


def test_a_lab_table_with_a_row_for_each_mouse_and_gene(tmp_path):
    lab = designs.lab(np.random.default_rng(0))
    genes = pd.concat([lab.assign(gene="per"), lab.assign(gene="cry", level=-2 * lab.level)])
    wide = genes.pivot(index=["diet", "gene", "mouse"], columns="hour", values="level")
    wide.rename(columns="ZT{:g}".format).to_csv(tmp_path / "lab.csv")
    view = opened(tmp_path / "lab.csv")
    assert any("“Keep only” set to “gene = cry”" in text for text in view.snapshot().warnings)
    view.where = ("gene", "per")
    expected = compare_table(lab, **designs.BY_MOUSE).shift
    assert reproduced(view)[0]["shift"] == pytest.approx(expected)


def test_two_measurements_of_a_lab_table_are_not_taken_for_x_and_y(tmp_path):
    lab = designs.lab(np.random.default_rng(0))
    lab.assign(weight=lab.level**2).to_csv(tmp_path / "lab.csv", index=False)
    assert "'level', 'weight'" in asked(
        opened(tmp_path / "lab.csv"), "Which column holds the values"
    )


def test_light_curves_use_their_error_bars(tmp_path):
    table, options = designs.light_curves(np.random.default_rng(0))
    table.to_csv(tmp_path / "star.csv", index=False)
    view = opened(tmp_path / "star.csv", errors="mag_err")
    asked(view, "How long is one cycle?")
    view.period = "24h"
    assert reproduced(view)[0]["shift_se"] == pytest.approx(
        compare_table(table, **options).shift_se
    )


def test_days_are_sorted_into_shapes(tmp_path):
    curves = np.vstack([days(12), 8 - days(6, 2, seed=1)])
    stamps = pd.date_range("2024-03-04", periods=curves.size, freq="30min", name="when")
    pd.Series(curves.ravel(), stamps, name="load").to_csv(tmp_path / "days.csv")
    view = opened(tmp_path / "days.csv", clusters="auto")
    assert reproduced(view)[0]["clusters"] == [0] * 12 + [1] * 6
    assert list(view.snapshot().downloads["shifts.csv"]().cluster) == [0] * 12 + [1] * 6


def test_a_doubt_about_the_time_is_settled_on_the_page():
    view = opened(EXPORTS / "date_and_hhmm.csv", period="24")
    assert "Date and Hour" in asked(view, "Which column holds the time?")
    view.param.update(time=("Date", "Hour"), x="x", y="y")
    assert reproduced(view)[0]["shift"] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("times", "question", "control", "cure"),
    [
        (
            STAMPS.strftime("%j of %Y, %Hh%M"),
            "dates",
            "Date format",
            {"date_format": "%j of %Y, %Hh%M"},
        ),
        (np.nan, "far apart", "Time between rows", {"step": "30min"}),
    ],
)
def test_advice_on_the_times_can_be_followed_on_the_page(tmp_path, times, question, control, cure):
    table = pd.DataFrame({"time": times, "a": days(1)[0], "b": days(1, 3, seed=1)[0]})
    table.to_csv(tmp_path / "day.csv", index=False)
    view = opened(tmp_path / "day.csv", period="24")
    assert control in asked(view, question)
    view.param.update(**cure)
    assert reproduced(view)[0]["shift"] == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize("name", ["lvm_no_x.lvm", "units_row.csv", "genes.csv", "x1904.xlsx"])
def test_an_export_needs_no_choice(name):
    assert reproduced(opened(EXPORTS / name))[0]["shift"] == pytest.approx(3, abs=0.1)


def test_each_sheet_of_a_workbook_can_be_chosen(tmp_path):
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for late in (1, 5):
            table = pd.DataFrame({"hour": HOURS, "a": days(1)[0], "b": days(1, late, seed=1)[0]})
            table.to_excel(book, sheet_name=f"late {late}", index=False)
    view = opened(tmp_path / "book.xlsx")
    assert reproduced(view)[0]["shift"] == pytest.approx(1, abs=0.1)
    view.layout = "Sheet late 5"
    assert reproduced(view)[0]["shift"] == pytest.approx(5, abs=0.1)


def test_curves_may_lie_in_rows(tmp_path):
    curves = np.vstack([days(4), days(1, 4, seed=1)])
    np.savetxt(tmp_path / "rows.csv", curves, delimiter=",")
    view = opened(tmp_path / "rows.csv", layout="A curve in each row")
    view.mode = "many"
    np.testing.assert_allclose(reproduced(view)[0]["shifts"], [0, 0, 0, 0, 8], atol=0.2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"period": "soon"}, "must be a positive number"),
        ({"period": "-24"}, "must be a positive number"),
        ({"y": "north"}, "'north' is chosen twice"),
        ({"x": "hour"}, "'hour' is chosen twice"),
        ({"mode": "groups", "ys": []}, "Which columns"),
        ({"mode": "many"}, "How long"),
    ],
)
def test_a_choice_that_cannot_work_is_explained(settings, cause):
    with pytest.raises(ValueError, match=cause):
        opened(INPUTS[0].with_name("clean.csv"), **settings).snapshot()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"delay_h": -3}, "One shape fits both; y is earlier by"),
        ({"delay_h": 0}, "y is not clearly earlier or later than x"),
        ({"bump": 0.5}, "y differs from x by"),
    ],
)
def test_the_headline_says_what_was_simulated(settings, words):
    headline = CompareView(**{"example": "simulated"} | settings).snapshot().headline
    assert words in headline


@pytest.mark.parametrize("order", [["t1", "a", "t2", "b"], ["t1", "t2", "a", "b"]])
def test_curves_with_times_of_their_own(tmp_path, order):
    # b is sampled two hours after a, and peaks three hours later by its own rows.
    columns = {"t1": HOURS, "a": days(1)[0], "t2": HOURS + 2, "b": days(1, 3, seed=1)[0]}
    pd.DataFrame(columns)[order].to_csv(path := tmp_path / "own.csv", index=False)
    fields, _ = reproduced(opened(path, period="24"))
    assert fields["shift"] == pytest.approx(5, abs=0.1)
