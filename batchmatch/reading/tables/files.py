"""A measurement file, of whichever kind its content shows it to be, to its tables."""

import re
from collections.abc import Callable, Sequence
from functools import cache

from batchmatch.model.errors import InputError, listing, suggest
from batchmatch.reading.guesses import Override, Undecided
from batchmatch.reading.tables.aligned import split_aligned
from batchmatch.reading.tables.decoding import Decoded, decode, unix_lines, visible
from batchmatch.reading.tables.from_grid import table_of
from batchmatch.reading.tables.grid import split_delimited
from batchmatch.reading.tables.names import matches
from batchmatch.reading.tables.qdas import is_qdas, qdas_tables
from batchmatch.reading.tables.separators import SPACES, find_separator
from batchmatch.reading.tables.spelling import NUMBER
from batchmatch.reading.tables.table import Dialect, Table
from batchmatch.reading.tables.vocabulary import key_of
from batchmatch.reading.tables.workbooks import Workbook, is_workbook

_FOREIGN = re.compile(
    r'\s*(?:(?P<HTML>(?i:<!doctype|<html|<table))|(?P<XML><\?xml)|(?P<JSON>\[?\s*\{\s*")|(?P<PDF>%PDF))'
)


class MeasurementFile:
    """`sheets` are a workbook's sheets or a Q-DAS file's part types. Plain text has the one sheet ""."""

    def __init__(self, content: bytes, name: str, dialect: Dialect) -> None:
        self.name = name
        self._table: Callable[[str], Table]
        if is_workbook(content):
            book = Workbook(content, name)
            self.sheets, self._visible = book.sheets, book.visible
            self._table = cache(
                lambda sheet: table_of(book.grid(sheet), f"{name}, sheet '{sheet}'", "workbook", dialect)
            )
            return
        decoded = text_of(content, name, dialect)
        tables = qdas_tables(decoded.text, name) if is_qdas(decoded.text) else {"": _text_table(decoded, name, dialect)}
        for table in tables.values():
            table.encoding, table.guessed_encoding = decoded.encoding, decoded.guessed
        self.sheets = self._visible = list(tables)
        self._table = tables.__getitem__

    def with_numbers(self) -> list[str]:
        return [s for s in self._visible if any(column.kind == NUMBER for column in self._table(s).columns)]

    def sheet(self, asked: str | int | None, component: str = "", keys: Sequence[str | int] = ()) -> str:
        """If none is asked for, the only one that can be meant: by the component's name, its content or the `keys`."""
        return self._evident(component, keys) if asked is None else self._named(asked)

    def table(self, sheet: str) -> Table:
        table = self._table(sheet)
        if not len(table.lines):
            what = "a header but no rows of data" if table.header else "no rows of data"
            raise InputError(f"{table.name}: it has {what}. Check that the measurements were saved into it.")
        return table

    def _named(self, sheet: str | int) -> str:
        if self.sheets == [""]:
            return ""  # in a list of files, some may be workbooks and some not
        found = (
            [s for s in self.sheets if s == str(sheet)] if isinstance(sheet, str) else self.sheets[sheet - 1 : sheet]
        )
        found = found or [s for s in self.sheets if key_of(s) == key_of(str(sheet))]
        if len(found) != 1:
            raise InputError(f"{self.name}: there is no sheet {sheet!r}. {suggest(str(sheet), self.sheets)}")
        return found[0]

    def _evident(self, component: str, keys: Sequence[str | int]) -> str:
        if not self.sheets:
            raise InputError(f"{self.name}: this workbook has no sheet of cells. Name another file.")
        named = [s for s in self._visible if component and key_of(s) in (key_of(component), key_of(component) + "s")]
        if len(named) == 1 or len(self.sheets) == 1:
            return (named or self.sheets)[0]
        found = self.with_numbers() or self.sheets[:1]
        holding = [s for s in found if all(matches(self._table(s).columns, key) for key in keys)]
        if len(holding or found) > 1:
            options = (Override(f"To read '{sheet}'", {"sheet": sheet}) for sheet in (holding or found)[:3])
            evidence = f"several sheets or part types hold measurements: {listing(holding or found)}"
            raise Undecided(self.name, evidence, *options)
        return (holding or found)[0]


def text_of(content: bytes, name: str, dialect: Dialect) -> Decoded:
    """The text with Unix line ends and plain spaces. What is no table of text is refused."""
    decoded = decode(content, name, dialect.encoding, [key for key in dialect.keys if isinstance(key, str)])
    text = unix_lines(visible(decoded.text)).rstrip("\0\x1a")
    foreign = _FOREIGN.match(text[:1000])
    if foreign or "\0" in text:
        what = f"{foreign.lastgroup}" if foreign else "a binary or damaged file"
        raise InputError(f"{name}: this is {what}, not a table. Export the table as CSV or xlsx.")
    if not text or text.isspace():
        raise InputError(f"{name}: the file is empty. Save or export it again.")
    return decoded._replace(text=text)


def _text_table(decoded: Decoded, name: str, dialect: Dialect) -> Table:
    separator, guess = find_separator(decoded.text, name, dialect)
    grid = split_aligned(decoded.text, name) if separator == SPACES else split_delimited(decoded.text, separator, name)
    table = table_of(grid, name, "text", dialect, separator)
    table.guesses += [guess] if guess else []
    return table
