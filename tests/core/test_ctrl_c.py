"""Ctrl-C raises KeyboardInterrupt wherever it lands, also on the way into a kernel or out of it."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import qgt

# Presses Ctrl-C as the job's first Python function starts, then as its second does, and so on.
# It runs in a process of its own, because the fault that it looks for crashes Python.
PRESS_AT_EVERY_CALL = """
import itertools, signal, sys
import numpy as np, qgt

signal.signal(signal.SIGINT, signal.default_int_handler)
ensemble = qgt.Ensemble(q=2, dv=4, dvx=2, dc=20)
design = ensemble.sample(200, 1)
counts = design.measure(np.arange(200) % 9 == 0)

def job():
    {job}

def press(frame, event, _):
    global calls
    # Python itself drops an exception in a generator that it is closing.
    if event == "call" and frame.f_code.co_name != "<genexpr>":
        calls += 1
        if calls == moment:
            signal.raise_signal(signal.SIGINT)

job()
for moment in itertools.count(1):
    calls = 0
    try:
        sys.setprofile(press)
        job()
        sys.setprofile(None)
        break
    except KeyboardInterrupt:
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
print(moment - 1, calls)
"""


@pytest.mark.parametrize(
    "job",
    [
        "ensemble.sample(200, 1)",  # its kernels take a random generator
        "qgt.decode(design, counts)",  # and these return arrays, in tuples
        "qgt.evolve(ensemble, 0.03)",
    ],
)
def test_ctrl_c_at_any_call_is_a_keyboard_interrupt(job):
    command = [sys.executable, "-c", PRESS_AT_EVERY_CALL.format(job=job)]
    interrupts, calls = map(int, subprocess.check_output(command).split())
    assert interrupts == calls > 10


@pytest.mark.parametrize("handler", [signal.SIG_IGN, signal.SIG_DFL, lambda *_: None])
def test_a_programs_own_handler_stays_and_threads_need_none(handler):
    design = qgt.Design.from_matrix([[1, 1], [0, 1]])
    before = signal.signal(signal.SIGINT, handler)
    try:
        assert qgt.decode(design, [1, 1]).lower.tolist() == [0, 1]
        with ThreadPoolExecutor(1) as thread:
            assert thread.submit(qgt.decode, design, [1, 0]).result().lower.tolist() == [1, 0]
        assert signal.getsignal(signal.SIGINT) is handler
    finally:
        signal.signal(signal.SIGINT, before)
