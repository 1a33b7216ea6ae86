"""The explorers in JupyterLab on loopback, in headless Chromium. QGT_SCREENSHOTS names a folder for pictures."""

import contextlib
import os
import re
import secrets
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import pytest

import qgt

playwright = pytest.importorskip("playwright.sync_api")
BROWSER = os.environ.get("QGT_BROWSER") or next(
    filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None
)
pytestmark = pytest.mark.skipif(
    not BROWSER, reason="no Chromium on PATH; install it, or set QGT_BROWSER"
)
expect = playwright.expect
expect.set_options(timeout=90_000)


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Opens a notebook of the server that `qgt lab` starts."""
    home, token = tmp_path_factory.mktemp("lab"), secrets.token_hex()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [
        sys.executable,
        "-m",
        "qgt",
        "lab",
        home / "notebooks",
        "--no-browser",
        "--ip=127.0.0.1",
    ]
    command += [
        f"--port={port}",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
    ]
    command += [
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    ]
    command += ["--LabApp.extension_manager=readonly", "--ServerApp.port_retries=0"]
    folders = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    server = subprocess.Popen(command, env=os.environ | folders, start_new_session=True)
    try:
        for _ in range(1200):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            assert server.poll() is None
            time.sleep(0.1)
        with playwright.sync_playwright() as driver:
            browser = driver.chromium.launch(
                executable_path=BROWSER, args=["--disable-gpu", "--disable-quic"]
            )
            page = browser.new_page(viewport={"width": 1300, "height": 1000})
            page.set_default_timeout(90_000)
            page.on("dialog", lambda dialog: dialog.accept())

            def visit(path):
                page.goto(f"http://127.0.0.1:{port}/{path}?token={token}&reset")
                return page

            yield home / "notebooks", visit
    finally:
        os.killpg(server.pid, signal.SIGTERM)
        server.wait()


@contextlib.contextmanager
def explorer(lab, name):
    """The page and the explorer's text. On leaving, its picture must have changed."""
    folder, visit = lab
    notebook = nbformat.v4.new_notebook(
        cells=[nbformat.v4.new_code_cell(f"import qgt\nqgt.explore.{name}()")]
    )
    notebook.metadata.kernelspec = {
        "name": "python3",
        "display_name": "Python 3",
        "language": "python",
    }
    nbformat.write(notebook, folder / f"{name}.ipynb")
    page = visit(f"lab/workspaces/{name}/tree/{name}.ipynb")
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.connectionStatus == 'connected'"
    )
    page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
    picture = page.locator("img.widget-image")
    expect(picture).to_have_attribute("src", re.compile("blob:"))
    before = picture.screenshot()
    yield page, page.locator(".qgt-text")
    assert picture.screenshot() != before
    expect(page.locator(".jp-OutputArea-output")).to_have_count(
        1
    )  # so no traceback, and no second figure
    if folder := os.environ.get("QGT_SCREENSHOTS"):
        page.locator(".jp-CodeCell").first.screenshot(path=Path(folder, f"{name}.png"))


def slider(page, label):
    return page.locator(".widget-slider").filter(has=page.get_by_text(label, exact=True))


def type_into(page, label, value):
    readout = slider(page, label).locator(".widget-readout")
    readout.fill(str(value))
    readout.press("Enter")


def test_the_lab_opens_on_the_tour(lab):
    page = lab[1]("")
    expect(page.locator(".jp-Notebook h1")).to_contain_text("A tour of quantitative group testing")
    expect(page.locator(".jp-Dialog")).to_have_count(0)


def test_decoder(lab):
    with explorer(lab, "decoder") as (page, text):
        expect(text).to_contain_text("1 are proven defective, 7 proven clean")
        for item in ("x2", "x5"):
            page.get_by_role("button", name=item).click()
        expect(text).to_contain_text(
            "Iteration 1. Of 8 items, 2 are proven defective, 4 proven clean and 2 undecided"
        )
        type_into(page, "iteration", 0)
        expect(text).to_contain_text("8 undecided")
        page.locator(".widget-play button").first.click()
        expect(text).to_contain_text(
            "Iteration 2. Of 8 items, 3 are proven defective, 5 proven clean"
        )


def test_evolution(lab):
    with explorer(lab, "evolution") as (page, text):
        expect(text).to_contain_text("exact: γ_th = 0.766%")
        slider(page, "dv").locator(".noUi-handle").press("ArrowRight")
        expect(text).to_contain_text("exact: γ_th = 0.762%")
        expect(text).to_contain_text("paper: γ_th = 0.744%")


def test_tradeoff(lab):
    with explorer(lab, "tradeoff") as (page, text):
        type_into(page, "γ [%]", 3)
        expect(text).to_contain_text("Ω_th = 14.286%")
        expect(text).to_contain_text("Without bundles: 15.385%")


def test_wave(lab):
    with explorer(lab, "wave") as (page, text):
        expect(text).to_contain_text("decoded")
        type_into(page, "memory", 0)
        expect(text).to_contain_text("With the loss at the ends, Ω = 5.00%")
        expect(text).to_contain_text("stalled")


def test_finite_length(lab):
    with explorer(lab, "finite_length") as (page, text):
        page.get_by_label("trials").select_option(label="16384")
        expect(text).to_contain_text("Press Run")
        page.get_by_role("button", name="Run", exact=True).click()
        expect(text).to_contain_text(re.compile(r"Running\. (\d{3}|\d,\d{3}) trials"))
        page.get_by_role("button", name="Stop", exact=True).click()
        expect(text).to_contain_text("Stopped.")
        trials, rate = re.search(
            r"([\d,]+) trials a point.*rate is (\d\.\d+)", text.inner_text()
        ).groups()
        gamma = qgt.explore.finite_length().curve.gamma[4]
        expected = qgt.simulate(
            qgt.published.SCHEMES["q = 5"], 21_000, [gamma], int(trials.replace(",", ""))
        )
        assert rate == f"{expected.misdetection[0]:.4f}"
