"""What every view runs on: the base class, jobs, links, uploads and the page."""
