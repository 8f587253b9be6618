"""What a sheet shows beside its values: merged, struck-out and hidden cells, and formulas."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

_CELL = r"(\$?)([A-Z]{1,3})(\$?)(\d{1,7})"
_REFERENCE = re.compile(rf"(?<![\w!$:]){_CELL}(?::{_CELL})?(?![\w(!])")  # one after a ! is on another sheet


class Area(NamedTuple):
    """Rows and columns count from 1, and both ends belong to it."""

    top: int
    left: int
    bottom: int
    right: int


class CellFormula(NamedTuple):
    text: str
    down: int = 0  # how far the cell is from the one that the text was written for, if it was filled from there
    across: int = 0

    def references(self) -> list[Area]:
        """The cells of its own sheet that it reads."""
        areas = []
        for found in _REFERENCE.findall(re.sub(r'"[^"]*"', "", self.text)):
            first = self._corner(*found[:4])
            last = self._corner(*found[4:]) if found[5] else first
            areas.append(Area(*first, *last))
        return areas

    def _corner(self, fixed_column: str, letters: str, fixed_row: str, digits: str) -> tuple[int, int]:
        row, column = int(digits), column_number(letters)
        return row if fixed_row else row + self.down, column if fixed_column else column + self.across


@dataclass
class Formatting:
    merged: list[Area] = field(default_factory=list)
    struck: set[tuple[int, int]] = field(default_factory=set)  # rows and columns
    struck_by_rule: list[Area] = field(default_factory=list)  # conditional formats, which only a spreadsheet works out
    hidden_rows: list[int] = field(default_factory=list)
    hidden_columns: list[int] = field(default_factory=list)
    formula_at: Callable[[int, int], CellFormula | None] | None = None  # by row and column; None if the sheet has none
    fault: str = ""  # why some of it could not be read


def column_number(letters: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))


def column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)
