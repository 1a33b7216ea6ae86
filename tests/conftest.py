import functools
import io
import os
import shutil
import signal
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The first example of a test may compile a kernel, so there is no deadline.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    names = "chromium", "chromium-browser", "google-chrome"
    path = os.environ.get("QGT_BROWSER") or next(filter(None, map(shutil.which, names)), None)
    if not path:
        pytest.skip("no Chromium on PATH; install it, or set QGT_BROWSER")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])


@pytest.fixture
def interrupted():
    """A function that runs a program, presses Ctrl-C after its first line, and gives its stderr."""

    def run(code):
        as_in_a_terminal = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([sys.executable, "-c", as_in_a_terminal + code], **pipes) as process:
            try:
                process.stdout.readline()
                time.sleep(1)
                process.send_signal(signal.SIGINT)
                errors = process.communicate(timeout=60)[1]
                assert errors, f"It ended in silence, with the exit code {process.returncode}."
                return errors
            finally:
                process.kill()

    return run


@pytest.fixture(scope="session")
def files_of(tmp_path_factory):
    """A function that gives a folder with the files of a released commit."""

    @functools.cache
    def extract(commit):
        command = ["git", "-C", Path(__file__).parents[1], "archive", commit]
        archive = subprocess.run(command, capture_output=True)
        if archive.returncode:
            pytest.skip(f"needs a git clone that has commit {commit}")
        folder = tmp_path_factory.mktemp("release")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
        return folder

    return extract
