import os
import platform
import re
import signal
import subprocess
import sys
import time
import tomllib
from pathlib import Path

import jupytext
import nbformat
import psutil
import pytest

import qgt
from qgt._reproduce import cli, notebook_files, report_file, runner

ROOT = Path(__file__).parents[2]


@pytest.mark.parametrize("source", notebook_files.sources(), ids=lambda path: path.stem)
def test_committed_notebooks_are_executed_in_step_small_and_clean(source):
    text = source.with_suffix(".ipynb").read_text(encoding="utf-8")
    notebook = nbformat.reads(text, 4)
    assert [cell.source for cell in notebook.cells] == [
        cell.source for cell in jupytext.read(source).cells
    ]
    assert len(text) < 700_000
    assert not re.search(
        r"papermill\"|widget-view|site-packages|\"/(tmp|home|root)|ipykernel_", text
    )
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        assert cell.execution_count and all(
            output.output_type != "error" for output in cell.outputs
        )
        if "alt" in cell.metadata or "qgt.explore." in cell.source:
            assert "image/png" in cell.outputs[-1].data


@pytest.mark.parametrize("source", notebook_files.sources(), ids=lambda path: path.stem)
def test_a_notebook_is_narrow_and_says_what_to_see_in_each_figure(source):
    cells = nbformat.read(source.with_suffix(".ipynb"), 4).cells
    for cell, following in zip(cells, [*cells[1:], None], strict=True):
        if cell.cell_type == "code":
            assert max(map(len, cell.source.splitlines())) <= 80
        if any("image/png" in output.get("data", ()) for output in cell.get("outputs", ())):
            assert cell.metadata.alt and following.cell_type == "markdown"
            assert not following.source.startswith("#")


def prose(source):
    return [cell.source for cell in jupytext.read(source).cells if cell.cell_type == "markdown"]


@pytest.mark.parametrize("source", notebook_files.sources(), ids=lambda path: path.stem)
def test_a_link_leads_to_a_notebook_and_a_citation_to_its_reference(source):
    listed = " ".join(prose(source.with_name("references.py")))
    for text, target in re.findall(r"\[([^][]+)\]\((\S+?)\)", " ".join(prose(source))):
        if not target.startswith("https://"):
            assert re.fullmatch(r"\w+\.ipynb", target) and source.with_name(target).exists()
        if target == "references.ipynb" and (cited := re.match(r"(?s)(\w+).*(\d{4})", text)):
            assert re.search(rf"\*\*{cited[1]}[^*]* \({cited[2]}\)", listed)


@pytest.mark.parametrize("source", notebook_files.sources(), ids=lambda path: path.stem)
def test_a_lesson_opens_with_its_question_and_answers_every_other(source):
    first, *rest = prose(source)
    assert "**Finding" not in first
    assert "> **The question.**" in first or not source.stem[0].isdigit()
    for cell in rest:
        asked = re.findall(r"\*\*(?:Question|Try)\b", cell)
        answers = re.findall(
            r"(?s)\n\n<details><summary>Answer</summary>\n\n.+?\n\n</details>", cell
        )
        assert len(asked) == len(answers), cell


def make_notebook(folder, last_line, parameters="seed = 0"):
    header = notebook_files.sources()[0].read_text(encoding="utf-8").split("# %%")[0]
    body = f"""# %% tags=["parameters"]
{parameters}

# %%
from qgt.report import Run
from qgt.tables import Table

run = Run("test", "quick", seed, "results")
run.save_table("table", Table(["seed"], [[seed]]))
{last_line}
run.conclude("")
"""
    (folder / "00_test.py").write_text(header + body, encoding="utf-8")
    return folder / "00_test.py"


def start(source, out, **environment):
    code = f"""
import signal, sys, pathlib
from qgt._reproduce import cli, notebook_files
signal.signal(signal.SIGINT, signal.default_int_handler)
notebook_files.sources = lambda: [pathlib.Path({str(source)!r})]
sys.exit(cli.main(["reproduce", "--quick", "--out", {str(out)!r}]))
"""
    command = [sys.executable, "-c", code]
    return subprocess.Popen(command, env=os.environ | environment, stdout=subprocess.PIPE)


@pytest.mark.parametrize(
    ("last_line", "succeeds"),
    [
        ('run.check("claim", "1", "2", agrees=False, unless=(True, "a reason"))', True),
        ('run.claim("claim", "2", holds=False)', False),
        ("1 / 0", False),
    ],
)
def test_figures_change_only_when_everything_succeeds(
    tmp_path, monkeypatch, capsys, last_line, succeeds
):
    (out := tmp_path / "out").mkdir()
    (out / "table.csv").write_text("earlier")
    source = make_notebook(tmp_path, last_line)
    monkeypatch.setattr(notebook_files, "sources", lambda: [source])
    assert cli.main(["reproduce", "--quick", "--seed", "7", "--out", str(out)]) == (
        0 if succeeds else 1
    )
    assert (out / "table.csv").read_text().split() == (["seed", "7"] if succeeds else ["earlier"])
    assert (out / "html" / "index.html").exists() == succeeds
    report = (out / ("report.md" if succeeds else "report-failed.md")).read_text(encoding="utf-8")
    assert (
        report in capsys.readouterr().out
        and ("| fails |" not in report) == succeeds
        and "numba" in report
    )


def test_a_run_of_some_notebooks_keeps_the_verdicts_of_the_others(tmp_path, monkeypatch):
    ours = make_notebook(tmp_path, 'run.check("new", "1", "1", agrees=True)')
    monkeypatch.setattr(notebook_files, "sources", lambda: [ours, tmp_path / "05_other.py"])
    old = report_file.section([["old", "1", "1", "agrees"]], "default", 1)
    earlier = dict.fromkeys(["00_test", "05_other", "06_removed"], old)
    (tmp_path / "report.md").write_text(report_file.text(earlier), encoding="utf-8")
    assert runner.reproduce([ours], tmp_path, "quick", 7)
    now = report_file.read_sections(tmp_path / "report.md")
    assert list(now) == ["00_test", "05_other"] and now["05_other"] == old
    assert "| new |" in now["00_test"] and "Seed: 7." in now["00_test"]
    assert platform.python_version() not in now["00_test"]


@pytest.mark.parametrize("misspelt", ["efort", "Effort", "sheduler"])
def test_a_notebook_that_misspells_a_setting_is_refused(tmp_path, monkeypatch, capsys, misspelt):
    source = make_notebook(tmp_path, "", f'seed = 0\n{misspelt} = ""')
    monkeypatch.setattr(notebook_files, "sources", lambda: [source])
    assert cli.main(["reproduce", "--quick", "--out", str(tmp_path / "out")]) == 2
    assert misspelt in capsys.readouterr().err


def test_plain_papermill_stops_at_a_misspelt_parameter(tmp_path):
    notebook_files.copy_to(tmp_path)
    command = [sys.executable, "-m", "papermill", "02_fig2.ipynb", "out.ipynb", "-p", "sead", "3"]
    with notebook_files.own_kernel():
        ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode and "no parameter sead, but it has seed" in ran.stderr


def test_a_run_is_published_whatever_the_encoding_of_its_output(tmp_path):
    source = make_notebook(tmp_path, 'run.check("γ", "1", "1", agrees=True)')
    process = start(source, tmp_path / "out", PYTHONIOENCODING="cp1252")
    assert b"agrees" in process.communicate(timeout=120)[0] and process.returncode == 0
    assert "γ" in (tmp_path / "out" / "report.md").read_text(encoding="utf-8")
    assert (tmp_path / "out" / "table.csv").read_bytes() == b"seed\r\n1\r\n"


def test_only_a_real_failure_prints_a_traceback(tmp_path, capfd):
    """ipykernel's own error on leaving is a race, so this notebook raises one there for certain."""
    on_leaving = "import atexit, os; atexit.register(os.write, 2, b'Traceback on leaving')"
    assert runner.reproduce([make_notebook(tmp_path, on_leaving)], tmp_path / "out", "quick", 1)
    assert "Traceback" not in "".join(capfd.readouterr())
    assert not runner.reproduce([make_notebook(tmp_path, "1 / 0")], tmp_path / "out", "quick", 1)
    printed = capfd.readouterr().out
    assert "Traceback" in printed and "ZeroDivisionError" in printed


def test_ctrl_c_leaves_no_kernel_and_no_figure(tmp_path):
    started = tmp_path / "started"
    source = make_notebook(tmp_path, f"open({str(started)!r}, 'w')\nwhile True: pass")
    process = start(source, tmp_path / "out")
    while not started.exists() and process.poll() is None:
        time.sleep(0.1)
    (kernel,) = psutil.Process(process.pid).children()
    process.send_signal(signal.SIGINT)
    process.communicate(timeout=60)
    assert process.returncode == 130 and not kernel.is_running()
    assert not list((tmp_path / "out").iterdir())


def test_copied_notebooks_take_a_users_files_through_plain_papermill(tmp_path):
    assert cli.main(["notebooks", str(tmp_path)]) == 0
    (tmp_path / "mine.csv").write_text("pool,item\nA,x\nA,=1+1\nB,=1+1\nB,z\n")
    (tmp_path / "counts.txt").write_text("B;2\nA;1\n")
    command = [sys.executable, "-m", "papermill", "07_your_own_data.ipynb", "out.ipynb"]
    with notebook_files.own_kernel():
        options = ["-p", "design_path", "mine.csv", "-p", "counts_path", "counts.txt"]
        options += ["-p", "effort", "quick"]
        subprocess.run([*command, *options], cwd=tmp_path, check=True)
    rows = (tmp_path / "results" / "decoded_items.csv").read_text().splitlines()
    assert rows[1:] == ["x,proven clean,0", "'=1+1,proven defective,1", "z,proven defective,1"]


def test_copying_never_overwrites_an_edit(tmp_path, capsys):
    (tmp_path / "00_tour.py").write_text("mine")
    assert cli.main(["notebooks", str(tmp_path)]) == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == [
        "mine"
    ] and "differs" in capsys.readouterr().err


def test_the_pins_cover_every_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "requirements.txt").read_text().splitlines()[1:]
    pinned = {re.match(r"([\w.-]+)==", line)[1] for line in lines}
    needed = project["dependencies"] + [
        name for extra in project["optional-dependencies"].values() for name in extra
    ]
    assert {re.match(r"[\w-]+", name)[0] for name in needed} - pinned == {"qgt"}
    assert project["version"] == qgt.__version__


def test_execute_refuses_a_parameter_that_the_notebook_lacks(tmp_path):
    with pytest.raises(qgt.InputError, match="no parameter sead"):
        notebook_files.execute(make_notebook(tmp_path, ""), tmp_path, {"sead": 3}, timeout=60)


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ("--port 9999", "--port=9999"),
        ("--no-browser mine --ip ::1", "--no-browser mine --ip=::1"),
        ("--port=9999 mine --LabApp.news_url None", "--port=9999 mine --LabApp.news_url=None"),
    ],
)
def test_the_value_of_a_lab_option_is_no_folder(typed, read):
    assert cli._with_values_joined(["lab", *typed.split()]) == ["lab", *read.split()]


def test_git_for_windows_checks_out_the_same_bytes(tmp_path):
    names = ["reproduce.sh", ".ci/run", "tests/released/frozen/63c2c26/pairs.csv", "qgt/designs.py"]
    if subprocess.run(["git", "-C", ROOT, "rev-parse"], capture_output=True).returncode:
        pytest.skip("needs a git clone")
    for setting in "true", "false":
        git = ["git", "-C", ROOT, "-c", f"core.autocrlf={setting}", "checkout-index"]
        subprocess.run([*git, f"--prefix={tmp_path / setting}/", *names], check=True)
    for name in names:
        assert (tmp_path / "true" / name).read_bytes() == (tmp_path / "false" / name).read_bytes()
