"""What each check of rows is given, and what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Bools, Floats, Ints, Texts
from batchmatch.reading.guesses import Override
from batchmatch.reading.request import ReadRequest
from batchmatch.reading.tables.cells import TextCells, as_text
from batchmatch.reading.tables.digits import plain_numbers
from batchmatch.reading.tables.spelling import spell
from batchmatch.reading.tables.table import Column, Rows, Table

EDGE = 12  # rows at either end of a table, where limits and sums stand


class Decision(Enum):
    LEAVE_OUT = auto()
    KEEP = auto()  # as a part, with a warning
    STOP = auto()


class NonParts(NamedTuple):
    positions: Ints  # among the candidates
    evidence: str  # what follows "it is" or "they are"
    decision: Decision
    overrides: tuple[Override, ...] = ()  # if none, `include` and `exclude` settle it
    silent: bool = False  # whether the job has settled it already
    withdrawn: bool = False  # whether they are real parts, which the user took out of stock
    remedy: str = ""


@dataclass(frozen=True, eq=False)
class Candidates:
    """The rows of a table that may be parts of a component."""

    table: Table
    rows: Rows
    ids: Texts
    id_column: Column | None  # None where the rows are numbered
    id_cells: TextCells | None
    readings: Sequence[Column]
    kept: Bools  # False for the rows that are already known to be none
    request: ReadRequest

    @cached_property
    def indices(self) -> Ints:
        """The row of the table for each position."""
        return self.table.indices(self.rows)

    def positions(self) -> Ints:
        return np.arange(len(self.kept)) if self.kept.all() else np.flatnonzero(self.kept)

    def texts(self, column: Column, positions: Ints) -> list[str]:
        return list(column.at(self.indices[positions]).texts())

    def numbers(self, column: Column, positions: Ints) -> Floats:
        """As evidence only: nan for a cell that is no number, and any mark is decimal."""
        cells = as_text(column.at(self.indices[positions]))
        values = plain_numbers(cells).values
        rest = np.flatnonzero(np.isnan(values) & ~cells.blank())[:10_000]
        values[rest] = [own.value if (own := spell(text)) else np.nan for text in cells.take(rest).texts()]
        return values
