"""All but the exact decoder works without OR-Tools, and a failed set-up starts afresh."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    ("python", "system", "processor", "has_wheel"),
    [
        ("3.11", "linux", "x86_64", True),
        ("3.14", "darwin", "arm64", True),
        ("3.14", "win32", "AMD64", True),
        ("3.13", "win32", "ARM64", False),
        ("3.15", "linux", "x86_64", False),
    ],
)
def test_or_tools_is_required_just_where_it_has_wheels(python, system, processor, has_wheel):
    machine = {"python_version": python, "python_full_version": f"{python}.1"}
    machine |= {"sys_platform": system, "platform_machine": processor}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    for lines in project["dependencies"], (ROOT / "requirements.txt").read_text().splitlines():
        (line,) = [line for line in lines if line.startswith("ortools")]
        assert Requirement(line).marker.evaluate(machine) == has_wheel


WITHOUT = """
import sys, types
class Failing:
    def find_spec(self, name, *_):
        if name == "ortools":
            raise error
sys.meta_path.insert(0, Failing())
error = ModuleNotFoundError("No module named 'ortools'", name="ortools")
import qgt, qgt.report, qgt._reproduce.cli
design = qgt.Design.from_matrix([[1, 1], [0, 1]])
assert qgt.decode(design, [1, 0]).estimate.tolist() == [1, 0]
sys.modules["highspy"] = types.ModuleType("highspy")
for error in error, ImportError("undefined symbol: _Z3HighsLogOptions"), TypeError("old protobuf"):
    try:
        qgt.decode_exact(design, [1, 0])
    except ImportError as explained:
        print(explained)
"""


def test_the_exact_decoder_says_why_or_tools_cannot_load():
    output = subprocess.check_output([sys.executable, "-c", WITHOUT], text=True)
    missing, clash, broken = output.splitlines()
    assert "needs OR-Tools, which is not installed" in missing
    assert "clashes with highspy" in clash and "old protobuf" in broken


# Stands in for a Python, its environment and its pip. Its name says what it cannot install.
MOCK = r"""#!/usr/bin/env bash
name=NAME
echo "$name $*" >>"$LOG"
case "$*" in
  "-m venv --clear "*) rm -rf "$4" && mkdir -p "$4/bin" && cp "$0" "$4/bin/python" ;;
  *base_prefix*) echo "$name" ;;
  *tomllib*) exec "$REAL" "$@" ;;
  *"pip install"*--dry-run*) [ "$name" != no-wheel ] ;;
  *"pip install"*--no-deps* | *"pip install"*" -r "*) ;;
  *"pip install"*) [ "$name" != no-wheel ] && [ -z "$OFFLINE" ] ;;
esac
"""


@pytest.fixture
def reproduce(tmp_path):
    """Run a copy of the script. This gives its exit code, and what each Python was asked."""
    if not shutil.which("bash"):
        pytest.skip("needs bash")
    for name in "reproduce.sh", "pyproject.toml", "requirements.txt":
        shutil.copy(ROOT / name, tmp_path)

    def run(name, offline=""):
        python, log = tmp_path / name, tmp_path / "log"
        python.write_text(MOCK.replace("NAME", name))
        python.chmod(0o755)
        log.write_text("")
        settings = {"PYTHON": python, "LOG": log, "REAL": sys.executable, "OFFLINE": offline}
        command = [tmp_path / "reproduce.sh", "--paper"]
        result = subprocess.run(command, env=os.environ | settings, capture_output=True)
        return result.returncode, log.read_text()

    return run


def test_a_failed_set_up_starts_afresh_and_a_good_one_is_kept(reproduce):
    code, log = reproduce("one", offline="yes")
    assert code == 1 and "qgt reproduce" not in log
    for is_new in True, False:
        code, log = reproduce("one")
        assert code == 0 and "one -m qgt reproduce" in log
        assert ("-m venv" in log) == ("pip install" in log) == is_new


@pytest.mark.parametrize("offline", ["", "yes"])
def test_another_python_is_honoured(reproduce, offline):
    reproduce("one", offline)
    code, log = reproduce("two")
    assert code == 0 and "two -m venv" in log and "two -m qgt reproduce" in log


def test_the_rest_is_installed_where_or_tools_has_no_wheel(reproduce, tmp_path):
    code, log = reproduce("no-wheel")
    assert code == 0 and "--no-deps -e ." in log and "qgt reproduce" in log
    wanted = (tmp_path / ".venv" / "without-or-tools.txt").read_text().splitlines()
    names = {Requirement(line).name for line in wanted}
    assert {"numba", "papermill"} <= names and names.isdisjoint({"ortools", "qgt", "pytest"})


def test_conda_provides_what_a_reader_needs_and_no_developer_tool():
    *from_conda, from_pip = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert from_pip == {"pip": ["-e ."]}
    assert re.fullmatch(r"python=3\.1[1-4]", from_conda[0])  # Binder takes no range
    names = {re.split("[=<]", name)[0].removesuffix("-base") for name in from_conda}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = {Requirement(line).name for line in project["dependencies"]} | {"jupyterlab", "pytest"}
    assert needed - names == {"ortools"}
    assert names.isdisjoint({"mypy", "ruff", "playwright", "distributed"})
