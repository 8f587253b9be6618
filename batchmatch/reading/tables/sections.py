"""What stands between the rows of a table: further headers, titles, and details such as "Serial: 207"."""

import re
from collections import defaultdict
from itertools import pairwise

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.reading.tables.cells import Cells, text_cells
from batchmatch.reading.tables.grid import Grid
from batchmatch.reading.tables.names import folded
from batchmatch.reading.tables.spelling import NUMBER, WORDS, kind_of, shape_of
from batchmatch.reading.tables.table import Column, Rows, TableSection

_DETAIL = re.compile(r"[#/ ]*([^\W\d][^:=]{0,40}?) *[:=] *(\S.*)")
_MOST_DETAILS = 100


def reorders(row: list[str], header: list[str]) -> bool:
    """Whether the row is the header again, with its columns in another order."""
    if len(row) < 2 or row == header:
        return False
    own, first = ([folded(cell) for cell in cells if cell] for cells in (row, header))
    return 1 < len(own) == len(set(own)) and sorted(own) == sorted(first)


def in_one_order(grid: Grid, headers: list[int]) -> Grid:
    """The grid with the rows below each of these headers in the order of the first."""
    names = [folded(cell) for cell in grid.row(headers[0])]
    cells = grid.cell_numbers(np.arange(len(grid)), int(grid.widths.max()))
    for header, end in pairwise([*headers[1:], len(grid)]):
        own = [folded(cell) for cell in grid.row(header)]
        unnamed = (i for i in range(cells.shape[1]) if not "".join(own[i : i + 1]))
        order = [own.index(name) if name else next(unnamed) for name in names]
        cells[header:end] = cells[header:end, [*order, *unnamed]]
        cells[header] = cells[headers[0]]
    return grid.rearranged(cells, grid.lines)


def find_sections(grid: Grid, data: Ints, headers: Ints, titles: Ints, empty: Ints) -> list[TableSection]:
    """The runs of data rows that a header or a title opens. All arguments are rows of the grid."""
    starts = np.unique(np.append(0, np.searchsorted(data, np.concatenate([headers, titles]))))
    starts = starts[starts < len(data)].tolist()
    if len(starts) < 2:
        return []
    names: dict[int, str] = {}
    details: dict[int, str] = {}
    for start, row in zip(np.searchsorted(data, titles).tolist(), grid.rows(titles), strict=True):
        # Words alone in their row are the title. Failing those, the details stand for it.
        cells = list(filter(None, row))
        if len(cells) == 1 and not _DETAIL.fullmatch(cells[0]):
            names[start] = cells[0]
        else:
            details[start] = " ".join([details.get(start, ""), *cells]).strip()
    names = details | names
    headed, parted = (set(np.searchsorted(data, own).tolist()) for own in (headers, empty))
    return [
        TableSection(start, end, names.get(start, ""), start in headed, start in parted)
        for start, end in zip(starts, [*starts[1:], len(data)], strict=True)
    ]


def find_details(grid: Grid, data: Ints, others: Ints) -> list[Column]:
    """A column for each label among the `others`. Its value holds for the data rows below, until it stands again."""
    found: dict[str, dict[int, str]] = defaultdict(dict)
    others = np.sort(others)
    for start, row in zip(np.searchsorted(data, others).tolist(), grid.rows(others), strict=True):
        for label, value in _labelled_values(list(filter(None, row))):
            found[label][start] = value
    return [_detail(label, values, len(data)) for label, values in list(found.items())[:_MOST_DETAILS]]


def _labelled_values(cells: list[str]) -> list[tuple[str, str]]:
    if len(cells) > 1 and not any(map(_DETAIL.fullmatch, cells)):
        cells = [cell for cell in cells if cell not in (":", "=")]
        labels = cells[::2]
        if len(cells) % 2 or NUMBER in shape_of(labels):
            return []
        return [(label.rstrip(":= "), value) for label, value in zip(labels, cells[1::2], strict=True)]
    pairs = (
        _DETAIL.fullmatch(part) for cell in cells for part in re.split(r"(?<=[^\s:=])  +(?=[^\s:=][^:=]*[:=])", cell)
    )
    return [(pair[1], pair[2]) for pair in pairs if pair and kind_of(pair[1]) == WORDS]


def _detail(label: str, values: dict[int, str], size: int) -> Column:
    starts, cells = np.array(list(values)), text_cells(["", *values.values()])

    def at(rows: Rows) -> Cells:
        return cells.take(np.searchsorted(starts, np.arange(size)[rows], "right"))

    return Column(0, label, size, at)
