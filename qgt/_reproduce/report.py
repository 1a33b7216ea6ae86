"""What a notebook uses to size its runs, save its figures, and record its verdicts."""

import json
from pathlib import Path
from typing import Any, TypeVar

import matplotlib
from IPython.display import Markdown

from qgt._base.checks import one_of, whole_number
from qgt._base.tables import Table
from qgt._simulation.curves import Curve
from qgt._simulation.simulate import simulate

T = TypeVar("T")
EFFORTS = ("quick", "default", "full")
AGREES, DIFFERS, FAILS = "agrees", "differs for a documented reason", "fails"
COLUMNS = ["result", "published", "ours", "verdict"]


class Run:
    """One notebook's run. `store` is a store's path and `scheduler` a Dask address; both may be empty."""

    def __init__(
        self, name: str, effort: str, seed: int, out: str, store: str = "", scheduler: str = ""
    ) -> None:
        self.name, self.effort, self.seed = (
            name,
            one_of("effort", effort, EFFORTS),
            whole_number("seed", seed, 0),
        )
        self.out, self.store, self.client = Path(out), store or None, None
        self.out.mkdir(parents=True, exist_ok=True)
        self.verdicts: list[list[str]] = []
        if scheduler:
            from distributed import Client  # an optional extra

            self.client = Client(scheduler, set_as_default=False)

    def pick(self, *, quick: T, default: T, full: T | None = None) -> T:
        """The value for this run's effort."""
        return {"quick": quick, "default": default, "full": default if full is None else full}[
            self.effort
        ]

    def simulate(
        self, source: Any, n: int | None, gammas: Any, trials: int, **options: Any
    ) -> Curve:
        """`qgt.simulate` with this run's seed, store and cluster."""
        return simulate(
            source, n, gammas, trials, self.seed, store=self.store, executor=self.client, **options
        )

    def save_figure(self, name: str, figure: T, numbers: Table | dict[str, Curve]) -> T:
        """Write the PNG, the PDF and the CSV, and hand the figure back for display."""
        if isinstance(numbers, dict):
            tables = {label: curve.table() for label, curve in numbers.items()}
            columns = ["curve", *next(iter(tables.values())).columns]
            numbers = Table(
                columns, ([label, *row] for label, table in tables.items() for row in table.rows)
            )
        self._write(f"{name}.csv", numbers.to_csv())
        drawing: Any = figure
        drawing.savefig(self.out / f"{name}.png", dpi=200, metadata={"Software": None})
        with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse Type 3 fonts
            drawing.savefig(
                self.out / f"{name}.pdf",
                metadata=dict.fromkeys(("CreationDate", "Creator", "Producer")),
            )
        return figure

    def save_table(self, name: str, table: Table) -> Table:
        """Write the CSV, the Markdown and the LaTeX, and hand the table back for display."""
        for suffix, text in (
            ("csv", table.to_csv()),
            ("md", table.to_markdown()),
            ("tex", table.to_latex()),
        ):
            self._write(f"{name}.{suffix}", text)
        return table

    def check(
        self,
        result: str,
        published: str,
        ours: str,
        *,
        agrees: bool,
        unless: tuple[bool, str] = (False, ""),
    ) -> None:
        """Record a verdict. `unless` is a documented reason to differ, with the test that it holds here."""
        explained, reason = unless
        self.verdicts.append(
            [
                result,
                published,
                ours,
                AGREES if agrees else f"{DIFFERS}: {reason}" if explained else FAILS,
            ]
        )

    def conclude(self, findings: str) -> Markdown:
        """Save the verdicts for the report, and show them below the findings."""
        self._write(f"{self.name}.verdicts.json", json.dumps(self.verdicts))
        if self.client:
            self.client.close()
        table = Table(COLUMNS, self.verdicts).to_markdown() if self.verdicts else ""
        return Markdown(f"{findings.strip()}\n\n{table}")

    def _write(self, name: str, text: str) -> None:
        (self.out / name).write_text(text, encoding="utf-8")
