import re
import subprocess
import sys
import tomllib
from pathlib import Path

import jupytext
import nbformat
import pytest

import qgt
from qgt._reproduce import cli, notebook_files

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
        if re.search(r"qgt\.explore\.|save_figure", cell.source):
            assert "image/png" in cell.outputs[-1].data


def make_notebook(folder, last_line):
    header = notebook_files.sources()[0].read_text().split("# %%")[0]
    body = (
        '# %% tags=["parameters"]\nseed = 0\n\n# %%\nfrom qgt.report import Run\nfrom qgt.tables import Table\n\n'
        'run = Run("test", "quick", seed, "results")\nrun.save_table("table", Table(["seed"], [[seed]]))\n'
        f"{last_line}\n"
        'run.conclude("")\n'
    )
    (folder / "00_test.py").write_text(header + body)
    return folder / "00_test.py"


@pytest.mark.parametrize(
    ("last_line", "succeeds"),
    [
        ('run.check("claim", "1", "2", agrees=False, unless=(True, "a reason"))', True),
        ('run.check("claim", "1", "2", agrees=False, unless=(False, "a reason"))', False),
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


def test_an_unknown_parameter_is_an_error(tmp_path):
    with pytest.raises(qgt.InputError, match="no parameter sead"):
        notebook_files.execute(make_notebook(tmp_path, ""), tmp_path, {"sead": 1}, 60)


def test_copied_notebooks_take_a_users_files_through_plain_papermill(tmp_path):
    assert cli.main(["notebooks", str(tmp_path)]) == 0
    (tmp_path / "mine.csv").write_text("pool,item\nA,x\nA,=1+1\nB,=1+1\nB,z\n")
    (tmp_path / "counts.txt").write_text("B;2\nA;1\n")
    command = [sys.executable, "-m", "papermill", "07_your_own_data.ipynb", "out.ipynb"]
    with notebook_files.own_kernel():
        options = ["-p", "design_path", "mine.csv", "-p", "counts_path", "counts.txt"]
        subprocess.run([*command, *options], cwd=tmp_path, check=True)
    rows = (tmp_path / "results" / "decoded_items.csv").read_text().splitlines()
    assert rows[1:] == ["x,proven clean,0", "'=1+1,proven defective,1", "z,proven defective,1"]


def test_copying_never_overwrites_an_edit(tmp_path, capsys):
    (tmp_path / "00_tour.py").write_text("mine")
    assert cli.main(["notebooks", str(tmp_path)]) == 2
    assert [file.read_text() for file in tmp_path.iterdir()] == [
        "mine"
    ] and "differs" in capsys.readouterr().err


def test_the_pins_cover_every_dependency_and_conda_uses_them():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = (ROOT / "requirements.txt").read_text().splitlines()[1:]
    pinned = {re.match(r"([\w.-]+)==", line)[1] for line in lines}
    needed = project["dependencies"] + [
        name for extra in project["optional-dependencies"].values() for name in extra
    ]
    assert {re.match(r"[\w-]+", name)[0] for name in needed} - pinned == {"qgt"}
    conda = (ROOT / "environment.yml").read_text()
    assert (
        "- -r requirements.txt" in conda
        and f"python{project['requires-python']}" in conda
        and "==" not in conda
    )
    assert project["version"] == qgt.__version__
