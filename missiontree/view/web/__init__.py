"""The browser view: a small HTTP server beside the run, and the page in `static/`."""
