"""The paper's code stands alone, and the rest loads on first use."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import jedi

import qgt

PACKAGE = Path(qgt.__file__).parent
PAPER_EXAMPLE = """
import json, sys, qgt
ensemble = qgt.Ensemble(q=2, dv=4, dvx=2, dc=20)
design = ensemble.sample(n=100, seed=1)
counts = design.measure([1] + [0] * 99)
qgt.decode(design, counts), qgt.trace(design, counts)
qgt.evolve(ensemble, 0.01), qgt.threshold(ensemble), qgt.min_rate(0.01, q=2, dv=4, dvx=2)
print(json.dumps({name: getattr(module, "__file__", None) for name, module in sys.modules.items()}))
"""


def test_the_papers_example_loads_little():
    modules = json.loads(subprocess.check_output([sys.executable, "-c", PAPER_EXAMPLE]))
    assert modules.keys().isdisjoint({"matplotlib", "ipywidgets", "openpyxl", "pandas", "tqdm"})
    ours = [Path(file) for name, file in modules.items() if name.partition(".")[0] == "qgt"]
    assert {file.parent for file in ours} == {PACKAGE, PACKAGE / "_core"}
    assert sum(len(file.read_text(encoding="utf-8").splitlines()) for file in ours) <= 4000


def test_tab_and_editors_see_the_names_that_load_on_first_use():
    assert set(qgt.__all__) <= set(dir(qgt))
    for name in qgt.__all__:
        script = jedi.Script(f"import qgt\nqgt.{name}", project=jedi.Project(PACKAGE.parent))
        (found,) = script.infer()
        assert found.name == getattr(qgt, name).__name__.removeprefix("qgt.")


def test_the_command_needs_nothing_of_the_lab(tmp_path):
    """`.ci/wheel` goes further, and reproduces the whole paper without that folder."""
    shutil.copytree(PACKAGE, tmp_path / "qgt", ignore=shutil.ignore_patterns("_lab"))
    code = "import qgt._reproduce.cli, qgt.report, qgt.explore; print(qgt.__file__, qgt.simulate)"
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert str(tmp_path) in printed.decode()
