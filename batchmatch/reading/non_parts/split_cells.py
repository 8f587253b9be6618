"""A decimal comma in a file that commas part: it splits a number, and moves every cell after it."""

import re
from collections.abc import Iterator
from itertools import pairwise
from statistics import median

import numpy as np

from batchmatch.reading.guesses import Ambiguous, Guess, Override
from batchmatch.reading.non_parts.finding import Candidates, Decision, NonParts
from batchmatch.reading.request import ReadRequest
from batchmatch.reading.tables.cells import as_text
from batchmatch.reading.tables.spelling import CODE, NUMBER, kind_of, spell
from batchmatch.reading.tables.table import Column, Table, shown

_LOOKED_AT = 10_000
_QUOTE_IT = "Write the number with a point, or put quotes around it."


def split_numbers(candidates: Candidates) -> Iterator[NonParts]:
    """Where the spilt digits land in a column of remarks, the row has no cell too many."""
    table, grid = candidates.table, candidates.table.grid
    if table.separator != "," or table.layout != "rows" or grid is None:
        return
    for before, column in pairwise(table.columns[:100]):
        if before.kind != NUMBER or column.kind == CODE or _is_full_of_numbers(column):
            continue
        first, _ = as_text(column.at(candidates.rows)).end_bytes()
        suspects = np.flatnonzero((first >= ord("0")) & (first <= ord("9")) & candidates.kept)[:_LOOKED_AT]
        rows = dict(zip(suspects.tolist(), grid.rows(table.grid_rows[candidates.indices[suspects]]), strict=True))
        rows = {
            i: row[: column.number] for i, row in rows.items() if kind_of("".join(row[before.number :][:1])) == NUMBER
        }
        splits = {i: split for i, row in rows.items() if (split := _split_number(table, row))}
        if len(splits) < len(rows):  # other rows have numbers there too, so only a leading zero is out of place
            splits = {i: split for i, split in splits.items() if re.search(r",0\d", split)}
        if splits:
            evidence = f"written with {shown(next(iter(splits.values())))}, which is two cells here"
            yield NonParts(np.array(list(splits)), evidence, Decision.STOP, remedy=_QUOTE_IT)


def _is_full_of_numbers(column: Column) -> bool:
    if column.kind != NUMBER:
        return False
    return len(column.examples) > 100 or 2 * sum(kind_of(own) == NUMBER for own in column.examples) > min(
        column.size, 100
    )


def _split_number(table: Table, row: list[str]) -> str | None:
    """Two cells that would be a reading like the others in their column, if the comma between them were a point."""
    for column, whole, fraction in zip(table.columns, row, row[1:], strict=False):
        if column.kind == NUMBER and fraction.isdecimal() and whole.lstrip("+-").isdecimal():
            pointed = [spelt.value for text in column.examples if "." in text and (spelt := spell(text))]
            if 2 * len(pointed) >= len(column.examples):
                reach = max(3 * (max(pointed) - min(pointed)), 0.005 * abs(median(pointed)))
                if abs(float(f"{whole}.{fraction}") - median(pointed)) <= reach:
                    return f"{whole},{fraction}"
    return None


def check_widths(table: Table, request: ReadRequest, guesses: list[Guess]) -> None:
    """A row with more cells than the header has a stray separator, or further readings."""
    grid, data = table.grid, table.grid_rows
    if grid is None or table.separator is None or table.layout != "rows":
        return
    header = np.searchsorted(grid.lines, table.header)
    expected = int(grid.widths[header].max() if len(header) else grid.widths[data[0]])
    if grid.widths.max() <= expected:
        return
    widths = grid.widths[data]
    wide = np.flatnonzero(widths > expected)[:_LOOKED_AT]
    usual, longer = grid.row(data[np.argmax(widths <= expected)]), []
    for position, row in zip(wide.tolist(), grid.rows(data[wide]), strict=True):
        cells = zip(usual, row, row[1:], strict=False)
        split = table.separator == "," and any(
            "." in own and b and (a + b).lstrip("+-").isdigit() for own, a, b in cells
        )
        spilt = len(row) > max(expected, 0 if len(header) else len(table.shape)) and kind_of(row[expected]) == NUMBER
        if spilt and not split and _goes_on(usual, row):
            longer.append(position)
        elif split or spilt:
            raise Ambiguous(
                table.place(position),
                f"{shown(table.separator.join(row))} has {widths[position]} cells, "
                f"where the {'header' if len(header) else 'first row'} has {expected}",
                remedy="Put quotes around a cell that holds the separator (a decimal comma, say), or give every "
                "column a name in the header.",
            )
    if longer and request.settings.layout is None:
        options = (
            Override("If they are further readings", {"layout": "rows"}),
            Override("If each number is a part", {"layout": "grid"}),
        )
        evidence = f"it has more numbers than the {'header has names' if len(header) else 'first row'}"
        guesses.append(Guess(table.place(longer[0]), evidence, "and the row is taken for one part", options))


def _goes_on(usual: list[str], row: list[str]) -> bool:
    """Whether the row starts as the others do, and then has more numbers like their last."""
    if not usual or len(row) <= len(usual):
        return False
    for own, cell in zip(usual + usual[-1:] * (len(row) - len(usual)), row, strict=True):
        if cell and own and kind_of(cell) != kind_of(own):
            return False
    last, further = spell(usual[-1]), [spell(cell) for cell in row[len(usual) - 1 :] if cell]
    return last is not None and all(own and abs(own.value - last.value) <= 0.5 * abs(last.value) for own in further)
