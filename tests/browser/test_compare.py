import io
import json
import os
from pathlib import Path

import designs
import numpy as np
import pandas as pd
import pytest

import curvereg
from curvereg import datasets
from curvereg._cli import main

HOURS = np.arange(0, 24, 0.25)
MARKUP, FORMULA = "<img src=x onerror=alert(1)>$$a$$", "=1+{x}"


def table(late, **extra):
    shapes = np.exp(2 * np.cos(2 * np.pi * (HOURS - [[9], [9 + late]]) / 24))
    x, y = np.random.default_rng(1).normal(shapes, 0.1)
    return pd.DataFrame({"hour": HOURS, MARKUP: x, FORMULA: y, **extra})


def shows(visitor, result):
    """Wait until the tiles agree with `result`, to the digits that they have."""

    def agree():
        shift = visitor.number("Shift").split()[0]
        digits = len(shift.partition(".")[2])
        expected = f"{result.shift:.{digits}f}", f"{result.pvalue:#.2g}"
        return (shift, visitor.number("p-value")) == expected

    return visitor.until(agree)


def beats(delay_ms, kind="narrow"):
    example = datasets.heartbeats()
    xs = example.curves[example.labels == "narrow"][0:20:2]
    ys = np.roll(example.curves[example.labels == kind][1:20:2], delay_ms * 9 // 25, axis=1)
    return curvereg.group_shift_test(xs, ys, period=600, rng=0)


def test_two_visitors_slide_link_and_download(server, open_page, visit):
    first = open_page(server.url).settle()  # the root address, as a user would type it
    shows(first, beats(100))
    assert first.text("headline").startswith("One shape fits both")
    first.slide("Delay added (ms)", -2)
    result = beats(50)
    shows(first, result)
    first.until(lambda: np.allclose(first.plotted()[0][1]["y"][:-1], result.curves().y))
    assert first.query() == {"view": "compare", "delay_ms": "50"}

    second = visit("view=compare&delay_ms=9999&kind=wide&count=many", width=768).settle()
    shows(second, beats(275, "wide"))
    assert second.text("headline").startswith("The second group differs from the first group by")
    assert "delay_ms is out of range" in second.text("message")
    assert "count is not allowed" in second.text("message")
    assert second.query() == {"view": "compare", "delay_ms": "275", "kind": "wide"}
    assert not second.scrolls_sideways()
    second.choose("Curves", "ECG: align 100 beats")
    second.until(lambda: "of 100 curves fit one template" in second.text("headline"))

    assert json.loads(first.download("Download result")) == result.to_dict()
    aligned = pd.read_csv(io.BytesIO(first.download("Download aligned curves")))
    np.testing.assert_allclose(aligned.iloc[:, 2:].T, result.aligned, atol=1e-12)
    variables = {}
    exec(first.text("code"), variables)
    assert variables["result"].to_dict() == result.to_dict()
    assert not first.scrolls_sideways()


def test_good_and_bad_uploads(server, visit):
    visitor = visit().settle()
    kept_on_disk = set(server.log.parent.rglob("*"))
    good = table(3, flat=1.0)
    visitor.upload("<b>day.csv", good.to_csv(index=False).encode("utf-16"))
    x, y = good[MARKUP], good[FORMULA]
    shows(visitor, curvereg.shift_test(x, y, period=24))
    assert f"{FORMULA} is later" in visitor.text("headline")
    assert MARKUP in visitor.text("preview")
    assert visitor.page.locator("main img, .cr-summary b:not(.cr-value)").count() == 0
    aligned = pd.read_csv(io.BytesIO(visitor.download("Download aligned curves")))
    assert list(aligned) == ["hour", MARKUP, f"'{FORMULA} aligned"]

    visitor.tick("Allow a change of amplitude")
    result = curvereg.shift_test(x, y, period=24, gain=True)
    assert float(visitor.number("Gain")) == pytest.approx(result.gain, abs=0.005)
    visitor.choose("Second curve", "flat")
    visitor.until(lambda: "constant" in visitor.text("message"))

    for name, content in {
        "empty.csv": b"",
        "<i>prose.txt": b"Dear reader,\nthere are no numbers here.\n",
        "photograph.jpg": b"\xff\xd8\xff\xe0" + os.urandom(30_000_000),
    }.items():
        visitor.upload(name, content)
        visitor.until(lambda name=name: f"Could not use {name}" in visitor.text("message"))
        assert "previous result is still shown" in visitor.text("message")
    visitor.upload("huge.csv", bytes(101_000_000))
    visitor.page.get_by_text("Maximum file size is 100 MB", exact=True).wait_for()
    shows(visitor, result)

    again = table(-5)
    visitor.upload("<b>day.csv", again.to_csv(index=False).encode())
    shows(visitor, curvereg.shift_test(again[MARKUP], again[FORMULA], period=24))
    assert visitor.text("message") == ""
    assert set(server.log.parent.rglob("*")) == kept_on_disk


def traffic_file():
    """The published file if it is at hand, and otherwise one of the same form."""
    if folder := os.environ.get("CURVEREG_DATA"):
        return Path(folder, "traffic", "Metro_Interstate_Traffic_Volume.csv").read_bytes()
    table, _ = designs.traffic(np.random.default_rng(0), bump=2)
    return table.to_csv(index=False).encode()


def test_the_traffic_question(visit):
    visitor, content = visit().settle(), traffic_file()
    visitor.upload("traffic.csv", content)
    visitor.until(lambda: "Which column holds the values?" in visitor.text("question"))
    assert "One shape" not in visitor.text("headline")
    assert visitor.page.locator(".cr-tile:visible, .cr-figure:visible").count() == 0
    assert visitor.page.get_by_label("Period (hours, for dates)").input_value() == "24h"
    preview = visitor.page.locator(".cr-preview")
    assert "traffic_volume" in preview.inner_text()
    assert preview.bounding_box()["width"] > 800

    visitor.choose("Values", "traffic_volume")
    visitor.until(lambda: "Which two groups?" in visitor.text("question"))
    visitor.choose("First group", "Tuesdays")
    visitor.choose("Second group", "Sundays")
    question = {"values": "traffic_volume", "period": "24h", "rng": 0}
    result = curvereg.compare_table(content, by="weekday", groups=("Tue", "Sun"), **question)
    visitor.until(lambda: visitor.text("headline") == result.verdict)
    assert result.verdict.startswith("Sundays differ from Tuesdays by")
    assert json.loads(visitor.download("Download result")) == result.to_dict()
    assert not visitor.scrolls_sideways()


def test_the_lab_table_is_compared_and_sorted(visit):
    table, options = designs.mice(np.random.default_rng(0))
    visitor = visit(width=768).settle()
    visitor.upload("lab.csv", table.to_csv(index=False).encode())
    result = curvereg.compare_table(table, rng=0, **options)
    shows(visitor, result)
    assert "Each 'mouse' is a replicate" in visitor.text("detail")
    visitor.choose("Subjects", "mouse")
    visitor.until(lambda: "replicate='mouse'" in visitor.text("code"))
    assert visitor.text("headline") == result.verdict
    assert not visitor.scrolls_sideways()

    visitor.choose("Task", "Align many")
    visitor.choose("Clusters", "2 shapes")
    visitor.until(lambda: "12 curves fall into 2 shapes" in visitor.text("headline"))
    shifts = pd.read_csv(io.BytesIO(visitor.download("Download shifts")))
    assert set(shifts.curve) == set(table.mouse)


@pytest.mark.parametrize(("command", "words"), [("test", "is later"), ("align", "curves fit")])
def test_the_commands_page_draws_itself_with_no_network(open_page, tmp_path, command, words):
    name = "</script>" + MARKUP
    columns = table(3).rename(columns={MARKUP: name})
    columns = columns.assign(third=columns[name] + 1) if command == "align" else columns
    columns.to_csv(tmp_path / "day.csv", index=False)
    assert main([command, str(tmp_path / "day.csv"), "--plot", str(tmp_path / "day.html")]) == 0
    visitor = open_page((tmp_path / "day.html").as_uri())
    visitor.until(lambda: visitor.page.locator(".bk-Figure").count() == 4)
    assert words in visitor.text("headline")
    assert visitor.page.locator("img").count() == 0
