"""explore.ipynb in JupyterLab on loopback. QGT_SCREENSHOTS may name a folder for pictures."""

import contextlib
import os
import re
import secrets
import socket
import subprocess
import sys
import time
from pathlib import Path

import nbformat
import psutil
import pytest

import qgt
from qgt._reproduce.notebook_files import FOLDER

playwright = pytest.importorskip("playwright.sync_api")
expect = playwright.expect
expect.set_options(timeout=90_000)


PICTURE = ".qgt-view svg[viewBox]"
ORDER = "decoder evolution tradeoff finite_length scheme wave beliefs noise".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return tmp_path_factory.mktemp("lab")


@pytest.fixture(scope="module")
def page(home, browser):
    """The notebook that a bare `qgt lab` opens on, after Run All."""
    token = secrets.token_hex()
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    command = [sys.executable, "-m", "qgt", "lab"]
    command += [
        "--no-browser",
        "--ip=127.0.0.1",
        "--port",
        str(port),
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
        "--ServerApp.port_retries=0",
    ]
    folders = {f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")}
    server = subprocess.Popen(command, env=os.environ | folders, cwd=home, start_new_session=True)
    try:
        for _ in range(1200):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                break
            assert server.poll() is None
            time.sleep(0.1)
        page = browser.new_page(viewport={"width": 1300, "height": 9000})  # so all cells are drawn
        page.set_default_timeout(90_000)
        page.goto(f"http://127.0.0.1:{port}/?token={token}")
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext"
            "?.session?.kernel?.connectionStatus == 'connected'"
        )
        page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
        expect(page.locator(PICTURE)).to_have_count(len(ORDER))
        yield page
        page.close()
    finally:
        started = psutil.Process(server.pid).children(recursive=True)
        server.terminate()  # only `qgt lab` itself, which has to end the others
        server.wait(60)
        _, left = psutil.wait_procs(started, timeout=30)
        running = [process for process in left if process.status() != psutil.STATUS_ZOMBIE]
        for process in running:
            process.kill()
        assert not running


@contextlib.contextmanager
def explorer(page, name):
    """An explorer's cell and its text. On leaving, its picture must have changed."""
    cell = page.locator(".jp-CodeCell").filter(has=page.locator(PICTURE)).nth(ORDER.index(name))
    picture = cell.locator(PICTURE)
    before = picture.inner_html()
    yield cell, cell.locator(".qgt-view .caption")
    assert picture.inner_html() != before
    # A screen of 768 pixels has about this much room below the bars of the browser and the lab.
    assert cell.locator(".jp-OutputArea").bounding_box()["height"] < 580
    expect(cell.locator(".jp-OutputArea-output", has_text="Traceback")).to_have_count(0)
    if folder := os.environ.get("QGT_SCREENSHOTS"):
        cell.screenshot(path=Path(folder, f"{name}.png"))


def slider(cell, label):
    return cell.locator(".widget-slider").filter(has_text=label)


def type_into(cell, label, value):
    readout = slider(cell, label).locator(".widget-readout")
    readout.fill(str(value))
    readout.press("Enter")


def test_the_lab_opens_on_every_explorer(page):
    expect(page.locator(".jp-Notebook h1")).to_contain_text("Explore")
    expect(page.locator(".jp-Dialog")).to_have_count(0)
    assert sorted(ORDER) == qgt.explore.__all__


def test_decoder(page):
    with explorer(page, "decoder") as (cell, text):
        expect(text).to_contain_text("Test c1 reads 3 and z4 ≤ 2, so z1 ≥ 1.")
        cell.get_by_label("use bundles").uncheck()
        expect(text).to_contain_text("stalls with 8 items undecided")
        cell.get_by_label("use bundles").check()
        cell.get_by_role("checkbox", name="x7 is defective").click()
        expect(cell.locator(".node", has_text="c4")).to_have_text("c40")
        cell.locator(".widget-play button").first.click()
        expect(text).to_contain_text("3 are proven defective, 5 proven clean and 0 undecided")


def test_evolution(page):
    with explorer(page, "evolution") as (cell, text):
        expect(text).to_contain_text("The threshold is 0.766%")
        slider(cell, "tests per item").locator(".noUi-handle").press("ArrowRight")
        expect(text).to_contain_text("The threshold is 0.762%")
        expect(text).to_contain_text("literally, gives 0.744%")


def test_tradeoff(page):
    with explorer(page, "tradeoff") as (cell, text):
        type_into(cell, "γ [%]", 3)
        expect(text).to_contain_text("Its rate is 14.286%")
        expect(text).to_contain_text("the lowest rate is 15.385%")


def test_scheme(page):
    with explorer(page, "scheme") as (cell, text):
        expect(text).to_contain_text("0.811%, about the same")
        for label, value in ("per bundle", 14), ("own tests", 2), ("mixed tests", 3):
            type_into(cell, label, value)
        expect(text).to_contain_text("1.011%, 25% above")
        expect(cell.locator(".pools")).to_contain_text("6 bundles and 56 single items each")


def test_wave(page):
    with explorer(page, "wave") as (cell, text):
        expect(text).to_contain_text("decoded")
        type_into(cell, "memory, w", 0)
        expect(text).to_contain_text("takes 5 tests per 100 items")
        expect(text).to_contain_text("stalled")


def test_finite_length(page):
    with explorer(page, "finite_length") as (cell, text):
        cell.get_by_label("trials").select_option(label="16384")
        expect(text).to_contain_text("Press Run")
        cell.get_by_role("button", name="Run", exact=True).click()
        expect(text).to_contain_text(re.compile(r"Running\. In (\d{3}|\d,\d{3}) trials"))
        cell.get_by_role("button", name="Stop", exact=True).click()
        expect(text).to_contain_text("Stopped.")
        trials, rate = re.search(
            r"([\d,]+) trials of.*rate is (\d\.\d+)", text.inner_text()
        ).groups()
        gamma = qgt.explore.finite_length(1).curve.gamma[4]
        expected = qgt.simulate(
            qgt.published.SCHEMES["q = 5"], 21_000, [gamma], int(trials.replace(",", "")), seed=1
        )
        assert rate == f"{expected.misdetection[0]:.4f}"


def test_beliefs(page):
    with explorer(page, "beliefs") as (cell, text):
        expect(text).to_contain_text("decoded")
        type_into(cell, "γ [%]", 1.2)
        expect(text).to_contain_text("stalled")


def test_noise(page):
    with explorer(page, "noise") as (cell, text):
        cell.get_by_label("kind of noise").select_option(label="miscounts")
        expect(text).to_contain_text("12% chance of a miscount")
        type_into(cell, "strength", 1)
        expect(text).to_contain_text("20% chance of a miscount")


def test_a_drag_redraws_before_the_mouse_is_released(page):
    with explorer(page, "evolution") as (cell, text):
        handle = slider(cell, "γ [%]").locator(".noUi-handle")
        handle.hover()
        box = handle.bounding_box()
        page.mouse.down()
        page.mouse.move(box["x"] + 150, box["y"], steps=3)
        expect(text).to_contain_text("stalled")
        page.mouse.up()


def test_after_saving_restarting_and_reopening_each_explorer_shows_its_picture(page, home):
    page.evaluate(
        """async () => {
            const notebook = window.jupyterapp.shell.currentWidget;
            await notebook.context.save();
            await notebook.sessionContext.restartKernel();
        }"""
    )
    page.on("dialog", lambda dialog: dialog.accept())
    page.reload()
    expect(page.locator(".jp-OutputArea img")).to_have_count(len(ORDER))
    expect(page.get_by_text("Error displaying widget")).to_have_count(0)
    saved, original = home / "qgt-notebooks" / "explore", FOLDER / "explore"
    assert saved.with_suffix(".py").read_bytes() == original.with_suffix(".py").read_bytes()
    headers = [nbformat.read(each.with_suffix(".ipynb"), 4).metadata for each in (saved, original)]
    assert headers[0] == headers[1]
