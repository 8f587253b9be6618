"""Tables written in random dialects must read back as the same ids and numbers."""

import contextlib
import csv
import gzip
import io
import random
from decimal import Decimal

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.reading.tables.cells import text_cells
from batchmatch.reading.tables.digits import plain_numbers
from batchmatch.reading.tables.spelling import spell

ID_STYLES = ["{}", "{:03}", "B{}", "SN-{:05}/a", "Ø{}", "{}X7", "#{}", "lot 4, no {}", 'the "{}"']


def random_file(rng):
    """The content, and the ids and readings that it holds."""
    separator = rng.choice([",", ";", "\t", "|", "aligned", " "])
    spaced = separator in ("aligned", " ")
    comma = rng.random() < 0.4
    size, places = rng.choice([2, 3, 8, 60, 400]), rng.choice([1, 2, 4, 6] if comma else [0, 1, 2, 3, 4, 9])
    centre, style = rng.choice([0, 0.5, 35, 2260]), rng.choice(ID_STYLES[:-2] if spaced else ID_STYLES)
    ids = [style.format(i) for i in rng.sample(range(1, 2000), size)]
    values = [f"{rng.gauss(centre, 1):.{places}f}" for _ in ids]
    notation = rng.choice(["plain", "plain", "exponent", "minus", "unit", "thousands" if places else "plain"])

    def spelt(text):
        text = {
            "exponent": f"{Decimal(text):E}",
            "minus": text.replace("-", "−"),
            "unit": f"{text} mm",
            "thousands": f"{Decimal(text):,}",
        }.get(notation, text)
        return text.translate(str.maketrans(".,", ",.")) if comma else text

    has_header = rng.random() < 0.8
    columns = [["Serial", *ids], ["Size", *map(spelt, values)]]
    if rng.random() < 0.4:
        columns.append(["Weight", *(spelt(f"{rng.random():.2f}") for _ in ids)])
    if rng.random() < 0.4:
        notes = ["ok", "max"] if separator == " " else ["ok", "", "see page 2", "worn; redo, later", "max"]
        columns.append(["Note", "ok", *rng.choices(notes[: len(notes) if has_header else -1], k=size - 1)])
    rng.shuffle(columns)
    names = [column[0] for column in columns]
    header, *rows = map(list, zip(*columns, strict=True))
    if rng.random() < 0.3 and not spaced:
        rows.append([{"Serial": "Mean", "Size": spelt(values[0])}.get(name, "") for name in names])
    if has_header and rng.random() < 0.3 and separator != " ":
        rows.insert(0, ["mm" if name == "Size" else "" for name in names])
    rows = [header, *rows] if has_header else rows
    if separator == "aligned":
        pad = rng.choice([str.ljust, str.rjust])
        lines = ["  ".join(pad(cell, 20) for cell in row) for row in rows]
    elif separator == " ":
        lines = [" ".join(row) for row in rows]
    else:
        stream = io.StringIO()
        csv.writer(stream, delimiter=separator, quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])).writerows(rows)
        lines = stream.getvalue().splitlines()
    if rng.random() < 0.3:
        lines.insert(rng.randrange(2, len(lines) + 1), "")
    lines = rng.choice([[], [], ["Inspection report", ""], ["# exported by gauge 7", "# second shift"]]) + lines
    text = rng.choice(["\n", "\r\n", "\r"]).join([*lines, *rng.choice([[], [""]])])
    content = text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", *["cp1252"] * (notation != "minus")]))
    keys = {"column": "size"} if has_header else {"column": names.index("Size") + 1, "id": names.index("Serial") + 1}
    return (
        gzip.compress(content) if rng.random() < 0.1 else content,
        keys,
        dict(zip(ids, map(float, values), strict=True)),
    )


@pytest.mark.parametrize("block", range(5))
def test_random_dialects_read_back(read, block):
    for seed in range(60 * block, 60 * block + 60):
        content, keys, parts = random_file(random.Random(seed))
        assert read(content, **keys).parts() == parts, f"seed {seed}"


def test_damaged_files_are_read_or_refused_but_never_crash(read):
    outcomes = []
    for seed in range(200):
        rng = random.Random(seed)
        content = bytearray(random_file(rng)[0][:300])
        for _ in range(rng.randrange(1, 8)):
            content[rng.randrange(len(content))] = rng.choice(b'\n\t ",;.-#x0\xff')
        with contextlib.suppress(bm.InputError):
            outcomes.append(read(bytes(content), **rng.choice([{}, {"column": 2, "id": False}])).parts())
    assert 0 < len(outcomes) < 200


def test_digits_are_rounded_as_python_rounds_them():
    rng = np.random.default_rng(0)
    values = rng.normal(size=20_000) * 10.0 ** rng.integers(-3, 9, 20_000)
    texts = [f"{value:.{places}f}" for value, places in zip(values, rng.integers(0, 20, len(values)), strict=True)]
    texts += [str(value) for value in values.tolist()]
    texts += [str(2**53 + i) for i in range(8)] + [f"{2**52 + i}.5" for i in range(8)] + ["18446744073709551617"]
    found, right = plain_numbers(text_cells(texts)).values, np.array([float(text) for text in texts])
    parsed = ~np.isnan(found)
    assert parsed[[len(text) < 16 and "e" not in text for text in texts]].all()
    assert np.array_equal(found[parsed], right[parsed])


def test_the_column_parser_agrees_with_the_cell_parser():
    rng = random.Random(0)
    texts = ["".join(rng.choices("0012359.,-+", k=rng.randrange(1, 9))) for _ in range(5000)]
    digits = plain_numbers(text_cells(texts))
    plain = np.flatnonzero(~np.isnan(digits.values))
    assert len(plain) > 1000
    for i in plain:
        assert spell(texts[i]) == (digits.values[i], chr(digits.marks[i]).strip("\0"), digits.doubtful[i], "")


def test_long_numbers_in_a_file_are_exact(read):
    values = np.random.default_rng(1).normal(0.03, 0.02, 2000).tolist()
    assert list(read("d\n" + "\n".join(map(repr, values))).parts().values()) == values
