import io
import subprocess
import tarfile
from pathlib import Path

import pytest

RELEASE = "63c2c26"


@pytest.fixture(scope="session")
def release(tmp_path_factory):
    """A folder with the files of the released commit."""
    command = ["git", "-C", Path(__file__).parents[2], "archive", RELEASE]
    archive = subprocess.run(command, capture_output=True)
    if archive.returncode:
        pytest.skip(f"needs a git clone that has commit {RELEASE}")
    folder = tmp_path_factory.mktemp("release")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return folder
