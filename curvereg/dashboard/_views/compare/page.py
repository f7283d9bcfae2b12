"""A result as one HTML file that holds all it needs, for the command line's --plot."""

from collections.abc import Callable
from dataclasses import replace
from html import escape

import holoviews as hv
from bokeh.embed import components
from bokeh.resources import Resources

from curvereg._tables.alignment import TableAlignment
from curvereg._tables.result import TableResult
from curvereg.dashboard._runtime.content import RESULT_CSS, summary_html, tag
from curvereg.dashboard._views.compare.report import report

_CSS = """
body { box-sizing: border-box; max-width: 1100px; margin: 0 auto; padding: 24px 16px; }
main { display: flex; flex-direction: column; gap: 16px; }
.cr-plots { display: grid; gap: 10px 20px;
  grid-template-columns: repeat(auto-fit, minmax(min(400px, 100%), 1fr)); }
.cr-plots > div { min-width: 0; }
"""


def result_page(found: TableResult | TableAlignment, title: str, word: Callable[[str], str]) -> str:
    """Write the words and the plots of the Compare view. `word` rewords each warning."""
    frame = report(found)
    frame = replace(frame, warnings=[word(warning) for warning in frame.warnings])
    script, plots = components([hv.render(figure, backend="bokeh") for figure in frame.figures])
    # Not `render_js`, which adds links to the scripts of Panel's widgets.
    sources = Resources(mode="inline", components=["bokeh"]).js_raw
    bokeh = "".join(f"<script>{source}</script>" for source in sources)
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<link rel="icon" href="data:,">
<style>{RESULT_CSS}{_CSS}</style>
{bokeh}
</head>
<body>
<main>
{tag("p", "caption", title)}
{summary_html(frame)}
<div class="cr-plots">{"".join(f"<div>{plot}</div>" for plot in plots)}</div>
</main>
{script}
</body>
</html>
"""
