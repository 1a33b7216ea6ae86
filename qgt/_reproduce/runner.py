"""Run the notebooks, and publish their figures only if all of them succeed."""

import json
import platform
import shutil
import tempfile
import time
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import nbformat
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from papermill import PapermillExecutionError

from qgt._base.progress import TO_TERMINAL
from qgt._base.tables import Table
from qgt._formats.writing import replacing
from qgt._reproduce import notebook_files
from qgt._reproduce.report import COLUMNS, FAILS

PAPER_NOTEBOOKS = 4  # the tour, Table I, Fig. 2 and Fig. 3 come first
CELL_TIMEOUT = {"quick": 1800, "default": 3 * 3600, "full": 48 * 3600}


def reproduce(
    sources: Sequence[Path],
    out: Path,
    effort: str,
    seed: int,
    scheduler: str = "",
    update_notebooks: bool = False,
) -> bool:
    """True if every notebook ran and no check failed. Only then does `out` change."""
    out.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(
        dir=out
    ).close()  # find out now, not after the run, that it cannot be written
    store = str(out.absolute() / "simulations.sqlite") if effort == "full" else ""
    settings = {"effort": effort, "seed": seed, "store": store, "scheduler": scheduler}
    executed: dict[str, Any] = {}
    verdicts: list[list[str]] = []
    with tempfile.TemporaryDirectory() as scratch, notebook_files.own_kernel({TO_TERMINAL: "1"}):
        folder, results = Path(scratch), Path(scratch, "results")
        notebook_files.copy_to(folder)
        results.mkdir()
        for number, source in enumerate(sources, 1):
            print(f"[{number}/{len(sources)}] {source.stem}", flush=True)
            started, accepted = time.monotonic(), notebook_files.parameter_names(source)
            parameters = {name: value for name, value in settings.items() if name in accepted}
            try:
                notebook = notebook_files.execute(source, folder, parameters, CELL_TIMEOUT[effort])
            except (PapermillExecutionError, CellTimeoutError, DeadKernelError) as error:
                print(error)
                verdicts.append(
                    [
                        source.stem,
                        "",
                        f"raised {getattr(error, 'ename', type(error).__name__)}",
                        FAILS,
                    ]
                )
                break
            executed[source.stem] = notebook_files.cleaned(source, notebook)
            for file in results.glob("*.verdicts.json"):
                verdicts += json.loads(file.read_text())
                file.unlink()
            print(f"      done in {time.monotonic() - started:.0f} s", flush=True)

        failures = sum(verdict == FAILS for *_, verdict in verdicts)
        report = _report(verdicts, failures, effort, seed)
        print(f"\n{report}")
        if failures:
            (out / "report-failed.md").write_text(report, encoding="utf-8")
            print(
                f"The figures in {out} are as they were. This report is in report-failed.md there."
            )
            return False
        (results / "report.md").write_text(report, encoding="utf-8")
        notebook_files.write_pages(executed, results / "html")
        for file in results.rglob("*.*"):
            with replacing(out / file.relative_to(results)) as target, file.open("rb") as content:
                shutil.copyfileobj(content, target)
    (out / "report-failed.md").unlink(missing_ok=True)
    if update_notebooks:
        for source in sources:
            nbformat.write(executed[source.stem], source.with_suffix(".ipynb"))
            notebook_files.settle_pair(source.with_suffix(".ipynb"))
    print(f"The figures are in {out}, and the notebooks as pages in {out / 'html' / 'index.html'}.")
    return True


def _report(verdicts: list[list[str]], failures: int, effort: str, seed: int) -> str:
    versions = ", ".join(
        f"{name} {metadata.version(name)}"
        for name in ("qgt", "numpy", "scipy", "numba", "matplotlib")
    )
    return (
        f"# Reproduction report\n\n{Table(COLUMNS, verdicts).to_markdown()}\n"
        f"Checks: {len(verdicts)}. Failed: {failures}. "
        "docs/differences.md gives the reasons for the differences.\n\n"
        f"Effort: {effort}. Seed of every notebook: {seed}. "
        f"Python {platform.python_version()}, {versions}.\n"
    )
