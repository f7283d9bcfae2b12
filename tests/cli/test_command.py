"""`curvereg test` and `curvereg dashboard`, as typed."""

import argparse
import errno
import inspect
import io
import json
import shlex
import subprocess
import sys
import types
from importlib.util import find_spec
from pathlib import Path

import designs
import numpy as np
import pandas as pd
import pytest

import curvereg
from curvereg._cli import align, compare, dashboard, main
from curvereg._cli.flags import in_flags
from curvereg._core.advice import Message, Option
from curvereg._files.export import strict_json

needs_dashboard = pytest.mark.skipif(not find_spec("panel"), reason="needs the dashboard extra")
INPUTS = Path(__file__).parents[1] / "files" / "inputs"
CLEAN = pd.read_csv(INPUTS / "clean.csv")
STAMPS = pd.Timestamp("2024-01-02") + pd.to_timedelta(CLEAN.hour, "h")
THREE = pytest.approx(3, abs=0.05)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command line in a folder where each keyword has been saved as a CSV file."""
    monkeypatch.chdir(tmp_path)

    def run(line, **frames):
        for name, frame in {"clean": CLEAN, **frames}.items():
            frame.to_csv(name, index=False)
        try:
            status = main(shlex.split(line))
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def result(run):
    def result(line, **frames):
        status, out, err = run(f"test {line} --json", **frames)
        assert status == 0, err
        return json.loads(out, parse_constant=pytest.fail)

    return result


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.csv")), ids=lambda path: path.stem)
def test_every_saved_form_gives_the_same_shift(result, path):
    found = result(shlex.quote(str(path)))
    assert found["shift"] == THREE
    assert found["period"] == pytest.approx(24)
    assert found["n_omitted"] == (4 if path.stem == "empty_cells" else 0)


@pytest.mark.filterwarnings("ignore::curvereg.CurveregWarning")
@pytest.mark.parametrize(
    ("flags", "options"),
    [
        ("", {}),
        ("--gain", {"gain": True}),
        ("--n-freq 5", {"n_freq": 5}),
        ("--not-periodic", {"periodic": False}),
        ("--errors x_err", {"sigma": 10 + CLEAN.hour}),
        (
            "--errors x_err y_err --relative-errors",
            {"sigma": 10 + CLEAN.hour, "sigma_y": 3, "absolute_sigma": False},
        ),
    ],
)
def test_json_is_the_result_of_the_python_call(result, flags, options):
    found = result(f"f --period 24 {flags}", f=CLEAN.assign(x_err=10 + CLEAN.hour, y_err=3))
    expected = curvereg.shift_test(CLEAN.north, CLEAN.south, times=CLEAN.hour, period=24, **options)
    fields = expected.to_dict()
    assert set(found) == set(fields)
    assert found["method"].endswith(f"the test is of {fields['method']}.")
    for name in set(fields) - {"method", "warnings"}:
        assert found[name] == pytest.approx(fields[name])


def test_plain_output(run):
    gappy = CLEAN.copy()
    gappy.loc[5, "north"] = gappy.loc[9, "hour"] = np.nan
    status, out, err = run("test f --period 24", f=gappy)
    lines = dict(line.split(":", 1) for line in out.splitlines())
    assert (status, err) == (0, "")
    assert float(lines["shift"].split()[0]) == THREE
    assert "y is later" in lines["shift"]
    assert "left out 3 cells" in lines["omitted"]
    assert "1 row with no time, starting at line 11" in lines["note"]
    assert "y is earlier" in run("test clean --values south north")[1]


def test_warnings_are_plain_lines_that_name_flags(run, recwarn):
    _, out, err = run("test f --errors err", f=CLEAN.assign(err=0.1))
    assert any(s.startswith("warning: ") and "--relative-errors" in s for s in out.splitlines())
    assert not err
    assert not recwarn


def test_a_curve_a_file_with_different_times(result):
    a, b = CLEAN[["hour", "north"]], CLEAN[["hour", "south"]].iloc[1::2]
    assert result("a b --period 24", a=a, b=b)["shift"] == THREE
    assert -result("b a --period 24")["shift"] == THREE


def test_arrays_with_no_times(result):
    np.save("a.npy", CLEAN.north)
    np.save("b.npy", CLEAN.south)
    assert result("a.npy b.npy")["shift"] / 4 == THREE
    assert result("a.npy b.npy --period 24")["shift"] == THREE


def test_two_series_of_a_long_table(result):
    long = CLEAN.melt("hour", var_name="site")
    assert result("f --where site=north --where-y site=south", f=long)["shift"] == THREE


def test_two_sheets(result):
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("north", "south"):
            CLEAN[["hour", name]].to_excel(book, sheet_name=name)
    assert result("book.xlsx --sheet north --sheet-y south")["shift"] == THREE


@pytest.mark.parametrize(
    ("flag", "hours"),
    [("", 1), ("--period 24h", 1), ("--period 1d", 24), ("--period '1440 minutes'", 1 / 60)],
)
def test_the_shift_is_in_the_unit_of_the_period(result, flag, hours):
    assert result(f"f {flag}", f=CLEAN.assign(hour=STAMPS))["shift"] * hours == THREE


def test_files_in_different_zones_share_one_clock(result):
    utc = STAMPS.dt.tz_localize("UTC")
    a = pd.DataFrame({"t": utc, "v": CLEAN.north})
    b = pd.DataFrame({"t": utc.dt.tz_convert("Etc/GMT-2") + pd.Timedelta(days=3), "v": CLEAN.south})
    assert result("a b --period 24h", a=a, b=b)["shift"] == THREE
    assert result("a b --period 24h --local-time")["shift"] - 2 == THREE


def test_standard_input(result, monkeypatch):
    content = (INPUTS / "tab_utf16.csv").read_bytes()
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    assert result("-")["shift"] == THREE


@pytest.mark.parametrize(
    ("line", "frame", "message"),
    [
        ("test absent.csv", CLEAN, "'absent.csv': No such file"),
        ("test f --period -1", CLEAN, "positive number"),
        ("test f --period nan", CLEAN, "positive number"),
        ("test f --period 3m", CLEAN, "min, h"),
        ("test f --period 24h", CLEAN.rename(columns={"hour": "t"}), "plain numbers"),
        ("test f --period 7", CLEAN.assign(hour=STAMPS), "--period 7h or --period 7d"),
        ("test f", CLEAN.drop([3, 4, 9]), "give --period"),
        ("test f", CLEAN.assign(east=CLEAN.north), "choose two with --values"),
        ("test f", CLEAN.assign(south=np.nan), "Left out as empty: 'south'"),
        ("test f", CLEAN.assign(south=1), "'south' is constant"),
        ("test f", CLEAN.head(5), "'north' has too few samples"),
        ("test f --n-freq 90", CLEAN, "--n-freq 90"),
        ("test f --errors e", CLEAN.assign(e=CLEAN.hour), "error bar of 'north' at time 0.0"),
        ("test f --relative-errors", CLEAN, "--errors"),
        ("test f clean --values north", CLEAN.assign(hour=STAMPS), "x has dates"),
        ("test f --encoding klingon", CLEAN, "try --encoding cp1252"),
        ("test f", CLEAN.assign(hour=STAMPS.dt.strftime("%d/%m/%Y %H:%M")), "--day-first or"),
        ("test f", CLEAN.replace(1545.8, "no data"), "--missing 'no data'"),
        ("test f --by weekday", CLEAN.drop(columns="south"), "--by weekday needs dated rows"),
        ("test f --method groups", CLEAN, "with --replicate"),
        ("test f --seed -1", CLEAN, "whole number"),
        pytest.param("test f --plot absent/a.html", CLEAN, "no such folder", marks=needs_dashboard),
        ("align f --output ./f", CLEAN, "the table itself"),
        ("align f", CLEAN, "three or more columns"),
        ("align f --clusters 0", CLEAN, "nor auto"),
        ("test f --bogus", CLEAN, "--bogus"),
        ("dashboard --port 70000", CLEAN, "not a port"),
        ("", CLEAN, "required"),
    ],
)
def test_errors_take_one_line(run, line, frame, message):
    status, out, err = run(line, f=frame)
    assert status in (1, 2)
    assert not out
    assert err.count("\n") == 1
    assert message in err


@pytest.mark.parametrize(
    ("option", "typed"),
    [
        (Option("period"), "--period"),
        (Option("time", False), "--no-time"),
        (Option("time", ["a b", "c"]), "--time 'a b' c"),
        (Option("header", 1), "--header 1"),
        (Option("dayfirst", False), "--month-first"),
        (Option("periodic", False), "--not-periodic"),
        (Option("absolute_sigma", False), "--relative-errors"),
        (Option("decimal", ","), "--decimal ','"),
        (Option("groups", ("Tue", "Sun")), "--groups Tue Sun"),
        (Option("where", {"k": "it's"}), "--where " + shlex.quote("k=it's")),
    ],
)
def test_an_option_is_worded_as_the_flags_that_set_it(option, typed):
    parser = argparse.ArgumentParser()
    compare.add_arguments(parser)
    assert (
        in_flags(Message("'time=False' is odd: ", option), parser)
        == f"'time=False' is odd: {typed}"
    )
    if option.value is not ...:
        value = getattr(parser.parse_args(["f", *shlex.split(typed)]), option.name)
        assert type(option.value)(value) == option.value


@pytest.mark.parametrize(
    ("command", "function"), [(compare, curvereg.compare_table), (align, curvereg.align_table)]
)
def test_every_keyword_has_a_flag_and_every_flag_a_keyword(command, function):
    parser = argparse.ArgumentParser()
    command.add_arguments(parser)
    flags = set(vars(parser.parse_args(["f"]))) - {"json", "plot", "output"}
    keywords = set(inspect.signature(function).parameters)
    assert flags == keywords - {"progress"}


def test_the_lab_table_is_one_command_that_repeats(run, result):
    table, options = designs.mice(np.random.default_rng(0))
    line = "f --values level --by diet --replicate mouse --period 24h"
    expected = curvereg.compare_table(table, rng=0, **options)
    assert result(line, f=table)["pvalue"] == result(line)["pvalue"] == expected.pvalue
    assert result(f"{line} --seed 1")["pvalue"] != expected.pvalue
    out = run(f"test {line}")[1]
    assert f"verdict: {expected.verdict}\n" in out
    assert f"method:  {expected.method}\n" in out


def test_the_traffic_question_is_one_command(run):
    table, _ = designs.traffic(np.random.default_rng(0), bump=2)
    line = "test f --values traffic_volume --period 24h --by weekday --groups Tue Sun"
    assert "verdict: Sundays differ from Tuesdays by" in run(line, f=table)[1]


def test_align_writes_a_row_for_each_curve(run):
    hours, late = np.arange(24), np.arange(-3, 4)
    curves = np.random.default_rng(0).normal(designs.rhythm(hours - late[:, None]), 0.01)
    table = pd.DataFrame(curves.T, columns=["=sum", *"bcdefg"]).assign(hour=hours)
    status, out, err = run("align f --period 24h", f=table)
    rows = pd.read_csv(io.StringIO(out))
    assert status == 0
    assert list(rows)[:4] == ["curve", "shift", "pvalue", "cluster"]
    assert rows.curve[0] == "'=sum"
    np.testing.assert_allclose(rows["shift"], late, atol=0.05)
    assert "curves fit one template" in err

    assert "verdict:" in run("align f --clusters 2 --output out.csv")[1]
    assert set(pd.read_csv("out.csv").cluster) == {0, 1}
    assert json.loads(run("align f --json")[1])["shifts"] == pytest.approx(list(rows["shift"]))


def test_json_has_no_nan(capsys):
    print(strict_json({"a": np.array([1, np.nan]), "b": (np.inf, np.int64(2))}))
    assert capsys.readouterr().out == '{"a": [1.0, null], "b": [null, 2]}\n'


def test_runs_as_a_module_and_loads_no_extra():
    command = [sys.executable, "-X", "importtime", "-m", "curvereg", "test", INPUTS / "clean.csv"]
    done = subprocess.run([*command, "--json"], capture_output=True, text=True, check=True)
    assert json.loads(done.stdout)["shift"] == THREE
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "numpy" in loaded
    assert not loaded & {"panel", "holoviews", "bokeh", "skimage"}


def test_version(run):
    assert run("--version")[:2] == (0, f"curvereg {curvereg.__version__}\n")


@needs_dashboard
def test_dashboard_passes_on_its_options_and_reports_a_busy_port(run, monkeypatch):
    calls = []

    def serve(**options):
        calls.append(options)
        raise OSError(errno.EADDRINUSE, "Address already in use")

    monkeypatch.setitem(sys.modules, "curvereg.dashboard", types.SimpleNamespace(serve=serve))
    status, _, err = run("dashboard --port 8123 --no-browser")
    assert calls == [{"port": 8123, "show": False}]
    assert status == 1
    assert "port 8123 is in use" in err


def test_dashboard_without_its_extra(run, monkeypatch):
    monkeypatch.setattr(dashboard, "find_spec", lambda name: None)
    status, _, err = run("dashboard")
    assert status == 1
    assert 'pip install ".[dashboard]"' in err
