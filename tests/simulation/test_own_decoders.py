"""A researcher's own decoder, in `simulate` and in a store."""

import functools
import importlib
import multiprocessing
import os
import subprocess
import sys
import textwrap
from concurrent.futures import ProcessPoolExecutor

import numba
import numpy as np
import pytest

import qgt
from qgt._simulation import collection
from qgt._simulation.fingerprint import fingerprint

ENSEMBLE = qgt.Ensemble(q=5, dv=7, dvx=2, dc=140)
RUN = {"n": 7000, "gammas": [0.006, 0.008], "trials": 70, "seed": 3}


def rows(source=ENSEMBLE, **options):
    return qgt.simulate(source, **RUN | options).table().rows


@pytest.mark.parametrize(
    ("source", "options"),
    [
        (ENSEMBLE, {}),
        (ENSEMBLE, {"n": 42_000}),
        (ENSEMBLE, {"method": "stratified"}),
        (ENSEMBLE.coupled(2, 1), {"failures": 5}),
        (ENSEMBLE.sample(7000), {"defectives": "exact"}),
        (qgt.Chain(n=7000, tests=350, edges=42_000), {}),
    ],
)
def test_it_meets_the_same_populations(source, options):
    ours = rows(source, **options)
    assert rows(source, decoder=qgt.decode, **options) == ours
    as_list = rows(source, decoder=lambda *given: qgt.decode(*given).lower.tolist(), **options)
    assert as_list == ours


def test_misses_and_false_alarms_are_counted_also_on_a_gldpc():
    for source, n in ((ENSEMBLE, 1400), (qgt.GLDPC(), 1680)):
        everyone = qgt.simulate(source, n, [0.01], 5, decoder=lambda design, _: np.ones(design.n))
        nobody = qgt.simulate(source, n, [0.01], 5, decoder=lambda design, _: [False] * design.n)
        assert (everyone.misdetection[0], everyone.false_alarm[0]) == (0, 1)
        assert (nobody.misdetection[0], nobody.false_alarm[0]) == (1, 0)


def test_a_lambda_runs_in_other_processes(tmp_path):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        assert rows(decoder=lambda *given: qgt.decode(*given), executor=pool) == rows()
        with open(tmp_path / "log", "w") as log, pytest.raises(qgt.InputError, match="be sent"):
            rows(decoder=lambda *given: log, executor=pool)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        (None, "returned None"),
        (1, "returned 1"),
        ("all clean", "returned 'all clean'"),
        ([3, 17], r"shape \(2,\)"),
        (np.zeros((1, 7000)), r"shape \(1, 7000\)"),
        ((np.zeros(7000), 5), "returned .array"),
        (np.full(7000, 0.4), "0.4 for item 0"),
        (np.full(7000, np.nan), "nan for item 0"),
        (np.ma.array(np.zeros(7000), mask=True), "masked"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_wrong_answer_is_named(answer, message):
    def mine(design, counts):
        return answer

    with pytest.raises(qgt.InputError, match=f"decoder mine .*{message}.* each of the 7,000 items"):
        rows(decoder=mine)


def test_a_store_resumes_one_function_and_keeps_another_apart(tmp_path, monkeypatch):
    def constant(value):
        def bounds(design, counts):  # even the name of one of ours
            return np.full(design.n, value)

        return bounds

    store = tmp_path / "store"
    for decoder in ("bounds", constant(0), constant(1)):
        assert rows(decoder=decoder, store=store) == rows(decoder=decoder)
    expected = rows(decoder=constant(1))
    monkeypatch.setattr(collection, "run_batch", None)
    assert rows(decoder=constant(1), store=store) == expected


# Each defines f, with something at @ that changes what it computes.
CELLS = [
    "def f(d, c): return @",
    "f = lambda d, c, level=@: level",
    "def f(d, c, *, level=@): return level",
    "level = @\ndef f(d, c): return [level for _ in c]",
    "def helper(): return @\ndef f(d, c): return helper()",
    "def make(level): return lambda d, c: level\nf = make(@)",
    "weights = np.zeros(5000); weights[2500] = @\ndef f(d, c): return weights",
    "options = {'a': {'x', 'y', @}}\ndef f(d, c): return options",
    "def g(d, c, level): return level\nf = functools.partial(g, level=@)",
    "def g(d, c, level): pass\nf = functools.update_wrapper(functools.partial(g, level=@), g)",
    "class Mine:\n def __call__(self, d, c): return self.level\nf = Mine(); f.level = @",
    "class Mine:\n level = @\n def run(self, d, c): return self.level\nf = Mine().run",
    "class A:\n @property\n def x(self): return @\nclass B(A):\n __call__ = print\nf = B()",
    "@functools.cache\ndef helper(): return @\ndef f(d, c): return helper()",
    "@numba.njit\ndef helper(): return @\ndef f(d, c): return helper()",
    "@functools.wraps(qgt.decode)\ndef f(d, c): return @",
    "def f(d, c): return f(d, c - @)",
    "f = functools.partial(qgt.decode_soft, max_sweeps=@)",
    "pick = [None, np.floor, np.ceil][@]\ndef f(d, c): return pick(c)",
    "design = qgt.Ensemble(dv=2, dc=4).sample(8, @)\ndef f(d, c): return design",
]


def define(cell, value, line=0):
    names = {"__name__": "__main__", "np": np, "functools": functools, "numba": numba, "qgt": qgt}
    source = "".join(
        text if text.lstrip().startswith("@") else text.replace("@", str(value))
        for text in cell.splitlines(keepends=True)
    )
    exec(compile("\n" * line + source, f"cell {line}", "exec"), names)
    return names["f"]


@pytest.mark.parametrize("cell", CELLS)
def test_a_cell_that_is_run_again_is_the_same_and_an_edited_one_is_not(cell):
    first, again, edited = define(cell, 1), define(cell, 1, line=7), define(cell, 2)
    assert fingerprint(first) == fingerprint(again) != fingerprint(edited)


@pytest.mark.parametrize(
    "source", ["def f(d, c): return my_helpers.level()", "def f(d, c): import my_helpers"]
)
def test_an_edit_to_the_users_own_module_counts(tmp_path, monkeypatch, source):
    monkeypatch.syspath_prepend(tmp_path)
    found = set()
    for level in ("1", "2.0"):
        (tmp_path / "my_helpers.py").write_text(f"def level(): return {level}")
        monkeypatch.delitem(sys.modules, "my_helpers", raising=False)
        names = {"my_helpers": importlib.import_module("my_helpers")}
        exec(source, names)
        found.add(fingerprint(names["f"]))
    assert len(found) == 2


def test_a_new_process_finds_the_same_fingerprint():
    code = textwrap.dedent("""
        import numpy as np, qgt
        from scipy.optimize import linprog
        from qgt._simulation.fingerprint import fingerprint
        def f(design, counts):
            return "a" in {"a", "b", "c"} and np.round(linprog(qgt.decode(design, counts)))
        print(fingerprint(f))
    """)
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    )
    assert one == other


def test_a_function_that_cannot_be_compared_runs_but_is_not_stored(tmp_path):
    stream = (number for number in range(3))

    def mine(design, counts):
        return stream and qgt.decode(design, counts)

    assert rows(decoder=mine) == rows()
    with pytest.raises(qgt.InputError, match="uses a generator"):
        rows(decoder=mine, store=tmp_path / "store")
