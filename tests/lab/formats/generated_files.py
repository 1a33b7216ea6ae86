"""Thousands of files as people save them, each made from a seed, with what it is meant to say.

`python generated_files.py FILES OUT` records what the `qgt` on the path makes of the first FILES.
"""

import csv
import io
import random
import re
import sys
import tempfile
import warnings
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np
import openpyxl

import qgt

WORDS = "ann bo cy di ed flo gus hal ida jo kim lou max ned oda pia quin rex sue tom uma vic wes"
WORDS = [*WORDS.split(), "xia", "yan", "zoe", "abe"]
PLACES = ["north", "south", "east", "west", "upper", "lower", "inner", "outer", "middle"]
POOL_NAMES = {
    "worded": lambda i: f"Pool {i + 1}",
    "short": lambda i: f"P{i + 1}",
    "letters": lambda i: chr(65 + i),
    "wells": lambda i: f"{chr(65 + i // 3)}{i % 3 + 1}",
    "words": lambda i: PLACES[i],
    "numbers": lambda i: str(i + 1),
}
ITEM_NAMES = {
    "worded": lambda j: f"Sample {j + 1}",
    "short": lambda j: f"S{j + 1}",
    "words": lambda j: WORDS[j],
    "people": lambda j: f"{WORDS[j].title()}, {WORDS[-j].title()}",
    "codes": lambda j: f"{WORDS[j][0].upper()}{(j * 37 + 11) % 100}K{j % 7}",
    "numbers": lambda j: str(j + 1),
    "padded": lambda j: f"{j + 1:03}",
    "barcodes": lambda j: str(880_011 + 137 * j),
    "long barcodes": lambda j: str(1_234_567_890_123_456_700 + j),
}
KNOWN = [("pool", "sample"), ("Pool ID", "Sample ID"), ("test", "item"), ("group", "patient")]
UNKNOWN = [("Tube", "Donor"), ("well", "name"), ("V1", "V2")]
TITLES = [["Run of 3 March"], ["Pooling plan"], ["Plate 7, 2024"], ["# exported by hand"]]
PREAMBLE = [["Operator", "Al"], ["Year", "2024"], ["Run", "17"], ["Date", "2024-03-01"]]
REMARKS = ["redone", "low volume", "checked", "see Al"]


class File(NamedTuple):
    """`meant` is a set of (pool, item) pairs, or the readings for `design`, or None to refuse."""

    content: bytes
    options: dict
    meant: object
    design: object = None


def some_remarks(rng, count):
    remarks = [rng.choice(["", "", *REMARKS]) for _ in range(count)]
    remarks[rng.randrange(count)] = rng.choice(REMARKS)
    return remarks


def as_matrix(rng, matrix, pools, items):
    """Each layout returns its header, its body, the options to read it with, and the names."""
    zero, one = rng.choice([("0", "1")] * 3 + [("", "1"), ("0.0", "1.0"), ("False", "True")])
    is_turned = rng.random() < 0.4
    entries, down, across = (matrix.T, items, pools) if is_turned else (matrix, pools, items)
    body = [[one if entry else zero for entry in row] for row in entries]
    header, place = list(across), rng.choice(["first"] * 4 + ["last", "numbered", "none", "R"])
    corner = rng.choice(["", "ID", "sample" if is_turned else "pool"])
    for number, (row, label) in enumerate(zip(body, down, strict=True), 1):
        row[:0] = {"first": [label], "R": [label], "numbered": [str(number), label]}.get(place, [])
        row += [label] if place == "last" else []
    header[:0] = {"first": [corner], "numbered": ["", corner or "name"]}.get(place, [])
    header += [corner or "name"] if place == "last" else []
    if place != "last" and rng.random() < 0.15:
        header.append(rng.choice(["remarks", "Notes", "comment", ""]))
        body = [[*row, text] for row, text in zip(body, some_remarks(rng, len(body)), strict=True)]
    if place == "first" and rng.random() < 0.06:
        body.append(["Total", *map(str, entries.sum(axis=0))])
    if rng.random() < 0.25:
        header = across = None
    down = None if place == "none" else down
    return header, body, {}, (across, down) if is_turned else (down, across)


def as_pairs(rng, matrix, pools, items):
    body = [[pools[i], items[j]] for i, j in np.argwhere(matrix)]
    if rng.random() < 0.3:
        rng.shuffle(body)
    headings = rng.choice(KNOWN + KNOWN + UNKNOWN)
    header, options = list(headings), {}
    if headings in UNKNOWN and rng.random() < 0.5:
        options["columns"] = headings
    if rng.random() < 0.3:
        header, body = header[::-1], [row[::-1] for row in body]
    if rng.random() < 0.3:
        name, values = rng.choice(
            [
                ("volume", ["5"]),
                ("Vol", ["2.5", "5"]),
                ("status", ["checked"]),
                ("note", ["", "ok?"]),
            ]
        )
        header, body = [*header, name], [[*row, rng.choice(values)] for row in body]
    if rng.random() < 0.05:
        body.insert(rng.randrange(len(body)), ["NA", *body[0][1:]])
    if rng.random() < 0.15:
        header = rng.choice([["", *header], header])
        body = [[str(number), *row] for number, row in enumerate(body, 1)]
    elif not options and rng.random() < 0.25:
        header = None
    return header, body, options, (pools, items)


def as_lists(rng, matrix, pools, items):
    is_turned = rng.random() < 0.35
    entries, owners, names = (matrix.T, items, pools) if is_turned else (matrix, pools, items)
    lists = [[names[at] for at in np.flatnonzero(row)] for row in entries]
    owner, member = rng.choice(KNOWN[:1] * 3 + KNOWN[2:] + UNKNOWN[:1])[:: -1 if is_turned else 1]
    form = rng.choice(
        ["cell", "cell", "run on", "run on", "columns", "sheet", "colon", "bare", "last"]
    )
    header, named = [owner, f"{member}s"], zip(owners, lists, strict=True)
    if form == "cell":
        joint = rng.choice(["; ", ";", "|"] + ([] if "," in names[0] else [", "]))
        joint = joint if " " in names[0] else rng.choice([joint, joint, " "])
        body = [[label, joint.join(members)] for label, members in named]
    elif form == "colon":
        header, body = None, [[f"{label}: {first}", *rest] for label, (first, *rest) in named]
    elif form == "bare":
        header, body, owners = None, lists, None
    elif form == "last":
        header, body = None, [[*members, label] for label, members in named]
    elif form == "sheet" and not is_turned:
        header, count = ["pool", "count", "items"], rng.choice(["", "1"])
        body = [[label, count, *members] for label, members in named]
    else:
        body = [[label, *members] for label, members in named]
        if form == "columns":
            header = [owner, *(f"{member} {at + 1}" for at in range(max(map(len, lists))))]
    if form != "sheet" and rng.random() < 0.25:
        header = None
    if form != "cell" and rng.random() < 0.06:
        rng.choice(body).append(rng.choice(REMARKS))
    if rng.random() < 0.06:
        body.insert(rng.randint(1, len(body)), ["checked by Al"])
    return header, body, {}, (names, owners) if is_turned else (owners, names)


def readings_of(rng, design):
    """The noise model, the readings, and how they are written."""
    counts = design.measure([rng.random() < 0.3 for _ in range(design.n)])
    noise = rng.choice([None, None, "Gaussian(0.3)", "Binary(0.01, 0.05)"])
    if noise is None:
        return None, counts.tolist(), [rng.choice(["{}", "{}", "{}.0"]).format(c) for c in counts]
    if noise.startswith("Gaussian"):
        values = [round(count + rng.uniform(-0.4, 0.4), 2) for count in counts.tolist()]
        texts = list(map(str, values))
    else:
        words = rng.choice(
            [("0", "1"), ("neg", "pos"), ("Not detected", "Detected"), ("no", "yes")]
        )
        values = np.minimum(counts, 1).tolist()
        texts = [words[value] for value in values]
    if rng.random() < 0.3:
        failed = rng.randrange(design.m)
        values[failed], texts[failed] = np.nan, rng.choice(["", "NA", "invalid"])
    return noise, values, texts


def as_counts(rng, design, pools):
    noise, meant, texts = readings_of(rng, design)
    options, form = {"noise": noise}, rng.choice(["column", "row", "across"] + ["table"] * 5)
    heading = rng.choice(["count", "result", "Reading", "value", "positive"])
    if form == "column":
        header, body = [heading], [[text] for text in texts]
    elif form == "row":
        return None, [[heading, *texts] if rng.random() < 0.4 else texts], options, meant
    else:
        order = rng.sample(range(design.m), design.m) if rng.random() < 0.6 else range(design.m)
        spell = rng.choice([str] * 5 + [str.lower, lambda name: re.sub(r"(\d)$", r"0\1", name)])
        body = [[spell(pools[at]), texts[at]] for at in order]
        header = [rng.choice(["pool", "pool", "well", "Tube"]), heading]
    if form == "across":
        labels, values = zip(*([header, *body] if rng.random() < 0.4 else body), strict=True)
        return None, [list(labels), list(values)], options, meant
    if form == "table":
        if rng.random() < 0.04:
            body, meant = [[label, ""] for label, _ in body], None
        if rng.random() < 0.15:
            options["columns"] = tuple(header)
        if rng.random() < 0.08:
            body.append(["Total", "7"])
        if rng.random() < 0.05:
            body.insert(0, rng.choice([["", "copies"], ["Unit", "copies/mL"]]))
        if rng.random() < 0.15:
            header, body = header[::-1], [row[::-1] for row in body]
        if rng.random() < 0.25:
            corner, first = rng.choice([([""], 0), ([""], 1), ([], 1), (["line"], 1)])
            header = corner + header
            body = [[str(number), *row] for number, row in enumerate(body, first)]
    if rng.random() < 0.15:
        header = [*header, rng.choice(["remarks", "Notes"])]
        body = [[*row, text] for row, text in zip(body, some_remarks(rng, len(body)), strict=True)]
    if "columns" not in options and rng.random() < 0.25:
        header = None
    return header, body, options, meant


def untidy(rng, header, body):
    rows = [header, *body] if header else body
    if header and len(body) > 2 and rng.random() < 0.04:
        rows.insert(rng.randint(2, len(body)), header)
    if rng.random() < 0.08:
        rows = [["", *row] for row in rows]
    above = [rng.choice(TITLES)] if rng.random() < 0.3 else []
    if header and rng.random() < 0.15:
        above += rng.sample(PREAMBLE, rng.randint(1, 3))
    if above and rng.random() < 0.6:
        above.append([])
    return above + rows


def saved(rng, rows):
    if rng.random() < 0.12:
        book, file = openpyxl.Workbook(), io.BytesIO()
        for row in rows:
            is_number = [re.fullmatch(r"0|[1-9]\d{0,9}", cell) for cell in row]
            book.active.append(
                [int(c) if n else c or None for c, n in zip(row, is_number, strict=True)]
            )
        book.save(file)
        return file.getvalue()
    delimiter, text = rng.choice(",,,;\t"), io.StringIO()
    if rng.random() < 0.3:  # as a spreadsheet exports it
        width = max(map(len, rows))
        rows = [row + [""] * (width - len(row)) for row in rows]
    if delimiter == ";":
        rows = [[re.sub(r"^(-?\d+)\.(\d+)$", r"\1,\2", cell) for cell in row] for row in rows]
    if delimiter == "\t" and rng.random() < 0.3 and all(map(all, rows)):
        delimiter = " "
    quoting = csv.QUOTE_ALL if rng.random() < 0.15 else csv.QUOTE_MINIMAL
    ending = rng.choice(["\n", "\r\n"])
    csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=ending).writerows(rows)
    return text.getvalue().encode(rng.choice(["utf-8"] * 4 + ["utf-8-sig", "utf-16"]))


def generate(seed):
    rng = random.Random(seed)
    m = rng.randint(3, 9)
    n = rng.randint(m + 1, 3 * m)
    matrix = np.zeros((m, n), int)
    per_item = rng.choice([1, 2, 2, 2, 3][: m + 1])
    for item in range(n):
        first = item % m  # so that no pool is empty
        others = rng.sample([pool for pool in range(m) if pool != first], per_item - 1)
        matrix[[first, *others], item] = 1
    pools = list(map(rng.choice([*POOL_NAMES.values()]), range(m)))
    items = list(map(rng.choice([*ITEM_NAMES.values()]), range(n)))
    layout = rng.choice([as_matrix, as_pairs, as_lists, as_counts])
    if layout is as_counts:
        design = qgt.Design.from_matrix(matrix, pool_labels=None if pools[0] == "1" else pools)
        header, body, options, meant = as_counts(rng, design, pools)
        return File(saved(rng, untidy(rng, header, body)), options, meant, design)
    header, body, options, (pools, items) = layout(rng, matrix, pools, items)
    return File(saved(rng, untidy(rng, header, body)), options, pairs_of(matrix, pools, items))


def pairs_of(matrix, pools, items):
    """With a pair for each pool and item on its own, so that a stray one shows."""
    pools, items = (
        [name.lstrip("0") for name in names or map(str, range(1, size + 1))]
        for names, size in zip((pools, items), matrix.shape, strict=True)
    )
    alone = {(pool, None) for pool in pools} | {(None, item) for item in items}
    return alone | {(pools[i], items[j]) for i, j in np.argwhere(matrix)}


def outcome(file, path):
    """ "refused", or else "right" or "wrong", whether it warned, and a checksum of the result."""
    path.write_bytes(file.content)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            if file.design:
                found = qgt.load_counts(path, file.design, **file.options).astype(float)
                is_right = file.meant is not None and np.allclose(found, file.meant, equal_nan=True)
            else:
                design = qgt.load_design(path, **file.options)
                found = design.matrix.toarray()
                is_right = pairs_of(found, design.pool_labels, design.item_labels) == file.meant
        except qgt.InputError:
            return "refused"
    checksum = zlib.crc32(repr(found.tolist()).encode()) % 10_000
    return f"{'right' if is_right else 'wrong'} {'warned' if caught else 'silent'} {checksum}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        seeds = range(int(sys.argv[1]))
        outcomes = [outcome(generate(seed), Path(folder, "data")) for seed in seeds]
    Path(sys.argv[2]).write_text("\n".join(outcomes) + "\n")
