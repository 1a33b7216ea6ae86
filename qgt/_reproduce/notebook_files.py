"""Find the notebooks, run one on this Python, clean it for git, and turn it into a page."""

import contextlib
import json
import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import jupytext
import nbformat
import papermill
from nbconvert import HTMLExporter

from qgt._base.checks import InputError

_PACKAGE = Path(__file__).parent.parent
# Inside the package once installed, and beside it in a checkout.
FOLDER = (
    _PACKAGE / "notebooks" if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parent / "notebooks"
)
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"


def sources() -> list[Path]:
    return sorted(FOLDER.glob("[0-9][0-9]_*.py"))


def copy_to(folder: Path) -> None:
    """Copy the notebooks and their example files, writable, and never over an edited file."""
    files = [*FOLDER.glob("[0-9][0-9]_*.*"), *FOLDER.glob("examples/*.*")]
    targets = {folder / file.relative_to(FOLDER): file for file in files}
    for target, file in targets.items():
        if target.exists() and target.read_bytes() != file.read_bytes():
            raise InputError(
                f"{target} exists and differs, so nothing was copied. Choose another folder."
            )
    for target, file in targets.items():
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(file, target)


def settle_pair(notebook: Path) -> None:
    """Jupytext refuses a pair whose .ipynb is newer, as after a checkout, even if in step."""
    source = notebook.with_suffix(".py")
    if source.exists() and source.stat().st_mtime < notebook.stat().st_mtime and in_step(source):
        source.touch()


def in_step(source: Path) -> bool:
    pair = jupytext.read(source), jupytext.read(source.with_suffix(".ipynb"))
    one, other = (
        [(cell.cell_type, cell.source, cell.metadata.get("tags")) for cell in side.cells]
        for side in pair
    )
    return one == other


@contextlib.contextmanager
def own_kernel(environment: Mapping[str, str] | None = None) -> Iterator[None]:
    """Make `python3` mean this Python, ahead of any kernel that the user has registered."""
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder, "kernels", "python3", "kernel.json")
        spec.parent.mkdir(parents=True)
        command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        if environment:  # a headless run: leave the terminal to the progress bars
            command += ["--IPKernelApp.capture_fd_output=False", "--IPKernelApp.log_level=CRITICAL"]
        fields = {
            "argv": command,
            "display_name": "Python 3",
            "language": "python",
            "env": environment or {},
        }
        spec.write_text(json.dumps(fields))
        before = os.environ.get("JUPYTER_PATH", "")
        os.environ["JUPYTER_PATH"] = os.pathsep.join(filter(None, [folder, before]))
        try:
            yield
        finally:
            os.environ["JUPYTER_PATH"] = before


def execute(source: Path, folder: Path, parameters: Mapping[str, Any], timeout: int) -> Any:
    """Run a notebook in `folder`. Unlike papermill, this refuses a parameter that it lacks."""
    path = folder / f"{source.stem}.ipynb"
    notebook = jupytext.read(source)
    notebook.metadata["language_info"] = {"name": "python"}
    nbformat.write(notebook, path)
    if unknown := parameters.keys() - parameter_names(source):
        raise InputError(f"{source.name} has no parameter {', '.join(sorted(unknown))}.")
    options = {
        "kernel_name": "python3",
        "progress_bar": False,
        "request_save_on_cell_execute": False,
    }
    return papermill.execute_notebook(
        path, path, dict(parameters), cwd=folder, execution_timeout=timeout, **options
    )


def parameter_names(source: Path) -> set[str]:
    cells = [
        cell
        for cell in jupytext.read(source).cells
        if "parameters" in cell.metadata.get("tags", ())
    ]
    return {name for cell in cells for name in re.findall(r"(?m)^(\w+) = ", cell.source)}


def cleaned(source: Path, executed: Any) -> Any:
    """The source's cells with the run's outputs: no paths, times, widget state or changing ids."""
    notebook = jupytext.read(source)
    ran = [
        cell
        for cell in executed.cells
        if "injected-parameters" not in cell.metadata.get("tags", ())
    ]
    count = 0
    for index, (cell, result) in enumerate(zip(notebook.cells, ran, strict=True)):
        cell.id = f"cell-{index}"
        cell.metadata.pop("lines_to_next_cell", None)
        if cell.cell_type == "code":
            count += 1
            cell.execution_count = count
            cell.outputs = [output for output in result.outputs if output.get("name") != "stderr"]
            for output in cell.outputs:
                output.get("data", {}).pop(WIDGET_VIEW, None)
                if "execution_count" in output:
                    output.execution_count = count
    notebook.metadata.jupytext = {"formats": notebook.metadata.jupytext.formats}
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def write_pages(notebooks: Mapping[str, Any], folder: Path) -> None:
    """One HTML page for each notebook, all linked. The first is also the index."""
    folder.mkdir(parents=True, exist_ok=True)
    links = " · ".join(
        f'<a href="{name}.html">{name[3:].replace("_", " ")}</a>' for name in notebooks
    )
    exporter = HTMLExporter(exclude_input_prompt=True, exclude_output_prompt=True)
    for index, (name, notebook) in enumerate(notebooks.items()):
        described = nbformat.from_dict(notebook)
        for output in (output for cell in described.cells for output in cell.get("outputs", ())):
            if "image/png" in output.get("data", ()):
                output.metadata["image/png"] = {"alt": "A figure, described in the text around it"}
        page, _ = exporter.from_notebook_node(described, {"metadata": {"name": name}})
        page = re.sub(
            r'href="(\w+)\.ipynb"',
            lambda link: f'href="{link[1]}.html"' if link[1] in notebooks else "",
            page,
        )
        page = page.replace(
            "<main>", f'<nav style="padding:1em;font-family:sans-serif">{links}</nav><main>', 1
        )
        for target in (name, "index") if index == 0 else (name,):
            (folder / f"{target}.html").write_text(page, encoding="utf-8")
