"""Named columns over data rows, with a record of how they were found."""

from collections import Counter
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.reading.guesses import Guess
from batchmatch.reading.tables.cells import Cells
from batchmatch.reading.tables.spelling import BLANK, NUMBER, STAND_IN, kind_of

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
    number: int  # from 1
    name: str  # "" if it has none
    size: int
    at: Callable[[Rows], Cells]
    aliases: tuple[str, ...] = ()  # from further header lines
    unit: str | None = None
    limits: tuple[float, float] | None = None
    is_index: bool = False  # of a DataFrame or a Series
    exact_unit: bool = False  # whether the unit came with the numbers themselves, as in a pint quantity

    @property
    def title(self) -> str:
        """What messages call it."""
        return f"column '{self.name[:80]}'" if self.name else "the index" if self.is_index else f"column {self.number}"

    def sample(self, rows: Rows = ALL) -> list[str]:
        """Filled cells from the start of the rows, and from all over them."""
        own = np.arange(self.size) if isinstance(rows, slice) else rows
        for _ in range(2):
            chosen = np.concatenate([own[:_SAMPLE], own[_SAMPLE :: len(own) // _SAMPLE + 1]])
            texts = [text for text in self.at(chosen).texts() if text]
            if texts:
                break
            own = own[~self.at(own).blank()]
        return texts

    @cached_property
    def examples(self) -> list[str]:
        return self.sample()

    @cached_property
    def kind(self) -> str:
        """The kind of most of its cells, as `spelling.kind_of` names them."""
        kinds = Counter(map(kind_of, self.examples))
        del kinds[STAND_IN]
        if not kinds:
            return BLANK
        return NUMBER if 2 * kinds[NUMBER] >= kinds.total() else kinds.most_common(1)[0][0]


@dataclass(eq=False)
class Table:
    name: str  # what messages call it
    columns: list[Column]
    lines: Ints  # of each data row
    format: str  # text, workbook, Q-DAS or data
    layout: str = "rows"  # how the file holds the parts; here each has a row
    encoding: str | None = None
    guessed_encoding: bool = False
    separator: str | None = None
    header: list[int] = field(default_factory=list)  # its lines
    skipped: dict[str, Ints] = field(default_factory=dict)  # lines, by the reason
    guesses: list[Guess] = field(default_factory=list)
    identity: Hashable = None  # equal for one sheet of one file, however the job spells them

    @property
    def line_word(self) -> str:
        return "row" if self.format in ("workbook", "data") else "line"

    def place(self, row: int) -> str:
        return f"{self.name}, {self.line_word} {self.lines[row]}"

    def addresses(self, rows: Rows) -> Ints:
        """A number for each row that does not depend on how the job has the file read."""
        return self.indices(rows) if self.format == "Q-DAS" else self.lines[rows]

    def indices(self, rows: Rows) -> Ints:
        return np.arange(len(self.lines)) if isinstance(rows, slice) else rows


def shown(text: str) -> str:
    """A cell in a message."""
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"
