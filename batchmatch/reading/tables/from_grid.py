"""A grid to a Table: titles, header and footers set aside, and what is doubtful reported."""

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.errors import InputError
from batchmatch.reading.guesses import Guess, Override
from batchmatch.reading.tables import body
from batchmatch.reading.tables.cells import Cells
from batchmatch.reading.tables.grid import Grid
from batchmatch.reading.tables.header import ColumnHead, TableTop, find_top, headings
from batchmatch.reading.tables.spelling import NUMBER, is_rule, kind_of
from batchmatch.reading.tables.table import Column, Dialect, Rows, Table, shown

_NEVER_PARTS = (body.RULE, body.HEADER_AGAIN, body.TITLE)  # skipped even within the lines that the job sets


def table_of(grid: Grid, name: str, form: str, dialect: Dialect, separator: str | None = None) -> Table:
    leads = grid.leads()
    keep = leads >= 0
    filled = np.flatnonzero(keep)
    top = find_top(grid, filled, name, dialect)
    skipped = {body.EMPTY: np.flatnonzero(~keep)}
    keep[top.header] = False
    if dialect.lines:
        outside = (grid.lines < dialect.lines[0]) | (grid.lines > dialect.lines[1])
        skipped[body.OUTSIDE] = np.flatnonzero(keep & outside)
        found = _by_reason(grid, leads, filled, filled[:0], top)
        skipped |= {reason: rows[~outside[rows]] for reason, rows in found.items() if reason in _NEVER_PARTS}
    else:
        skipped |= _by_reason(grid, leads, filled, np.flatnonzero(keep[: top.start]), top)
    for rows in skipped.values():
        keep[rows] = False
    data = np.flatnonzero(keep)
    own: Rows = slice(data[0], data[-1] + 1) if len(data) and data[-1] - data[0] + 1 == len(data) else data
    width = int(max(grid.widths[own].max(initial=0), grid.widths[top.header].max(initial=0)))
    heads = headings([grid.row(i) for i in top.header], width)
    columns = [_column(grid, data, own, i, head) for i, head in enumerate(heads)]
    table = Table(name, columns, grid.lines[own], form, separator=separator)
    table.header = grid.lines[top.header].tolist()
    table.skipped = {reason: grid.lines[rows] for reason, rows in skipped.items() if len(rows)}
    if len(data):
        table.guesses += _doubts(grid, table, skipped, data, top)
        if separator is not None:
            _check_widths(grid, table, data, top)
    return table


def _by_reason(grid: Grid, leads: Ints, filled: Ints, above: Ints, top: TableTop) -> dict[str, Ints]:
    reasons: dict[str, list[int]] = {body.TITLE: above[1000:].tolist()}
    for i in above[:1000].tolist():
        row = grid.row(i)
        reason = body.RULE if is_rule(row) else body.COMMENT if top.typical.is_comment(row) else body.TITLE
        reasons.setdefault(reason, []).append(i)
    for i, reason in body.skipped_rows(grid, leads, filled, top).items():
        reasons.setdefault(reason, []).append(i)
    return {reason: np.array(sorted(rows), dtype=np.int64) for reason, rows in reasons.items()}


def _column(grid: Grid, data: Ints, own: Rows, index: int, head: ColumnHead) -> Column:
    def at(rows: Rows) -> Cells:
        return grid.column(index, own if isinstance(rows, slice) else data[rows])

    return Column(index + 1, head.name, len(data), at, head.aliases, head.unit)


def _doubts(grid: Grid, table: Table, skipped: dict[str, Ints], data: Ints, top: TableTop) -> list[Guess]:
    """A skipped row that might have been a part is reported."""
    doubts = []
    for reason in (body.TITLE, body.COMMENT, body.SUMMARY, body.NOTE):
        for i in skipped.get(reason, data[:0])[:1000]:
            row = grid.row(i)
            among, numbered = data[0] < i < data[-1], top.typical.has_number(row)
            doubtful = {
                body.TITLE: numbered and not top.header and i + 1 == data[0],
                body.COMMENT: numbered and i >= top.start and len(row) == len(top.typical.shape),
                body.SUMMARY: among,
                body.NOTE: among and bool(row[0]),
            }
            if doubtful[reason]:
                place = f"{table.name}, {table.line_word} {grid.lines[i]}"
                span = [int(grid.lines[min(i, data[0])]), int(grid.lines[max(i, data[-1])])]
                keep = Override("If it is a part", {"lines": span})
                doubts.append(
                    Guess(place, f"{shown(', '.join(filter(None, row)))} is skipped as a {reason}", "", (keep,))
                )
                break
    return doubts


def _check_widths(grid: Grid, table: Table, data: Ints, top: TableTop) -> None:
    """A stray separator moves every cell after it, so that 35,01 would be read as 35."""
    expected = int(grid.widths[top.header].max() if top.header else grid.widths[data[0]])
    if grid.widths.max() <= expected:
        return
    widths = grid.widths[data]
    wide = np.flatnonzero(widths > expected)
    usual = grid.row(data[np.argmax(widths <= expected)]) if table.separator == "," and len(wide) else []
    for position in wide[:10_000].tolist():
        row = grid.row(data[position])
        torn = any(
            "." in own and (a + b).lstrip("+-").isdigit() and b for own, a, b in zip(usual, row, row[1:], strict=False)
        )
        spilt = torn or (len(row) > expected and kind_of(row[expected]) == NUMBER)
        if spilt and (torn or top.header or len(row) > len(top.typical.shape)):
            raise InputError(
                f"{table.place(position)}: {shown((table.separator or '').join(row))} has {widths[position]} cells, "
                f"where the {'header' if top.header else 'first row'} has {expected}. Put quotes around a cell "
                "that holds the separator (a decimal comma, say), or give every column a name in the header."
            )
