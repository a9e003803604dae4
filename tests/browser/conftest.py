"""`make test-browser`: the command line in a process of its own, and its page in Chromium."""

import subprocess

import pytest
from playwright.sync_api import expect

from benchmarks._browser import chromium
from tests.support import COMMAND, ENVIRONMENT

expect.set_options(timeout=30_000)


@pytest.fixture(scope="session")
def browser():
    with chromium() as started:
        yield started


@pytest.fixture
def page(browser):
    """A script error, or a request to anywhere but loopback, fails the test."""
    page, troubles = browser.new_page(viewport={"width": 1440, "height": 860}), []
    page.on("pageerror", lambda error: troubles.append(error))
    page.on("request", lambda r: r.url.startswith("http://127.0.0.1:") or troubles.append(r.url))
    yield page
    page.close()
    assert troubles == []


@pytest.fixture
def launch(tmp_path):
    """Start a command with --view; returns the process, with the printed `address`."""
    processes = []

    def start(*arguments):
        command = [*COMMAND, *map(str, arguments), "--view", "--port", "0"]
        process = subprocess.Popen(
            command,
            cwd=tmp_path,
            env=ENVIRONMENT,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        processes.append(process)
        process.address = next(line.split()[-1] for line in process.stderr if "http://127.0.0.1:" in line)
        return process

    yield start
    for process in processes:
        process.kill()
        process.communicate()
