"""Work that takes long, and a server that goes away."""

from pathlib import Path

import pytest
from driving import dashboard_server


@pytest.fixture(scope="module")
def server(chromium_path, tmp_path_factory):
    """The last test kills it."""
    folder = tmp_path_factory.mktemp("endless")
    with dashboard_server(folder, Path(__file__).with_name("endless_app.py")) as running:
        yield running


def test_work_stops_on_a_change_a_cancel_another_tab_and_leaving(open_page, server):
    def dropped(job):
        return server.log.read_text().count(f"dropped job {job}")

    first, second = (open_page(f"{server.url}/endless_app?job={job}") for job in (1, 5))
    for visitor in (first, second):
        visitor.until(lambda visitor=visitor: int(visitor.number("Step")) > 3)
    assert first.page.locator(".cr-progress").get_attribute("value") == "0.500"

    first.slide("Job", 1)
    first.until(lambda: dropped(1) and first.number("Job") == "2")
    first.press("Cancel")
    first.until(lambda: dropped(2) == 1)
    assert first.settle().number("Job") == "2"
    first.press("Run again")
    first.page.locator(".cr-progress").wait_for()
    first.press("Other")
    first.until(lambda: dropped(2) == 2 and first.number("Job") == "9")
    assert first.query() == {"view": "other"}

    first.page.goto("about:blank")
    second.until(lambda: dropped(9))
    assert (second.number("Job"), dropped(5)) == ("5", 0)
    second.page.goto("about:blank")
    assert "Traceback" not in server.log.read_text()


def test_a_slow_download_freezes_nobody_and_a_lost_server_is_noticed(open_page, server):
    visitor = open_page(f"{server.url}/endless_app")
    visitor.press("Download slow file")
    visitor.page.get_by_text("Preparing slow file").wait_for()
    step = int(visitor.number("Step"))
    visitor.until(lambda: int(visitor.number("Step")) > step + 10)
    with visitor.page.expect_download() as arriving:
        server.log.with_name("go").touch()
    assert arriving.value.suggested_filename == "slow-file.bin"
    content = Path(arriving.value.path()).read_bytes()
    assert content == bytes(range(256)) * 20_000 == visitor.download("Download slow file")

    assert not visitor.page.locator("#lost").is_visible()
    server.process.kill()
    visitor.page.get_by_text("connection to the dashboard's server was lost").wait_for()
    assert visitor.page.locator("main").evaluate("main => main.inert")
    visitor.faults[:] = [fault for fault in visitor.faults if "[bokeh" not in fault]
