"""A store never gives one decoder the trials of another, and resumes those that are its own."""

import functools
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import own_code
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from own_code import ENSEMBLE, RUNS, Losing, blame, calls, rows

import qgt
from qgt._simulation.collection import Collector
from qgt._simulation.fingerprint import fingerprint
from qgt._simulation.tasks import make_task
from qgt._simulation.trials import Point, run_batch


@pytest.fixture
def store(tmp_path):
    return tmp_path / "store"


def decodes(store, **options):
    """The rows of a run, and the number of trials that it decoded."""
    calls.clear()
    return rows(store, **options), len(calls)


def from_environment(design, counts):
    return blame(design, counts, int(os.environ["SPARE"]))


@pytest.mark.parametrize("options", [{}, {"noise": Losing(0.1)}, {"failures": 30}])
def test_a_rerun_replays_a_few_trials_and_tops_up(store, options):
    first = rows(store, trials=128, decoder=blame, **options)
    assert decodes(store, trials=128, decoder=blame, **options) == (first, 12)
    with ThreadPoolExecutor(1) as pool:
        longer = rows(store, decoder=blame, executor=pool, **options)
    assert longer == rows(None, decoder=blame, **options) and len(qgt.load_store(store)) == 1


def test_a_change_that_no_code_shows_starts_afresh_and_keeps_both(store, monkeypatch, capsys):
    expected = {
        spare: rows(None, decoder=functools.partial(blame, spare=spare)) for spare in (0, 1)
    }
    assert expected[0] != expected[1]
    for spare, is_stored in (0, False), (1, False), (0, True), (1, True):
        monkeypatch.setenv("SPARE", str(spare))
        found, decoded = decodes(store, decoder=from_environment)
        assert found == expected[spare] and (decoded < 30) == is_stored
    assert capsys.readouterr().err.count("starts afresh") == 1


def test_trials_at_other_prevalences_are_replayed_too(store, monkeypatch):
    for spare, gamma in ("0", 0.01), ("1", 0.02):
        monkeypatch.setenv("SPARE", spare)
        qgt.simulate(ENSEMBLE, 120, [gamma], 20, decoder=from_environment, store=store)
    assert [each.curve.gamma.tolist() for each in qgt.load_store(store)] == [[0.01], [0.02]]


def test_runs_that_start_side_by_side_do_not_mix(store, monkeypatch):
    task, point = make_task(ENSEMBLE, 120, from_environment, 3), Point("gamma", 0.03)
    collectors = {spare: Collector(task, store=store) for spare in "01"}
    for spare, collector in collectors.items():
        monkeypatch.setenv("SPARE", spare)
        tally = collector.collect({point: 9})[point]
        assert (tally[:, :3] == run_batch(task, None, point, 0, 9)).all()
    assert len(qgt.load_store(store)) == 2


@pytest.mark.parametrize("order", [(99, 5), (5, 99)])
def test_a_change_in_the_hardest_trials_alone_is_seen(store, order):
    """It gives up above some number of defectives, which under 1% of the trials have."""
    hidden, design = [], qgt.Design.from_matrix(np.eye(100))

    def mine(design, counts):
        return counts * (counts.sum() <= hidden[-1])

    for most in order:
        hidden.append(most)
        stored, fresh = (
            qgt.simulate(design, None, [0.015], 1000, decoder=mine, store=path).recovery[0]
            for path in (store, None)
        )
        assert stored == fresh and 0.99 <= fresh <= 1 and (fresh == 1) == (most == 99)


def test_a_name_and_a_version_keep_trials_apart(store):
    for options in {}, {"name": "mine"}, {"name": "mine", "version": 2}:
        assert decodes(store, trials=64, decoder=blame, **options)[1] == 128
        assert decodes(store, trials=64, decoder=blame, **options)[1] == 12
    assert "mine version 2" in repr(qgt.load_store(store)[2])
    for wrong in {"name": "mine"}, {"version": 2}, {"decoder": blame, "version": [2]}:
        with pytest.raises(qgt.InputError, match=r"name|version"):
            rows(store, **wrong)


def test_a_function_is_kept_apart_from_ours_of_the_same_name(store):
    for options in {}, {"decoder": blame, "name": "bounds"}, {}:
        assert rows(store, **options) == rows(None, **options)


def test_noise_models_too_close_for_a_replay_are_kept_apart(store):
    for rate in 0, 1e-9:
        assert decodes(store, trials=64, decoder=blame, noise=Losing(rate))[1] == 128


@settings(max_examples=20)
@given(st.sets(st.integers(0, 63), min_size=1), st.sampled_from([None, Losing(0.2)]))
def test_a_replayed_trial_is_the_trial_of_the_whole_batch(only, noise):
    task, point = make_task(ENSEMBLE, 12_000, blame, 1, noise), Point("gamma", 0.03)
    some = run_batch(task, None, point, 2, max(only) + 1, only)
    assert (some[[*only]] == run_batch(task, None, point, 2, max(only) + 1)[[*only]]).all()


@pytest.mark.parametrize(("commit", "notes"), [("6fb2552", len(RUNS)), ("1e33028", 0)])
def test_the_released_codes_trials_resume(files_of, store, capsys, commit, notes):
    environment = os.environ | {"PYTHONPATH": str(files_of(commit))}
    command = [sys.executable, own_code.__file__, store]
    subprocess.run(command, cwd=files_of(commit), env=environment, check=True)
    before = store.read_bytes()
    for run in RUNS:
        assert rows(store, **run) == rows(None, **run)
    assert store.read_bytes() == before  # so no trial was added
    assert capsys.readouterr().err.count("an earlier release stored") == notes
    assert rows(store, trials=300, **RUNS[0]) == rows(None, trials=300, **RUNS[0])
    assert [len(each.tallies) > 0 for each in qgt.load_store(store)] == [True] * len(RUNS)

    def changed(design, counts):
        return blame(design, counts, 1)

    assert rows(store, decoder=changed, name="blame") == rows(None, decoder=changed)


# Each defines f, with something at @ that changes what it computes.
CELLS = [
    "def f(d, c): return @",
    "f = lambda d, c, level=@: level",
    "def f(d, c, *, level=@): return level",
    "level = @\ndef f(d, c): return [level for _ in c]",
    "def helper(): return @\ndef f(d, c): return helper()",
    "def make(level): return lambda d, c: level\nf = make(@)",
    "weights = np.zeros(5000); weights[2500] = @\ndef f(d, c): return weights",
    "def g(d, c, level): return level\nf = functools.partial(g, level=@)",
    "def g(d, c, level): pass\nf = functools.update_wrapper(functools.partial(g, level=@), g)",
    "class Mine:\n def __call__(self, d, c): return self.level\nf = Mine(); f.level = @",
    "class Mine:\n level = @\n def run(self, d, c): return self.level\nf = Mine().run",
    "@functools.wraps(qgt.decode)\ndef f(d, c): return @",
    "def f(d, c): return f(d, c - @)",
    "f = functools.partial(qgt.decode_soft, max_sweeps=@)",
    "f = functools.partial(qgt.decode_soft, noise=qgt.noise.Gaussian(@))",
]
# The same, where only its behaviour can show the change.
HIDDEN = [
    "options = {'a': @}\ndef level(): return options['a']",
    "class Mine:\n x = @\ndef level(): return Mine.x",
    "class A:\n @property\n def x(self): return @\ndef level(): return A().x",
    "@functools.cache\ndef level(): return @",
    "value = @\n@numba.njit\ndef level(): return value",
    "pick = [None, np.floor, np.ceil][@]\ndef level(): return pick(1.5)",
    "design = qgt.Design.from_matrix(np.eye(@))\ndef level(): return design.n",
    "stream = (@ for _ in range(9999))\ndef level(): return next(stream)",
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


@pytest.mark.parametrize("cell", HIDDEN)
def test_an_edit_out_of_sight_gets_its_own_trials(store, cell):
    cell += "\ndef f(d, c): return np.full(d.n, level() - 1)"
    for value, missed in (1, 1), (2, 0), (1, 1):
        curve = qgt.simulate(ENSEMBLE, 120, [0.1], 9, decoder=define(cell, value), store=store)
        assert curve.misdetection.tolist() == [missed]
    assert len(qgt.load_store(store)) == 2


def test_a_setting_counts_even_if_a_local_variable_has_its_name():
    class Decoder:
        def __init__(self, sigma):
            self.sigma = sigma

        def __call__(self, design, counts):
            sigma = self.sigma
            return counts * sigma

    assert fingerprint(Decoder(0.2)) == fingerprint(Decoder(0.2)) != fingerprint(Decoder(0.21))


def test_a_count_of_calls_is_no_setting():
    cell = "calls = @\ndef f(d, c):\n global calls\n calls += 1"
    assert fingerprint(define(cell, 1)) == fingerprint(define(cell, 2))


def test_a_new_process_finds_the_same_fingerprint():
    code = (
        "import numpy as np, qgt\n"
        "from qgt._simulation.fingerprint import fingerprint\n"
        "def f(d, c): return c in {'a', 'b', 'c'} and [np.round(qgt.decode(d, x)) for x in c]\n"
        "print(fingerprint(f))"
    )
    one, other = (
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    )
    assert one == other
