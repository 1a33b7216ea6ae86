"""One notebook's run: its size, its seed, its files and its verdicts."""

import difflib
import itertools
import json
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from IPython.core.getipython import get_ipython
from IPython.display import Markdown
from pandas import DataFrame, concat

from qgt._core.checks import InputError, one_of, seed_number
from qgt._simulation.curves import Curve
from qgt._simulation.simulate import simulate
from qgt._simulation.tables import Table

T = TypeVar("T")
EFFORTS = ("quick", "default", "full")
AGREES, UNPUBLISHED, FAILS = "agrees", "nothing published", "fails"
DIFFERS, UNEXPLAINED = "differs, and we know why", "differs, and we do not know why"
FINDINGS = "## What we found"
DECIMALS = 12  # a tiny share is a difference of large ones, whose last bits vary by processor
COLUMNS = ["result", "published", "ours", "verdict"]


class Run:
    """What a notebook uses to size its simulations, save its figures, and record its verdicts.

    Args:
        name: Names the file of verdicts.
        effort: "quick", "default" or "full".
        seed: The seed of every simulation.
        out: The folder to save in.
        store: A file that keeps the raw counts, or "".
        scheduler: The address of a Dask scheduler, or "".

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     Run("mine", "quick", seed=1, out=folder).pick(quick=10, default=1000)
        10
    """

    def __init__(
        self, name: str, effort: str, seed: int, out: str, store: str = "", scheduler: str = ""
    ) -> None:
        _check_injected_parameters()
        self.name, self.effort = name, one_of("effort", effort, EFFORTS)
        self.seed = seed_number(seed)
        self.out, self.store, self.client = Path(out), store or None, None
        self.out.mkdir(parents=True, exist_ok=True)
        self.verdicts: list[list[str]] = []
        if scheduler:
            from distributed import Client  # an optional extra

            self.client = Client(scheduler, set_as_default=False)

    def pick(self, *, quick: T, default: T, full: T | None = None) -> T:
        """The value for this run's effort. Without `full`, a full run takes the default."""
        if self.effort == "full" and full is not None:
            return full
        return quick if self.effort == "quick" else default

    def simulate(
        self, source: Any, n: int | None, gammas: Any, trials: int, **options: Any
    ) -> Curve:
        """`qgt.simulate` with this run's seed, store and cluster."""
        return simulate(
            source, n, gammas, trials, self.seed, store=self.store, executor=self.client, **options
        )

    def save_figure(
        self, name: str, figure: Any, numbers: Table | DataFrame | Mapping[str, Curve]
    ) -> Any:
        """Write the PNG, the PDF, and the numbers as CSV. Returns the figure."""
        if isinstance(numbers, Mapping):
            tables = {label: curve.table().to_frame() for label, curve in numbers.items()}
            numbers = concat(tables, names=["curve"]).round(DECIMALS).reset_index("curve")
        self.save_text(f"{name}.csv", as_table(numbers).to_csv())
        figure.savefig(self.out / f"{name}.png", dpi=200, metadata={"Software": None})
        undated = dict.fromkeys(("CreationDate", "Creator", "Producer"))
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
            figure.savefig(self.out / f"{name}.pdf", metadata=undated)
        return figure

    def save_table(self, name: str, table: Table | DataFrame) -> Table:
        """Write the CSV, the Markdown and the LaTeX. Returns the table."""
        table = as_table(table)
        self.save_text(f"{name}.csv", table.to_csv())
        self.save_text(f"{name}.md", table.to_markdown())
        self.save_text(f"{name}.tex", table.to_latex())
        return table

    def save_text(self, file_name: str, text: str) -> None:
        """Write UTF-8, with the same line ends on every system."""
        (self.out / file_name).write_bytes(text.encode())

    def check(
        self,
        result: str,
        published: str,
        ours: str,
        *,
        agrees: bool,
        unless: tuple[bool, str] = (False, ""),
        on_record: bool = False,
    ) -> None:
        """Compare a result with the paper. The check fails unless one of three things holds.

        Args:
            result: What is compared.
            published: The paper's value.
            ours: Our value.
            agrees: Whether the two match.
            unless: Whether a known reason to differ holds in this run, and the reason.
            on_record: Whether this is a difference without a known reason that is documented,
                and still has the documented size.
        """
        explained, reason = unless
        if agrees:
            verdict = AGREES
        elif explained:
            verdict = f"{DIFFERS}: {reason}"
        else:
            verdict = UNEXPLAINED if on_record else FAILS
        self.verdicts.append([result, published, ours, verdict])

    def claim(self, claim: str, measured: str, *, holds: bool) -> None:
        """Test a claim of our own, for which nothing is published. It fails unless it `holds`."""
        self.verdicts.append([claim, "", measured, UNPUBLISHED if holds else FAILS])

    def conclude(self, findings: str) -> Markdown:
        """Save the verdicts for the report. Returns the findings, with the verdicts below."""
        self.save_text(f"{self.name}.verdicts.json", json.dumps(self.verdicts))
        if self.client:
            self.client.close()
        if not self.verdicts:
            return Markdown(findings.strip())
        failures = count(FAILS, self.verdicts)
        title = f"Checks for the report: {len(self.verdicts)}. Failed: {failures}."
        table = Table(COLUMNS, self.verdicts).to_markdown()
        opening = "<details open>" if failures else "<details>"
        folded = f"{opening}<summary>{title}</summary>\n\n{table}\n</details>"
        return Markdown(f"{findings.strip()}\n\n{folded}")

    def found(self, *paragraphs: str) -> Markdown:
        """`conclude`, with these paragraphs under the heading "What we found"."""
        return self.conclude("\n\n".join([FINDINGS, *filter(None, paragraphs)]))


def count(verdict: str, rows: Iterable[list[str]]) -> int:
    """The number of rows of the report that have this verdict."""
    return sum(row[-1] == verdict for row in rows)


def as_table(table: Table | DataFrame) -> Table:
    return table if isinstance(table, Table) else Table(list(table), table.itertuples(index=False))


def assigned_names(cell: str) -> list[str]:
    return re.findall(r"(?m)^(\w+) *(?::[^=\n]+)?=", cell)


def refuse_misspellings(given: Collection[str], known: Collection[str], notebook: str) -> None:
    """A parameter that is nearly one of the notebook's would leave that at its default."""
    for name in sorted({*given} - {*known}):
        for near in sorted({*known} - {*given}):
            if difflib.SequenceMatcher(None, name.lower(), near.lower()).ratio() > 0.65:
                raise InputError(f"{notebook} has no parameter {name}, but it has {near}.")


def _check_injected_parameters() -> None:
    """papermill runs its values as a cell after the notebook's own, and only warns of a stray."""
    shell = get_ipython()
    cells = shell.user_ns.get("In", []) if shell else []
    for own, injected in itertools.pairwise(cells):
        if injected.startswith("# Parameters\n"):
            refuse_misspellings(assigned_names(injected), assigned_names(own), "This notebook")
