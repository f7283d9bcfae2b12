"""Jobs in both runtimes: they report, and stop within a second even where they never yield."""

import asyncio
import signal
import sys
import threading
import time

import pytest

from curvereg.dashboard._runtime.browser import _TurnJob
from curvereg.dashboard._runtime.jobs import Report, Worker, progress


def spin(seconds, each=lambda: None):
    """Keep busy without yielding, as one long call into the package does."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        each()
        time.sleep(0.01)


async def finish(worker, steps):
    reports, done = [], asyncio.Event()

    def listen(report):
        reports.append(report)
        if report.finished:
            done.set()

    worker.start(steps, listen)
    await asyncio.wait_for(done.wait(), 60)
    return reports


def test_a_step_that_never_ends_does_not_hold_up_the_next_job():
    started, ends = threading.Event(), []

    def endless():
        try:
            spin(100, started.set)
            yield 1.0, "stale"
        finally:
            ends.append("cleaned up")

    async def scenario():
        worker = Worker()
        worker.start(endless, ends.append)
        await asyncio.to_thread(started.wait)
        return await finish(worker, lambda: [(1.0, "fresh")])

    assert asyncio.run(scenario())[-1].result == "fresh"
    assert [end for end in ends if end != Report(0.0)] == ["cleaned up"]


def test_a_long_silent_step_is_announced_so_that_it_can_be_cancelled():
    reports = asyncio.run(finish(Worker(), lambda: [(1.0, spin(1))]))
    assert [report.finished for report in reports] == [False, True]


def test_an_import_is_never_cut_short(tmp_path, monkeypatch):
    (tmp_path / "slow_to_import.py").write_text("import time\nfor _ in range(90): time.sleep(0.01)")
    monkeypatch.syspath_prepend(tmp_path)

    def importing():
        yield 1.0, __import__("slow_to_import")

    async def scenario():
        worker = Worker()
        worker.start(importing, print)
        while "slow_to_import" not in sys.modules:
            await asyncio.sleep(0.01)
        await finish(worker, list)

    asyncio.run(scenario())
    assert sys.modules.pop("slow_to_import")  # a failed import is taken out again


def test_a_callback_moves_the_bar_within_its_part():
    def steps():
        progress(0.5, 0.9)(0.25)
        yield 1.0, "done"

    reports = asyncio.run(finish(Worker(), steps))
    assert [report.fraction for report in reports[-2:]] == pytest.approx([0.6, 1])
    assert progress()(0.5) is None  # outside a job, as in a snapshot, nobody listens


@pytest.fixture
def no_threads(monkeypatch):
    monkeypatch.setattr(Worker, "runner", lambda *job: _TurnJob(*job, flush=lambda: None))
    before = signal.signal(signal.SIGINT, _TurnJob.interrupt)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.parametrize("message_cancels", [True, False])
def test_in_a_browser_a_message_interrupts_a_long_step(no_threads, message_cancels):
    worker, attempts, heard = Worker(), [], []

    def steps():
        attempts.append(threading.current_thread())
        if len(attempts) == 1:
            if message_cancels:
                asyncio.get_running_loop().call_soon(worker.cancel)
            spin(100, lambda: signal.raise_signal(signal.SIGINT))
        yield 1.0, "done"

    async def scenario():
        worker.start(steps, lambda report: heard.append(report.result))
        await worker._job._task

    asyncio.run(scenario())
    assert set(attempts) == {threading.main_thread()}
    assert (len(attempts), "done" in heard) == ((1, False) if message_cancels else (2, True))
