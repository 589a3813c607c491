"""A real `simsched play` process, and a real browser for it."""

import multiprocessing
import os
import runpy
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

_QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]


def chromium():
    names = (os.environ.get("SIMSCHED_CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    return next(filter(None, map(shutil.which, names)), None)


@contextmanager
def launched():
    if chromium() is None:
        pytest.skip("no browser: install Chromium, or set SIMSCHED_CHROMIUM to its path")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=chromium(), args=_QUIET, ignore_default_args=["--hide-scrollbars"]
        )


@contextmanager
def watched_page(browser, width=1366, height=768):
    """Fails if a script throws, a dialog opens, or anything is fetched from beyond this machine."""
    context = browser.new_context(viewport={"width": width, "height": height})
    page, faults = context.new_page(), []
    page.set_default_timeout(60_000)
    page.on("pageerror", faults.append)
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    page.on("request", lambda r: r.url.startswith(("http://127.0.0.1:", "file:", "data:")) or faults.append(r.url))
    yield page
    context.close()
    assert faults == []


@contextmanager
def served(folder, *arguments, port=0, env=None):
    """Gives the address. The server is killed at the end, with no chance to tidy up.

    Unless it needs an environment of its own, it is forked from a process that has done the slow imports once.
    """
    words = ["play", *map(str, arguments), "--port", str(port), "--no-browser"]
    with ExitStack() as stack:
        if env is None and "forkserver" in multiprocessing.get_all_start_methods():
            forks = multiprocessing.get_context("forkserver")
            forks.set_forkserver_preload(["simsched.api", "simsched.cli.main", "simsched.web.play.server"])
            ours, theirs = forks.Pipe(duplex=False)
            given = {"folder": folder, "words": words, "output": theirs}
            process = forks.Process(
                target=runpy.run_path, args=(str(Path(__file__).with_name("forked_server.py")), given)
            )
            process.start()
            theirs.close()
            stack.callback(process.join)
            output = stack.enter_context(open(stack.enter_context(ours).fileno(), closefd=False))
        else:
            command = [sys.executable, "-m", "simsched", *words]
            process = stack.enter_context(
                subprocess.Popen(command, cwd=folder, env=env, stdout=subprocess.PIPE, text=True)
            )
            output = process.stdout
        stack.callback(process.kill)
        announced = output.readline().split()
        assert announced, "the game did not start"
        yield announced[-1]


def visit(page, url):
    page.goto(url)
    page.wait_for_selector("body[data-turn]")


@contextmanager
def next_turn(page):
    turn = page.get_attribute("body", "data-turn")
    yield
    page.wait_for_selector(f'body[data-turn]:not([data-turn="{turn}"])')


def press(page, key):
    with next_turn(page):
        page.keyboard.press(key)


def finish(page, key="Enter"):
    while not page.is_visible("#ending"):
        press(page, key)
    page.wait_for_selector("#scores table")


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
