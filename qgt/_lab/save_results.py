"""Save what was decoded."""

from pathlib import Path
from typing import Any

from qgt._core.checks import FilePath, InputError, warn
from qgt._core.files import replacing
from qgt._lab.exact import ExactResult
from qgt._lab.formats.workbook import write_sheet
from qgt._lab.formats.writing import write_text
from qgt._lab.sampled import SampledResult
from qgt._simulation.tables import Table
from qgt._soft.result import SoftResult
from qgt.designs import Design, require_design


def save_results(path: FilePath, design: Design, result: SoftResult | ExactResult) -> Table:
    """Write a table of every item, with its status and its probability.

    Where a result has a warning, or comes from `decode_sampled`, two columns follow: the `estimate`
    and the `warning`. Its text stands in the first row, and beside each item of the estimate.
    `decode_sampled` also says whether to `retest` an item.

    Args:
        path: Where to write: a workbook if it ends in .xlsx, and otherwise CSV. The file
            appears whole or not at all.
        design: The design, which names the items.
        result: What `decode_sampled`, `decode_soft` or `decode_exact` returned for it.

    Returns:
        The same rows as a table. Its `.to_frame()` is a pandas DataFrame.

    Examples:
        >>> import qgt, tempfile
        >>> design = qgt.Design.from_matrix([[1, 0], [1, 1]], item_labels=["ann", "bo"])
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     qgt.save_results(f"{folder}/items.csv", design, qgt.decode_soft(design, [0, 1]))
        item  status            probability
        ann   proven clean      0
        bo    proven defective  1
    """
    is_result = isinstance(result, SoftResult | ExactResult)
    if not is_result or len(result.estimate) != require_design(design).n:
        raise InputError(
            "result must come from qgt.decode_sampled, decode_soft or decode_exact on this design."
        )
    columns: dict[str, Any] = {
        "item": design.item_names,
        "status": result.status,
        "probability": result.probability,
    }
    # Programs count on three columns, so there are more only where there is more to say.
    if result.warning or isinstance(result, SampledResult):
        columns["estimate"] = result.estimate
        columns["warning"] = [result.warning if called else None for called in result.estimate]
        columns["warning"][0] = result.warning
    if isinstance(result, SampledResult):
        columns["retest"] = result._is_among(result.retest).astype(int)
    if result.warning:
        warn(result.warning)
    table = Table(list(columns), zip(*columns.values(), strict=True))
    with replacing(path) as file:
        if Path(path).suffix.lower() == ".xlsx":
            write_sheet(file, [table.columns, *table.rows])
        else:
            write_text(file, table.to_csv())
    return table
