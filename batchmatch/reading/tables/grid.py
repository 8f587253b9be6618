"""Text split into rows of cells, before anything is known of what they mean."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.errors import InputError
from batchmatch.reading.tables.cells import Bytes, TextCells, buffer_of, text_cells
from batchmatch.reading.tables.source import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_shape, check_size

_QUOTE = ord('"')
_TEXT_FORMULA = re.compile(r'="(.*)"')  # how exporters make Excel keep the zeros of 001


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows of any length. The cells of all rows stand one after another, without spaces around them."""

    cells: TextCells
    firsts: Ints  # for each row, the index of its first cell
    widths: Ints  # for each row, its number of cells
    lines: Ints  # for each row, the line on which it starts
    places: Ints | None = None  # for each cell, where the file has it; None unless the cells were rearranged

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        """A row's cells, up to the last that is filled."""
        own = np.arange(self.firsts[index], self.firsts[index] + self.widths[index])
        filled = np.flatnonzero(self.cells.sizes[own])
        return list(self.cells.take(own[: filled[-1] + 1]).texts()) if len(filled) else []

    def rows(self, indices: Ints | Sequence[int]) -> list[list[str]]:
        """The same as `row` for each, and much faster."""
        if not len(indices):
            return []
        chosen = np.asarray(indices, dtype=np.int64)
        widths = self.widths[chosen]
        ends = np.cumsum(widths)
        numbers = np.repeat(self.firsts[chosen] - ends + widths, widths) + np.arange(widths.sum())
        texts = self.cells.take(numbers).texts().tolist()
        rows = [texts[end - width : end] for end, width in zip(ends.tolist(), widths.tolist(), strict=True)]
        for row in rows:
            while row and not row[-1]:
                row.pop()
        return rows

    def cell_numbers(self, rows: Ints, width: int) -> Ints:
        """For each of the rows and each column, the index of its cell; -1 where the row is too short."""
        check_size("the table", len(rows) * width, MAX_CELLS, "cells when its rows are filled up")
        across = np.arange(width)
        return np.where(across < self.widths[rows, None], self.firsts[rows, None] + across, -1)

    def rearranged(self, numbers: Ints, lines: Ints) -> "Grid":
        """A grid of these cells. -1 gives an empty one."""
        flat = numbers.ravel()
        cells = self.cells.take(flat)
        cells.sizes[flat < 0] = 0
        widths = np.full(len(numbers), numbers.shape[1])
        return Grid(cells, np.cumsum(widths) - widths, widths, lines, np.where(flat < 0, -1, self.places_of(flat)))

    def places_of(self, numbers: Ints) -> Ints:
        if self.places is not None:
            return self.places[numbers]
        rows = np.searchsorted(self.firsts, numbers, "right") - 1
        return place_of(self.lines[rows], numbers - self.firsts[rows] + 1)

    def column(self, index: int, rows: Ints | slice) -> TextCells:
        if isinstance(rows, slice) and len(widths := self.widths[rows]) and index < widths.min() == widths.max():
            first, step = int(self.firsts[rows][0]), int(widths[0])
            return self.cells.take(slice(first + index, first + step * len(widths), step))  # a view, not a copy
        own, absent = self.firsts[rows] + index, self.widths[rows] <= index
        if not absent.any():
            return self.cells.take(own)
        cells = self.cells.take(np.where(absent, 0, own))
        cells.sizes[absent] = 0
        return cells

    def leads(self) -> Ints:
        """For each row, the column of its first filled cell, or -1."""
        leads = np.zeros(len(self), dtype=np.int64)
        if not self.cells.sizes.all():
            late = np.flatnonzero(self.cells.sizes[self.firsts] == 0)
            filled = np.append(np.flatnonzero(self.cells.sizes), len(self.cells.sizes))
            found = filled[np.searchsorted(filled, self.firsts[late])] - self.firsts[late]
            leads[late] = np.where(found < self.widths[late], found, -1)
        return leads


def place_of(lines: Ints, columns: Ints | int) -> Ints:
    """One number for a cell of a file. Lines and columns count from 1."""
    return lines * (MAX_COLUMNS + 1) + columns


def lines_and_columns(places: Ints) -> tuple[Ints, Ints]:
    return places // (MAX_COLUMNS + 1), places % (MAX_COLUMNS + 1)


def grid_of_cells(cells: list[str], rows: int) -> Grid:
    """Of rows that are all equally long."""
    widths = np.full(rows if cells else 0, len(cells) // max(rows, 1))
    return Grid(text_cells(cells), np.cumsum(widths) - widths, widths, np.arange(1, len(widths) + 1))


def grid_of_rows(rows: Sequence[Sequence[str]], name: str, lines: Sequence[int] | None = None) -> Grid:
    widths = np.array([len(row) or 1 for row in rows], dtype=np.int64)
    check_shape(name, len(rows), int(widths.max(initial=0)), int(widths.sum()))
    cells = text_cells([cell for row in rows for cell in row or [""]])
    numbers = np.arange(1, len(rows) + 1) if lines is None else np.array(lines, dtype=np.int64)
    return Grid(cells, np.cumsum(widths) - widths, widths, numbers)


def split_delimited(text: str, separator: str, name: str) -> Grid:
    """`text` has Unix line ends. The separator "" makes one cell of each line."""
    grid = _split_at_once(text, separator or "\n", name) if separator.isascii() else None
    if grid is not None:
        return grid
    rows, lines = [], []
    for line, row in quoted_rows(text, separator, name):
        rows.append(row)
        lines.append(line)
    return grid_of_rows(rows, name, lines)


def split_line(line: str, separator: str) -> list[str]:
    """One line by itself, for a look at the start of a file."""
    if '"' in line:
        try:
            return [_unwrapped(cell) for cell in next(_reader([line], separator, strict=False))]
        except csv.Error:
            pass
    return [cell.strip() for cell in line.split(separator)]


def quoted_rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    check_size(name, text.count("\n"), MAX_ROWS, "rows")
    source = io.StringIO(text).readlines()
    reader, line = _reader(source, separator or "\x1f", strict=False), 1
    try:
        for row in reader:
            taken = reader.line_num - line + 1
            # The csv module lets a quote that is never closed swallow the parts that follow it.
            if taken > 1 and not _well_quoted(source[line - 1 : reader.line_num], separator or "\x1f"):
                raise csv.Error
            yield line, [_unwrapped(cell) for cell in row]
            line += taken
    except csv.Error:
        raise InputError(
            f'{name}, line {line}: a cell opens with a quote (") that is not closed. Close or remove the quote.'
        ) from None


def _reader(lines: list[str], separator: str, strict: bool) -> "csv.Reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _well_quoted(lines: list[str], separator: str) -> bool:
    """Whether a row of several lines is one with a line break in a cell. Two ditto marks are not."""
    try:
        cells = next(_reader(lines, separator, strict=True))
    except csv.Error:
        return False
    return not any(cell.lstrip(" ")[:1] in ("\n", separator) and cell.endswith(separator) for cell in cells)


def _unwrapped(cell: str) -> str:
    formula = _TEXT_FORMULA.fullmatch(cell) if cell.startswith("=") else None
    return (formula[1] if formula else cell).strip()


def _split_at_once(text: str, separator: str, name: str) -> Grid | None:
    """Split with array operations; None if quotes do more than stand around whole cells."""
    buffer = buffer_of((text if text.endswith("\n") else text + "\n").encode(errors="replace"))
    breaks = buffer == ord("\n")
    check_size(name, int(np.count_nonzero(breaks)), MAX_ROWS, "rows")
    breaks |= buffer == ord(separator)
    check_size(name, int(np.count_nonzero(breaks)), MAX_CELLS, "cells")
    ends = np.flatnonzero(breaks)
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    lasts = np.flatnonzero(buffer[ends] == ord("\n"))
    firsts = np.empty_like(lasts)
    firsts[0] = 0
    np.add(lasts[:-1], 1, out=firsts[1:])
    widths = lasts  # in place, like the sizes below: fresh memory costs more here than the arithmetic
    widths -= firsts
    widths += 1
    check_shape(name, len(firsts), int(widths.max()), len(ends))
    spaced = " " in text or (separator != "\t" and "\t" in text)
    if spaced:
        _trim(buffer, starts, ends)
    if '"' in text:
        quoted = (buffer[starts] == _QUOTE) & (buffer[ends - 1] == _QUOTE) & (ends - starts > 1)
        if 2 * np.count_nonzero(quoted) != np.count_nonzero(buffer == _QUOTE):
            return None
        starts += quoted
        ends -= quoted
        if spaced:
            _trim(buffer, starts, ends)
    ends -= starts
    return Grid(TextCells(buffer, starts, ends), firsts, widths, np.arange(1, len(firsts) + 1))


def _trim(buffer: Bytes, starts: Ints, ends: Ints) -> None:
    spaces = (buffer == ord(" ")) | (buffer == ord("\t"))
    leading = np.flatnonzero(spaces[starts])
    trailing = np.flatnonzero(spaces[ends - 1])
    if len(leading) or len(trailing):
        flips = np.flatnonzero(np.diff(spaces, prepend=False))  # where each run of spaces starts and ends
        starts[leading] = np.minimum(flips[np.searchsorted(flips, starts[leading], "right")], ends[leading])
        before = np.searchsorted(flips, ends[trailing] - 1, "right") - 1
        ends[trailing] = np.maximum(flips[before], starts[trailing])
