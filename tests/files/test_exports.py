"""Files laid out as labs and instruments export them. In each, y is 3 late at period 24."""

import bz2
import gzip
import io
import lzma
import zipfile
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import curvereg
from curvereg import read_curves
from curvereg._core.advice import Option, message_of

EXPORTS = Path(__file__).parent / "inputs" / "exports"
HOURS = np.arange(48) / 2
X, Y = (np.round(50 + 20 * np.sin(np.pi * (HOURS - late) / 12) + HOURS % 1.5, 2) for late in (0, 3))
STAMPS = pd.Timestamp("2024-03-14") + pd.to_timedelta(HOURS, "h")


def lines(form, times=HOURS):
    return "".join(form.format(t=t, x=x, y=y) + "\n" for t, x, y in zip(times, X, Y, strict=True))


def advice(source, **options):
    """The options that the reader's refusal names."""
    with pytest.raises(ValueError, match=";") as caught:
        read_curves(source, **options)
    return message_of(caught.value).options


def advised(source, **options):
    """Read a file that is refused, with the first option that the refusal names."""
    return read_curves(source, **options | dict(advice(source, **options)[:1]))


def shift(x_table, y_table):
    def hours(table):
        dated = table.time_kind == "datetime"
        return (table.times - x_table.times[0]) / np.timedelta64(1, "h") if dated else table.times

    times = {} if x_table.times is None else {"times": hours(x_table), "times_y": hours(y_table)}
    x, y = x_table.values[0], y_table.values[-1]
    return curvereg.shift_test(x, y, period=24, nan_policy="omit", **times).shift


@pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")
@pytest.mark.parametrize(
    ("name", "options", "for_y"),
    [
        ("long_zt.csv", {"values": "expr", "where": {2: "WT"}}, {"where": {"genotype": "KO"}}),
        ("label_none.csv", {"where": {"drug": "None"}}, {"where": {"drug": "Low"}}),
        ("unread_stamp.csv", {}, {}),
        ("date_and_hhmm.csv", {"time": ["Date", "Hour"]}, {}),
        ("yy_mm_dd.csv", {}, {}),
        ("genes.csv", {}, {}),
        ("ucr.tsv", {"curves_in": "rows", "values": [1, 2]}, {}),
        ("ucr.tsv", {"label": 1, "values": [1, 2]}, {}),
        ("noaa_double_tab.txt", {"values": ["x", "y"]}, {}),
        ("code_99_99.csv", {"missing": 99.99}, {}),
        ("units_row.csv", {"values": ["x", "y"]}, {}),
        ("rigol.csv", {"values": ["CH1", "CH2"]}, {}),
        ("rigol.csv", {"step": 0.5}, {}),
        ("tek_ch1.csv", {}, {"path_or_buffer": EXPORTS / "tek_ch2.csv"}),
        ("lvm_no_x.lvm", {}, {}),
        ("x1904.xlsx", {}, {}),
        ("packed.csv.gz", {}, {}),
    ],
)
def test_each_export_gives_its_shift(name, options, for_y):
    options = {"path_or_buffer": EXPORTS / name} | options
    x, y = read_curves(**options), read_curves(**options | for_y)
    if name == "yy_mm_dd.csv":  # its period is 25 hours
        assert x.times[0] == np.datetime64("2024-03-04")
        assert (np.diff(x.times) == np.timedelta64(2, "h")).all()
    else:
        assert shift(x, y) == pytest.approx(3, abs=0.1)


def test_a_formula_with_no_value_is_named():
    with pytest.raises(ValueError, match=r"row 3, column 'hour'.*formula with no saved value"):
        read_curves(EXPORTS / "formula.xlsx")


def test_the_advice_on_a_date_and_hhmm_joins_them():
    times = advised(EXPORTS / "date_and_hhmm.csv").times
    assert_array_equal(times, pd.date_range("2024-03-14", periods=48, freq="h"))


@pytest.mark.parametrize("code", [99.99, 999.9, -99, -9999, 9999, -32768, 9.9e37])
def test_the_note_on_a_code_for_gaps_leads_to_the_gap(code):
    text = ("t,x,y\n" + lines("{t},{x},{y}", HOURS)).replace(f",{Y[9]}\n", f",{code}\n", 1)
    text = text.replace(",5", ",1").replace(",6", ",1").replace(",7", ",1").replace(",4", ",1")
    text = text.replace(",3", ",1").encode()
    (note,) = read_curves(text).notes
    assert np.flatnonzero(np.isnan(read_curves(text, **dict(note.options))["y"])).tolist() == [9]


BODY = lines("{t},{x},{y}")
TEK = ["Record Length,48,Points", "Sample Interval,0.5,s", ",,", "Source,CH1,", *[",,"] * 44]
PLAIN = {
    "units in words": "time,x,y\nhours,Celsius,beam breaks\n" + BODY,
    "units that repeat": "angle,x,y\nturn,furlong,furlong\n" + BODY,
    "units that are numbers": "time,x,y\ns,1,1\n" + BODY,
    "no unit for the time": "time,x,y\n,widgets,gadgets\n" + BODY,
    "a format for a unit": "time,x,y\nhh:mm,ng per mL,beats\n" + lines("{t:%H:%M},{x},{y}", STAMPS),
    "hhmmss": "time,x,y\n" + lines("{t:%H%M%S},{x},{y}", STAMPS),
    "days and a clock": "elapsed,x,y\n" + lines("0.{t:%H:%M:%S},{x},{y}", STAMPS),
    "a unit for one column": "time,x,y\n,mV,\n" + BODY,
    "logger": '"TOA5","Site","CR1000"\n"time","x","y"\n"TS","Deg C","Deg C"\n"","Avg","Avg"\n'
    + BODY,
    "units in comments": "#time x y\n#hr m/s degC\n" + BODY.replace(",", " "),
    "titles over the names": ",Morning,Evening\ntime,x,y\n" + BODY,
    "a setting over the names": "Operator,Ann,Lee\ntime,x,y\n" + BODY,
    "tabs doubled in the header": "time\t\tx\t\ty\n" + BODY.replace(",", "\t"),
    "tabs doubled in the rows": "time\tx\ty\n" + lines("{t}\t\t{x}\t{y}"),
    "marked times": "sample,x,y\n" + lines("ZT{t:g},{x},{y}"),
    "times with units": "when,x,y\n" + lines("{t:g} h,{x},{y}"),
    "stated interval": "Sample Interval,5.0e-01\nx,y\n" + lines("{x},{y}"),
    "stated rate": "# Sampling rate: 2 Hz\nx,y\n" + lines("{x},{y}"),
    "stated step, with a counter": "dt = 0.5\nIndex,x,y\n" + lines("{t},{x},{y}", range(48)),
    "LabVIEW with commas": "Delta_X\t0,5\t0,5\n***End_of_Header***\nX_Value\tx\ty\tComment\n"
    + lines("\t{x}\t{y}").replace(".", ","),
    "hours and minutes": "hour,minute,x,y\n" + lines("{t:%H,%M},{x},{y}", STAMPS),
    "times in the header": pd.DataFrame([X, Y], ["x", "y"], [f"{t:g}h" for t in HOURS]).to_csv(),
    "numbers in the header": pd.DataFrame([X, Y], ["x", "y"], HOURS).to_csv(index_label="gene"),
    "clock in the header": pd.DataFrame([X, Y], ["x", "y"], STAMPS.strftime("%H:%M")).to_csv(),
    "a title over rows": "Run 7\n\n" + pd.DataFrame([X, Y], ["x", "y"], HOURS).to_csv(),
}


@pytest.mark.parametrize("name", PLAIN)
def test_layouts_that_need_no_option(name):
    table = read_curves(PLAIN[name].encode())
    assert table.names == ("x", "y")
    assert_allclose(table.times, HOURS)
    assert_array_equal(table.values, [X, Y])


def test_settings_beside_the_samples():
    text = "".join(f"{side},{row},\n" for side, row in zip(TEK, BODY.split(), strict=True))
    table = read_curves(text.encode())
    assert_array_equal([table.times, *table.values], [HOURS, X, Y])


def scope(form, first=None):
    settings = [*TEK[:4], *["Vertical Scale,1,"] * 14, *TEK[18:]]
    rows = [*([first] if first else []), *lines(form).split()[bool(first) :]]
    return "".join(f"{side},{row},\n" for side, row in zip(settings, rows, strict=True)).encode()


def test_settings_beside_damaged_samples():
    assert_array_equal(advised(scope("{t},{x}", "0,OVER")).values, [[np.nan, *X[1:]]])
    assert_array_equal(read_curves(scope(",{x}")).times, HOURS)
    with pytest.raises(ValueError, match="no curve beside the time"):
        read_curves(scope("{t},"))


def long_table(name, order=slice(None), mark=""):
    frame = pd.DataFrame({name: np.tile(HOURS, 3), "mouse": np.repeat([1, 2, 3], 48)})
    frame = frame.assign(level=np.tile(X, 3) + np.arange(144) / 1000).iloc[order]
    frame[name] = [f"{mark}{t:g}" for t in frame[name]]
    return frame[["mouse", name, "level"]].to_csv(index=False).encode()


SHUFFLED = np.random.default_rng(0).permutation(144)
IN_DOUBT = {
    "an unknown name": (long_table("slot"), {"values": "level"}),
    "an unknown name, no choice": (long_table("slot"), {}),
    "shuffled": (long_table("slot", SHUFFLED), {"values": "level"}),
    "by time": (long_table("slot", np.argsort(np.tile(HOURS, 3))), {"values": "level"}),
    "an unknown mark": (long_table("slot", mark="P"), {"values": "level"}),
    "marked under a label's name": (long_table("group", mark="T"), {"values": "level"}),
    "unequal replicates": (long_table("slot", np.r_[SHUFFLED[:90], :48]), {"values": "level"}),
    "last column": (("x,y,turn\n" + lines("{x},{y},{t}")).encode(), {}),
    "after a counter": (("n,x,turn\n" + lines("{t[0]},{x},{t[1]}", enumerate(HOURS))).encode(), {}),
}


@pytest.mark.parametrize("name", IN_DOUBT)
def test_a_column_that_might_be_the_time_is_asked_about(name):
    text, options = IN_DOUBT[name]
    assert_array_equal(np.unique(advised(text, **options).times), HOURS)
    assert read_curves(text, time=False, **options).times is None


def test_three_times_with_replicates_are_no_series_of_nine():
    frame = pd.DataFrame({"slot": [0, 8, 16] * 3, "level": X[:9]})
    assert advice(frame, values="level")[0] == Option("time", "slot")


UNEVEN = pd.DataFrame({"when": HOURS + HOURS % 1.5 / 4, "x": X, "y": Y}).sample(
    frac=1, random_state=0
)


@pytest.mark.parametrize(
    ("frame", "values"),
    [
        (UNEVEN, None),
        (UNEVEN[["x", "y", "when"]], ["x", "y"]),
        (UNEVEN.sort_values("x"), "x"),
        (UNEVEN.assign(a=UNEVEN.x + 1, b=UNEVEN.y - 1, c=-UNEVEN.x), ["x", "y"]),
        (UNEVEN.set_axis(range(100, 148)).reset_index(names="obs"), ["x", "y"]),
        (UNEVEN.assign(x=np.random.default_rng(0).normal(size=48))[["x", "when"]], "x"),
    ],
)
def test_uneven_times_in_no_order_are_asked_about(frame, values):
    with pytest.raises(ValueError, match=r"the time.*'when'|'when' may be the time"):
        read_curves(frame.to_csv(index=False).encode(), values=values)


@pytest.mark.parametrize(
    ("columns", "values"),
    [("x y obs airmass seeing sky", ["x", "y"]), ("x obs", None), ("band obs mag sky", "mag")],
)
def test_sparse_times_in_no_order_are_asked_about(columns, values):
    rng = np.random.default_rng(0)
    obs, band = rng.uniform(0, 2400, 48), np.repeat(["g", "r"], 24)
    x, y = (np.sin(np.pi * (obs - late) / 12) for late in (0, 3))
    frame = pd.DataFrame({"obs": obs, "x": x, "y": y, "band": band, "mag": x + 3 * (band == "r")})
    frame[["airmass", "seeing", "sky"]] = rng.normal([1.5, 5, 200], [0.2, 1, 20], (48, 3))
    with pytest.raises(ValueError, match=r"could be any of.*'obs'|'obs' may be the time"):
        read_curves(frame[columns.split()], values=values)


def test_a_noisy_column_beside_smooth_curves_is_no_time():
    frame = pd.DataFrame({"x": X, "y": Y, "battery": np.random.default_rng(0).normal(size=48)})
    assert read_curves(frame, values=["x", "y"]).times is None


@pytest.mark.parametrize("form", ["T{0}_R{1}", "{0}_{1}", "liver{0}_{1}"])
def test_a_header_of_times_in_blocks_is_used_or_asked_about(form):
    times = [0, 2, 4, 8, 12, 16, 20, 24]
    header = [form.format(t, replicate) for replicate in (1, 2) for t in times]
    text = pd.DataFrame([X[:16], Y[:16]], ["a", "b"], header).to_csv(index_label="gene").encode()
    table = read_curves(text) if form[0] == "T" else advised(text)
    assert_array_equal(table.times, np.repeat(times, 2))


def test_stamps_that_look_like_numbers():
    text = ("Logged,x,y\n" + lines("{t:%y%m%d%H%M},{x},{y}", STAMPS)).encode()
    assert_array_equal(advised(text).times, STAMPS)
    for unit, scale in (("s", 1), ("ms", 1000)):
        text = "epoch,x,y\n" + lines("{t:.0f},{x},{y}", scale * (1.7e9 + 3600 * HOURS))
        assert read_curves(text.encode()).time_unit == unit


@pytest.mark.parametrize(("column", "code"), [("y", -1), ("y", 6999), ("time", -999)])
def test_any_far_value_that_comes_again_gets_a_note(column, code):
    frame = pd.DataFrame({"time": HOURS, "y": Y})
    frame.loc[[5, 30], column] = code
    assert read_curves(frame).notes[0].options == (Option("missing", code),)


@pytest.mark.parametrize("form", ["%b %d %H:%M", "%d/%m %H.%M", "%Hh%M", "day%j-%H%M"])
def test_stamps_that_cannot_be_read_ask_for_their_format(form):
    text = ("Recorded,x,y\n" + lines("{t},{x},{y}", STAMPS.strftime(form))).encode()
    assert advice(text)[0] == Option("date_format")
    times = read_curves(text, date_format=form).times
    hour = np.timedelta64(1, "h") if "%d" in form or "%j" in form else 1
    assert_allclose((times - times[0]) / hour, HOURS)


@pytest.mark.parametrize(
    "values",
    [
        np.random.default_rng(0).poisson(3, (2, 200)),
        np.round([np.sin(np.arange(96) * np.pi / 12), np.cos(np.arange(96) * np.pi / 12)], 3),
        np.round(np.random.default_rng(0).normal(size=(12, 40)), 1),
    ],
)
def test_curves_alone_raise_no_question(values):
    frame = pd.DataFrame(values.T).add_prefix("ch")
    assert read_curves(frame.to_csv(index=False).encode()).times is None
    assert read_curves(frame.to_csv(index=False).encode(), values=[1, 2]).times is None


GENES = pd.DataFrame(np.random.default_rng(0).normal(9, 2, (30, 8)).round(2))
TIMES = np.array([0, 2, 4, 8, 12, 16, 20, 24])


@pytest.mark.parametrize("form", ["ZT{}", "CT_{:02}", "{}h", "t={}", "X{}", "{}", "WT_ZT{}_1"])
def test_many_rows_under_a_header_of_times(form):
    frame = GENES.set_axis([form.format(t) for t in TIMES], axis=1).rename(index="g{}".format)
    frame = frame.assign(p=0.01).rename_axis("gene")
    for source in (frame.to_csv().encode(), frame):
        table = read_curves(source)
        assert_array_equal(table.times, TIMES)
        assert_array_equal(table.values, GENES)
        assert table.names[7] == "g7"


@pytest.mark.parametrize("repeat", ["ZT{}", "ZT{}_b", "ZT{}.1"])
def test_replicates_in_the_header(repeat):
    header = [form.format(t) for t in (0, 6, 12, 18) for form in ("ZT{}", repeat)]
    text = GENES.set_axis(header, axis=1).rename(index="g{}".format).to_csv().encode()
    assert_array_equal(read_curves(text).times, np.repeat([0, 6, 12, 18], 2))


def test_groups_in_the_header_are_curves_of_their_own():
    header = [f"{group}_ZT{t}" for group in ("WT", "KO") for t in (0, 6, 12, 18)]
    frame = GENES.set_axis(header, axis=1).rename(index="g{}".format)
    table = read_curves(frame.to_csv(index_label=False).encode())
    assert_array_equal(table.times, [0, 6, 12, 18])
    assert_array_equal([*table["g3 WT"], *table["g3 KO"]], GENES.iloc[3])
    with pytest.raises(ValueError, match="'WT', 'KO' different times"):
        read_curves(frame.drop(columns="KO_ZT6"))


def test_a_column_that_may_be_classes_gets_a_note():
    curves = np.array([X, Y]) + 0.125
    text = pd.DataFrame(np.c_[[41, 41], curves]).to_csv(index=False, header=False).encode()
    assert_allclose(read_curves(text, **dict(read_curves(text).notes[1].options)).values, curves)


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("form", ["ZT{}", "{}"])
def test_a_header_of_times_over_rows_with_no_names_is_asked_about(form, index):
    frame = GENES.set_axis([form.format(t) for t in TIMES], axis=1).rename_axis("subject")
    table = advised(frame.to_csv(index=index).encode())
    assert_array_equal(table.times, TIMES)
    assert_array_equal(table.values, GENES)


@pytest.mark.parametrize("order", [slice(None), np.roll(np.arange(49), -1)])
def test_a_column_of_classes_is_no_sample(order):
    rows = np.column_stack([[2, 1, 2, 1], [X, Y, X, Y]])[:, order]
    text = pd.DataFrame(rows).to_csv(index=False, header=False).encode()
    table = read_curves(text, values=[1, 2])
    assert_array_equal(table.values, [X, Y])
    assert Option("label", False) in table.notes[1].options
    assert read_curves(text, label=False).values.shape == (4, 49)


@pytest.mark.parametrize(
    ("label", "other"),
    [
        *product(["None", "NA", "null", "-", "Total", "007", "2024-03-14"], ["Low", "10"]),
        ("#1", "Low"),
        ("#1", "#2"),
    ],
)
def test_a_label_is_data_whatever_it_looks_like(label, other):
    text = "drug,t,v\n" + lines(other + ",{t},{y}") + lines(label + ",{t},{x}")
    assert_array_equal(read_curves(text.encode(), where={"drug": label}).values, [X])
    assert_array_equal(read_curves(text.encode(), where={"drug": other}).values, [Y])


@pytest.mark.parametrize(
    ("step", "length", "kind"),
    [
        (0.5, 0.5, "number"),
        ("2e-6", 2e-6, "number"),
        ("30min", 0.5, "clock"),
        ("36 µs", 1e-8, "clock"),
    ],
)
def test_a_step_spaces_the_rows(step, length, kind):
    table = read_curves(("x,y\n" + lines("{x},{y}")).encode(), step=step)
    assert_allclose(table.times, length * np.arange(48))
    assert table.time_kind == kind


def test_a_step_scales_a_column_of_sample_numbers():
    text = ("frame,x,y\n" + lines("{t},{x},{y}", 3 * np.arange(48))).encode()
    assert_allclose(read_curves(text, time="frame", step=1 / 6).times, HOURS)


@pytest.mark.parametrize("step", [0, -1, np.nan, "soon", "3 furlongs", [1]])
def test_a_step_must_be_a_length(step):
    with pytest.raises(ValueError, match="not a positive length"):
        read_curves(BODY.encode(), step=step)


@pytest.mark.parametrize("top", ["time,x,y\n", "Sample rate,3 furlongs\n,x,y\n"])
def test_a_file_that_lacks_its_times_asks_for_the_step(top):
    assert advice((top + lines(",{x},{y}")).encode())[0] == Option("step")


@pytest.mark.parametrize(
    ("header", "unit"),
    [("Time (ms)", "ms"), ("t_us", "us"), ("ZT", "h"), ("mjd", "d"), ("time of day", None)],
)
def test_the_unit_of_the_times(header, unit):
    assert read_curves(f"{header},x,y\n{BODY}".encode()).time_unit == unit


def zipped(content):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("table.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_packed_files(pack, monkeypatch):
    packed = pack(BODY.encode())
    assert_array_equal(read_curves(packed).values, [X, Y])
    with pytest.raises(ValueError, match="damaged"):
        read_curves(packed[:-20])
    monkeypatch.setattr("curvereg._files.limits.MAX_BYTES", 5000)
    with pytest.raises(ValueError, match="larger than the limit"):
        read_curves(pack(b"1\n" * 5000))


def test_a_count_in_the_last_column_may_be_the_time():
    text = ("x,y,slot\n" + lines("{x},{y},{t}", range(48))).encode()
    assert advice(text)[0] == Option("time", "slot")
    assert read_curves(text.replace(b"slot", b"frame")).times is None
