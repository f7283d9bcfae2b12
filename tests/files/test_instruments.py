"""Two days of x and y, written in the manner of other loggers, agencies and countries."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from curvereg import read_curves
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
    "plate reader": across("Well", [f"{i // 2} h {i % 2 * 30} min" for i in range(96)]),
    "commas in the header": across("Gen", [f"{h:g} h" for h in HOURS], ";").replace(".", ","),
}
AFTER_ADVICE = {
    "KNMI": table("# STN,YYYYMMDD,HH,MM,x,y\n#\n", "260,{t:%Y%m%d}, {t.hour}, {mm},{x},{y}"),
    "French parts": table("AAAA;MM;JJ;HH;MN;x;y\n", "{t:%Y;%m;%d;%H;%M};{x};{y}"),
    "Chinese parts": table("年,月,日,时,分,x,y\n", "{t:%Y,%m,%d,%H,%M},{x},{y}"),
    "Campbell": table("", "101,{t:%Y,%j},{t.hour}{t:%M},{x},{y}"),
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
