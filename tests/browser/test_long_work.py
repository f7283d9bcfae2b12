from pathlib import Path

from driving import dashboard_server


def test_work_stops_on_a_change_a_cancel_another_tab_and_leaving(open_page, tmp_path):
    with dashboard_server(tmp_path, Path(__file__).with_name("endless_app.py")) as server:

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
