"""What every view shares: links, downloads, uploads and background work."""

import asyncio
import csv
import io
import json
import logging
import threading
from types import SimpleNamespace

import numpy as np
import pandas as pd
import param
import pytest
from tornado.websocket import WebSocketClosedError

from curvereg.dashboard import VIEWS, Frame
from curvereg.dashboard._runtime import uploads
from curvereg.dashboard._runtime.content import file_bytes, format_pvalue, summary_html
from curvereg.dashboard._runtime.jobs import Worker
from curvereg.dashboard._runtime.links import apply_query, linked, to_query
from curvereg.dashboard._runtime.server import page


class Settings(param.Parameterized):
    size = param.Number(1.0, bounds=(0, 5))
    count = param.Integer(3, bounds=(1, 9))
    kind = param.Selector(objects=[0.5, "wide"])
    flag = param.Boolean(False)
    private = param.Integer(0, bounds=(0, 9), precedence=-1)


def test_a_link_restores_the_settings():
    first, second = Settings(size=0.1 + 0.2, count=9, kind="wide", flag=True), Settings()
    assert apply_query(second, to_query(first)) == []
    assert (second.size, second.count, second.kind, second.flag) == (0.3, 9, "wide", True)
    assert to_query(Settings()) == {}


@pytest.mark.parametrize(
    ("name", "word", "value"),
    [
        ("size", "1e9", 5),
        ("size", "-1", 0),
        ("size", "nan", 1),
        ("size", "", 1),
        ("count", "inf", 3),
        ("count", "100", 9),
        ("kind", "<b>", 0.5),
        ("flag", "2", False),
    ],
)
def test_a_bad_value_in_a_link_is_clamped_or_refused(name, word, value):
    settings = Settings()
    (complaint,) = apply_query(settings, {name: word, "private": "5", "name": "other"})
    assert name in complaint
    assert (getattr(settings, name), settings.private) == (value, 0)


@pytest.mark.parametrize("view", VIEWS.values())
def test_every_number_in_a_link_is_bounded(view):
    view = view()
    numbers = [view.param[n] for n in linked(view) if isinstance(view.param[n], param.Number)]
    assert [number.name for number in numbers if None in (number.bounds or [None])] == []
    assert "view" not in linked(view)


def test_no_cell_of_a_download_is_a_formula():
    table = pd.DataFrame({"=1+1": [-1.5, 2], "\t@x": ["+cmd", "fine"], "Côté": ["-a", None]})
    rows = list(csv.reader(io.StringIO(file_bytes(table).decode("utf-8-sig"))))
    assert rows == [["'=1+1", "'\t@x", "Côté"], ["-1.5", "'+cmd", "'-a"], ["2.0", "fine", ""]]


def test_json_has_no_nan():
    content = {"a": np.array([1, np.nan]), "b": (np.float32(0.5), np.inf)}
    assert json.loads(file_bytes(content)) == {"a": [1, None], "b": [0.5, None]}


def test_all_the_text_of_a_frame_is_escaped():
    text = '"><img src=x>'
    frame = Frame(headline=text, detail=text, numbers={text: (text, text)}, warnings=[text])
    assert "<img" not in summary_html(frame)
    assert summary_html(frame).count("&quot;&gt;&lt;img src=x&gt;") == 7


def test_a_pvalue_is_never_shown_as_zero():
    assert [format_pvalue(p) for p in (0.5, 3e-9, 0)] == ["0.50", "3.0e-09", "< 1e-300"]


def test_the_server_holds_an_upload_to_its_limit(monkeypatch):
    monkeypatch.setattr(uploads, "MAX_MEGABYTES", 1)
    received = {}
    dropper = uploads.Dropper(received.__setitem__)
    for name, chunks in {"big": 9, "fits": 2}.items():
        for chunk in range(1, chunks + 1):
            piece = {"name": name, "chunk": chunk, "total_chunks": chunks, "data": bytes(500_000)}
            dropper._process_event(SimpleNamespace(event_name="upload_event", data=piece))
    assert uploads.as_file("fits", received["fits"]).read() == bytes(10**6)
    assert len(received["big"]) == 1_500_000  # the rest was never held
    with pytest.raises(ValueError, match="larger than the limit of 1 MB"):
        uploads.as_file("big", received["big"])


def test_a_new_job_drops_the_one_under_way_and_those_waiting():
    started, release, steps, heard = threading.Event(), threading.Event(), [], []

    def job(name):
        for step in (1, 2):
            steps.append((name, step))
            started.set()
            release.wait()
            yield step / 2, name

    async def scenario():
        worker, done = Worker(), asyncio.Event()

        def listen(report):
            heard.append(report.result)
            if report.finished:
                done.set()

        worker.start(lambda: job("first"), listen)
        await asyncio.to_thread(started.wait)  # the event loop is free while the job blocks
        worker.start(lambda: job("second"), listen)
        worker.start(lambda: job("third"), listen)
        release.set()
        await asyncio.wait_for(done.wait(), 60)

    asyncio.run(scenario())
    assert steps == [("first", 1), ("third", 1), ("third", 2)]
    assert set(heard) - {None} == {"third"}


def test_the_log_keeps_faults_but_not_a_visitor_who_left(caplog):
    page(VIEWS)
    for error in (WebSocketClosedError(), ZeroDivisionError()):
        logging.getLogger("asyncio").error("Task exception was never retrieved", exc_info=error)
    assert [record.exc_info[0] for record in caplog.records] == [ZeroDivisionError]
