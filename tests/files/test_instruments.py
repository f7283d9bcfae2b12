"""Two days of x and y, written in the manner of other loggers, agencies and countries."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from curvereg import compare_table, read_curves
from curvereg._core.advice import Option, message_of

HOURS = np.arange(96) / 2
X, Y = (np.round(50 + 20 * np.sin(np.pi * (HOURS - late) / 12) + HOURS % 1.5, 2) for late in (0, 3))
STAMPS = pd.Timestamp("2024-03-14") + pd.to_timedelta(HOURS, "h")


def table(top, form):
    """In `form`, t is a stamp and e the next; h the hours, in parts d, hh and mm; i the row."""
    rows = (
        form.format(
            t=t,
            e=t + pd.Timedelta("30min"),
            h=h,
            d=i // 48,
            hh=i // 2,
            mm=i % 2 * 30,
            i=i,
            slot=i % 48 + 1,
            x=x,
            y=y,
        )
        for i, (t, h, x, y) in enumerate(zip(STAMPS, HOURS, X, Y, strict=True))
    )
    return top + "\n".join(rows) + "\n"


def across(corner, times, mark=","):
    rows = [[corner, *times], ["x", *X], ["y", *Y]]
    return "\n".join(mark.join(map(str, row)) for row in rows)


def check(curves):
    seconds = {"ms": 1e-3, "d": 86400}.get(curves.time_unit, 3600)
    hour = np.timedelta64(1, "h") if curves.time_kind == "datetime" else 3600 / seconds
    assert_allclose((curves.times - curves.times[0]) / hour, HOURS, atol=1e-6)
    assert_allclose(curves.values[-2:], [X, Y])


AT_ONCE = {
    "HOBO": table(
        '"Plot Title: 1"\n"#","Date Time, GMT-05:00",x,y\n', "{i},{t:%m/%d/%y %I:%M %p},{x},{y}"
    ),
    "compact stamps": table("ID;MESS_DATUM;x;y;eor\n", "  44;{t:%Y%m%d%H%M}; {x}; {y};eor"),
    "Y, M, D, H": table("Y,M,D,H,M,a,b\n", "{t:%Y,%m,%d,%H,%M},{x},{y}"),
    "D, M, Y": table("D,M,Y,h,m,a,b\n", "{t:%d,%m,%y,%H,%M},{x},{y}"),
    "day and ZT": table("Day,ZT,x,y\n", "{d},{t.hour}.{mm},{x},{y}").replace(".30,", ".5,"),
    "named days": table("Day,Time,x,y\n", "Day {d},{t:%H:%M},{x},{y}"),
    "German": table("Zeit;x;y\n", "{t:%d}. März {t:%Y %H:%M};{x};{y}"),
    "Uhr": table("Datum;Uhrzeit;x;y\n", "{t:%d.%m.%Y;%H:%M} Uhr;{x};{y}"),
    "Spanish": table("Fecha;x;y\n", "{t:%d} de marzo de {t:%Y, %H:%M};{x};{y}"),
    "Korean": table("일시,x,y\n", "{t:%Y. %m. %d. %H:%M},{x},{y}"),
    "intervals": table("MTU,x,y\n", "{t:%d.%m.%Y %H:%M} - {e:%d.%m.%Y %H:%M},{x},{y}"),
    "the date once a day": table("Date,Time,x,y\n", "{t:%F},{t:%H:%M},{x},{y}")
    .replace("14,00:00", "14 ,00:00")
    .replace("15,00:00", "15 ,00:00")
    .replace("2024-03-14,", ",")
    .replace("2024-03-15,", ","),
    "hours and minutes": table("Time,x,y\n", "{hh} h {mm} min,{x},{y}"),
    "ISO durations": table("elapsed,x,y\n", "PT{hh}H{mm}M,{x},{y}"),
    "Unix time": pd.DataFrame({"ts": 1.7e12 + HOURS * 3.6e6, "x": X, "y": Y}).to_csv(index=False),
    "serial dates": pd.DataFrame({"Date": 45365 + HOURS / 24, "x": X, "y": Y}).to_csv(index=False),
    "a rate in JSON": table('# {"sampling rate": 2}\nnSeq\tx\ty\n', "{i}\t{x}\t{y}"),
    "merged header": table("Time,Control,,Treated,\n,mean,sd,mean,sd\n", "{h},{x},1.5,{y},2.5"),
    "equal times twice": table("t1,x,t2,y\n", "{h},{x},{h},{y}"),
    "plate reader": across("Well", [f"{i // 2} h {i % 2 * 30} min" for i in range(96)]),
    "commas in the header": across("Gen", [f"{h:g} h" for h in HOURS], ";").replace(".", ","),
}
AFTER_ADVICE = {
    "KNMI": table("# STN,YYYYMMDD,HH,MM,x,y\n#\n", "260,{t:%Y%m%d}, {t.hour}, {mm},{x},{y}"),
    "French parts": table("AAAA;MM;JJ;HH;MN;x;y\n", "{t:%Y;%m;%d;%H;%M};{x};{y}"),
    "Chinese parts": table("年,月,日,时,分,x,y\n", "{t:%Y,%m,%d,%H,%M},{x},{y}"),
    "Campbell": table("", "101,{t:%Y,%j},{t.hour}{t:%M},{x},{y}"),
    "half hours": table("Date,Period,x,y\n", "{t:%F},{slot},{x},{y}"),
    "half hours by name": table("Date,Half hour,x,y\n", "{t:%F},{slot},{x},{y}"),
    "half hours of numbered days": table("Day,Period,x,y\n", "{d},{slot},{x},{y}"),
    "start and end": table("START,END,x,y\n", "{t:%Y%m%d%H%M},{e:%Y%m%d%H%M},{x},{y}"),
}


@pytest.mark.parametrize("name", AT_ONCE)
def test_read_with_no_option(name):
    check(read_curves(AT_ONCE[name].encode()))


@pytest.mark.parametrize("name", AFTER_ADVICE)
def test_read_with_the_first_option_advised(name):
    with pytest.raises(ValueError, match="time") as caught:
        read_curves(content := AFTER_ADVICE[name].encode())
    check(read_curves(content, **dict(message_of(caught.value).options[:1])))


@pytest.mark.parametrize(
    ("top", "form", "cure"),
    [
        ("Epoch Period (hh:mm:ss) 00:30:00\n------\n", "{x},{y}", {"step": "30min"}),
        ("#CLOCK=2.00mS\n#SIZE=96\nCH1,CH2\n", "{x},{y}", {"step": "30min"}),
        ("Date;Heure;x;y\n", "{t:%d/%m/%Y;%Hh%M};{x};{y}", {"date_format": "%Hh%M"}),
        ("时间,x,y\n", "{t:%Y年%m月%d日%H时%M分},{x},{y}", {"date_format": "%Y年%m月%d日%H时%M分"}),
    ],
)
def test_read_with_the_option_asked_for(top, form, cure):
    with pytest.raises(ValueError, match=";") as caught:
        read_curves(content := table(top, form).encode())
    assert message_of(caught.value).options[0] == Option(*cure)
    check(read_curves(content, **cure))


def test_a_start_time_among_the_samples_gets_a_note():
    (note,) = read_curves(table("1710374400,1710374400\n", "{x},{y}").encode()).notes
    assert note.options == (Option("missing", 1710374400),)


@pytest.mark.parametrize(
    ("top", "form", "step"),
    [
        ("a.acq\n500 msec/sample\n2 channels\nECG\nmV\nCH1\tCH2\t\n96\t96\t\n", "{x}\t{y}\t", 500),
        ("a.acq\n500 msec/sample\nsec,CH1,CH2,\n,96,96,\n", "{h},{x},{y},", 0.5),
        ("a.acq\n500 msec/sample\nsec,CH1,CH2,\n,96 samples,96 samples,\n", "{h},{x},{y},", 0.5),
        ("1710374400.00, 1710374400.00\n2.000000, 2.000000\n", "{x},{y}", 0.5),
        ("2024-03-14 00:00:00,2024-03-14 00:00:00\n2.0,2.0\n", "{x},{y}", 0.5),
        ("1710374400.000000\n4.000000\n", "{y}", 0.25),
    ],
)
def test_counts_start_times_and_rates_are_no_samples(top, form, step):
    curves = read_curves(table(top, form).encode())
    assert_allclose(curves.values[-1], Y)
    assert_allclose(curves.times, step * np.arange(96))


def test_a_value_that_equals_the_number_of_rows_is_a_sample():
    assert read_curves(table("x,y\n96,40\n", "{x},{y}").encode()).values.shape == (2, 97)


def test_numbers_within_a_day_that_are_not_known_slots_are_not_folded():
    rows = [f"2024-03-{14 + i // 40},{i % 40 + 1},{x}" for i, x in enumerate(X)]
    with pytest.raises(ValueError, match="not the hour of the day"):
        read_curves("\n".join(["Date,Period,x", *rows]).encode(), time=["Date", "Period"])


def own_times(header):
    """The second curve is sampled 2 hours later, so that it lags by 5 hours and not by 3."""
    rows = [f"{h},{x},{h + 2},{y}" for h, x, y in zip(HOURS, X, Y, strict=True)]
    return "\n".join([header, *rows]).encode()


@pytest.mark.parametrize(
    "header", ["t1,a,t2,b", "Time,a,Time,b", "a_time,a,b_time,b", "x1,y1,x2,y2", "p,a,q,b", ""]
)
def test_each_curve_gets_the_times_before_it(header):
    with pytest.raises(ValueError, match="times of their own") as caught:
        read_curves(content := own_times(header))
    values, time, time_y, one = (option.value for option in message_of(caught.value).options)
    assert_allclose(read_curves(content, values=values[0], time=time).times, HOURS)
    assert_allclose(read_curves(content, values=values[1], time=time_y).times, HOURS + 2)
    assert_allclose(read_curves(content, values=one).times, HOURS + 2)
    assert any("times of their own" in note for note in read_curves(content, time=time).notes)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_advice_on_own_times_leads_to_the_shift():
    with pytest.raises(ValueError, match="time_y") as caught:
        compare_table(content := own_times("t1,a,t2,b"), values=["a", "b"], period=24)
    cure = dict(message_of(caught.value).options[:3])
    assert compare_table(content, period=24, rng=0, **cure).shift == pytest.approx(5, abs=0.1)


@pytest.mark.parametrize("times", [["t1", "t2"], ["time_a", "time_b"]])
def test_times_side_by_side_serve_the_curves_in_turn(times):
    frame = pd.DataFrame({times[0]: HOURS, times[1]: HOURS + 2, "a": X, "b": Y})
    with pytest.raises(ValueError, match="times of their own"):
        read_curves(content := frame.to_csv(index=False).encode(), values=["a", "b"])
    assert_allclose(read_curves(content, values="b").times, HOURS + 2)


def test_curves_that_rise_are_not_taken_for_times():
    content = table("time,a,b,c\n", "{h},{x},{i},{y}").encode()
    assert read_curves(content).names == ("a", "b", "c")
