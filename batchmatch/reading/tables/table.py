"""Named columns over data rows, with a record of how they were found."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.reading.guesses import Guess
from batchmatch.reading.tables.cells import Cells
from batchmatch.reading.tables.formatting import Formatting
from batchmatch.reading.tables.grid import Grid, place_of
from batchmatch.reading.tables.spelling import BLANK, CODE, NUMBER, STAND_IN, has_prefix, is_fraction, kind_of
from batchmatch.reading.tables.vocabulary import id_rank

Rows = Ints | slice  # of a table; the slice of all rows spares large files a copy
ALL = slice(None)

_SAMPLE = 100


@dataclass(frozen=True)
class Dialect:
    """What the job says of a file. None leaves it to be found out."""

    encoding: str | None = None
    separator: str | None = None
    decimal: str | None = None
    header: int | None = None  # 0 for none
    lines: tuple[int, int] | None = None
    keys: tuple[str | int, ...] = ()  # the columns that the job asks for, as evidence


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1; 0 for a detail
    name: str  # "" if it has none
    size: int
    at: Callable[[Rows], Cells]
    aliases: tuple[str, ...] = ()  # from further header lines
    unit: str | None = None
    limits: tuple[float, float] | None = None
    is_index: bool = False  # of a DataFrame or a Series
    exact_unit: bool = False  # whether the unit came with the numbers themselves, as in a pint quantity
    places: Callable[[Rows], Ints] | None = None  # where the file has its cells; None if its lines and number say that
    copied_from: Ints | None = None  # for each row, the row that has its value; None unless some share one
    word: str = "column"  # what it is in the file

    @property
    def title(self) -> str:
        """What messages call it."""
        if self.name:
            return f"{self.word} '{self.name[:80]}'" if self.number else f"'{self.name}'"
        return "the index" if self.is_index else f"{self.word} {self.number}"

    def sample(self, rows: Rows = ALL) -> list[str]:
        """Filled cells from the start of the rows, and from all over them."""
        return self.examples if isinstance(rows, slice) else self._sample(rows)

    def _sample(self, own: Ints) -> list[str]:
        for _ in range(2):
            chosen = np.concatenate([own[:_SAMPLE], own[_SAMPLE :: len(own) // _SAMPLE + 1]])
            texts = [text for text in self.at(chosen).texts() if text]
            if texts:
                break
            own = own[~self.at(own).blank()]
        return texts

    @cached_property
    def examples(self) -> list[str]:
        return self._sample(np.arange(self.size))

    @cached_property
    def kind(self) -> str:
        """The kind of most of its cells, as `spelling.kind_of` names them."""
        kinds = Counter(map(kind_of, self.examples))
        del kinds[STAND_IN]
        if kinds[CODE] and kinds[NUMBER] and all(map(is_fraction, self.examples)):
            return CODE  # 1/2 beside 1/1 and 1/3 is a place in a tray
        if not kinds:
            return BLANK
        if kinds[CODE] and self.number > 1 and not id_rank(self.name) and all(map(has_prefix, self.examples)):
            return NUMBER  # 10K, 4K7
        return NUMBER if 2 * kinds[NUMBER] >= kinds.total() else kinds.most_common(1)[0][0]


class TableSection(NamedTuple):
    """A run of a table's rows below a title or a header of its own."""

    start: int
    end: int
    title: str
    headed: bool  # whether the header stands above it again
    parted: bool  # whether an empty line stands above it


@dataclass(eq=False)
class Table:
    name: str  # what messages call it
    columns: list[Column]
    lines: Ints  # of each data row
    format: str  # text, workbook, Q-DAS or data
    layout: str = "rows"  # how the file holds the parts: as the job's key says, or in "blocks" side by side
    encoding: str | None = None
    guessed_encoding: bool = False
    separator: str | None = None
    header: list[int] = field(default_factory=list)  # its lines
    skipped: dict[str, Ints] = field(default_factory=dict)  # lines, by the reason
    guesses: list[Guess] = field(default_factory=list)
    identity: Hashable = None  # equal for one sheet of one file, however the job spells them
    path: str = ""  # of its file, as the user wrote it
    grid: Grid | None = None  # of text or a sheet
    grid_rows: Ints = field(default_factory=lambda: np.empty(0, dtype=np.int64))  # of each data row
    shape: str = ""  # of a typical row, as `spelling.shape_of` gives it
    sections: list[TableSection] = field(default_factory=list)  # none unless there are several
    formatting: Formatting | None = None
    find_details: Callable[[], list[Column]] = list
    unmeasured: list[str] = field(default_factory=list)  # the characteristics that are described but have no readings

    @cached_property
    def details(self) -> list[Column]:
        """What the file says of its rows outside the columns, such as "Serial: 207" above them."""
        return self.find_details()

    @property
    def line_word(self) -> str:
        if self.layout == "columns":
            return "column"
        return "row" if self.format in ("workbook", "data") else "line"

    def place(self, row: int) -> str:
        return self.at_line(int(self.lines[row]))

    def at_line(self, line: int) -> str:
        return f"{self.name}, {self.line_word} {line}"

    def places(self, column: Column, rows: Rows) -> Ints:
        """Where the file has these cells, however the job has it read. -1 stands for none."""
        return column.places(rows) if column.places else place_of(self.lines[rows], column.number)

    def indices(self, rows: Rows) -> Ints:
        return np.arange(len(self.lines)) if isinstance(rows, slice) else rows


def shown(text: str) -> str:
    """A cell in a message."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
