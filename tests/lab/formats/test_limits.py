"""A small file cannot ask for much memory, and a large one takes it in proportion."""

import io
import tracemalloc

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import PatternFill
from scipy import io as scipy_io
from scipy import sparse

import qgt
from qgt._core import machine

FAR = sparse.coo_array(([1.0, 1.0], ([0, 39_999_999], [0, 1])))


def saved(save, *arguments, **options):
    file = io.BytesIO()
    save(file, *arguments, **options)
    return file.getvalue()


def traced(path):
    """What loading gave or raised, and the most bytes that it held."""
    load = qgt.load_design
    tracemalloc.start()
    try:
        return load(path), tracemalloc.get_traced_memory()[1]
    except qgt.InputError as error:
        return error, tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "content",
    [
        "pool,sample\n0,0\n1,40000000\n",
        "pool,samples\n1,1,2\n2,3,40000000\n",
        saved(scipy_io.mmwrite, FAR),
        saved(sparse.save_npz, FAR),
        saved(scipy_io.savemat, {"A": FAR}),
        "# name: A\n# type: sparse matrix\n# nnz: 1\n# rows: 2\n# columns: 40000000\n1 1 1\n",
    ],
    ids=range(6),
)
def test_a_few_entries_cannot_claim_millions_of_items(write, content):
    error, peak = traced(write(content))
    assert "limit is 100 for each entry" in str(error) and peak < 5e6


def test_a_compressed_mat_file_is_checked_before_it_is_unpacked(write, monkeypatch):
    zeros = {"A": np.zeros((6000, 10_000), np.uint8)}
    path = write(saved(scipy_io.savemat, zeros, do_compression=True))
    monkeypatch.setattr(machine, "available_memory", lambda: 50_000_000)
    error, peak = traced(path)
    assert "Unpacking it needs about 0.1 GB" in str(error) and peak < 5e6


def test_lists_take_about_the_memory_of_pairs(write):
    matrix = qgt.Ensemble(dv=6, dc=120).sample(6000).matrix
    pools = [(i + 1, items + 1) for i, items in enumerate(np.split(matrix.indices, 300))]
    pairs = "pool,item\n" + "".join(f"{i},{j}\n" for i, items in pools for j in items)
    lists = "pool,items\n" + "".join(f"{i},{','.join(map(str, items))}\n" for i, items in pools)
    qgt.load_design(write(pairs))  # which may compile a kernel
    (first, of_pairs), (second, of_lists) = traced(write(pairs)), traced(write(lists))
    assert (first.matrix != matrix).nnz == (second.matrix != matrix).nnz == 0
    assert of_lists < 1.5 * of_pairs


def test_formatting_far_from_a_workbooks_data_costs_nothing(write):
    book = openpyxl.Workbook()
    for line in range(1, 301):
        book.active.append([f"Pool {line % 10}", f"Sample {line}"])
    for line in *range(1, 301), 1_000_000:
        book.active.cell(line, 16_384).fill = PatternFill("solid", fgColor="FFFF00")
    book.create_sheet().cell(1_000_000, 16_384).fill = PatternFill("solid", fgColor="FFFF00")
    path = write(saved(book.save))
    qgt.load_design(path)
    design, peak = traced(path)
    assert (design.m, design.n) == (10, 300) and peak < 5e6
