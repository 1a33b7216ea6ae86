"""Limits of containers and batch systems, read from a mock of Linux's control groups."""

import os
import re
import subprocess
import sys

import pytest

import qgt
from qgt._core import machine


@pytest.fixture
def groups(tmp_path, monkeypatch):
    monkeypatch.setattr(machine, "MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


def test_the_tightest_enclosing_group_counts_less_what_it_uses(groups):
    groups({"membership": "0::/slurm/job/step", "slurm/job/step/memory.max": "max"})
    groups({"slurm/job/memory.max": 500_000_000, "slurm/job/memory.current": 450_000_000})
    groups({"slurm/job/memory.stat": "anon 1\ninactive_file 30000000"})
    groups({"slurm/cpu.max": "250000 100000", "slurm/job/cpu.max": "max 100000"})
    assert machine.available_memory() == 80_000_000 and machine.usable_cores() == 3
    with pytest.raises(qgt.InputError, match=r"0\.1 GB is free"):
        qgt.Ensemble(dv=6, dc=120).sample(12_000_000)


def test_version_1(groups):
    groups({"membership": "4:memory:/job\n3:cpu,cpuacct:/job"})
    groups({"memory/job/memory.limit_in_bytes": 9000, "memory/job/memory.usage_in_bytes": 2000})
    groups({"cpu,cpuacct/job/cpu.cfs_quota_us": 50, "cpu,cpuacct/job/cpu.cfs_period_us": 100})
    assert machine.available_memory() == 7000 and machine.usable_cores() == 1


@pytest.mark.parametrize(
    "files",
    [
        {
            "memory.max": 9000,
            "memory.current": 8900,
            "memory.stat": "active_file 7000\ninactive_file 900",
        },
        {
            "memory/memory.limit_in_bytes": 9000,
            "memory/memory.usage_in_bytes": 8900,
            "memory/memory.stat": "active_file 1\ntotal_active_file 7000\ntotal_inactive_file 900",
        },
    ],
)
def test_all_file_cache_can_be_reclaimed(groups, files):
    groups(files)
    assert machine.available_memory() == 8000


CAPPED = """
import resource, sys, numpy as np, psutil, qgt
from scipy import sparse
limit, use = getattr(resource, sys.argv[1]), getattr(psutil.Process().memory_info(), sys.argv[2])
qgt.load_design
resource.setrlimit(limit, (use + 400_000_000, resource.getrlimit(limit)[1]))
for make in (
    lambda: qgt.Ensemble(dv=6, dc=120).sample(24_000_000),
    lambda: qgt.simulate(qgt.Ensemble(dv=6, dc=120), 24_000_000, [0.01]),
    lambda: qgt.Design.from_matrix(sparse.coo_array((2, 40_000_000))),
    lambda: qgt.load_design(sys.argv[3]),
):
    try:
        make()
    except qgt.InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize("limit", [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_a_limit_on_the_process_is_met_before_anything_is_allocated(tmp_path, limit):
    (tmp_path / "pairs.csv").write_text("A,b\n" * 3_000_000)
    command = [sys.executable, "-c", CAPPED, *limit, tmp_path / "pairs.csv"]
    lines = subprocess.check_output(command, text=True).splitlines()
    assert len(lines) == 4 and all(re.search(r"0\.[34] GB is free", line) for line in lines)


def test_no_groups_means_no_limit(groups):
    assert machine.usable_cores() == 64 and machine.available_memory() > 10_000_000
