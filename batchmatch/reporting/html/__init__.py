"""The frame of every report.html: one file that works offline, prints on A4 and needs no colour.

`frame.page` takes the answer and a list of sections, each of which is a list of the blocks below; `charts` makes the
blocks that are charts. reporting/cost/report.py shows them in use. The page adds the job's warnings, a notice after
Ctrl-C and the section on repeating the run. All text is escaped, in charts too. A block that is None or empty is left
out, and so is a section with no blocks. Import this package only where a report is written.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple


@dataclass(frozen=True)
class Heading:
    """A heading inside a section."""

    text: str


@dataclass(frozen=True)
class Note:
    """Small print: a caution, or how to read what stands above."""

    text: str


@dataclass(frozen=True)
class Points:
    """A list, of which the first `most` are shown."""

    lines: Sequence[str]
    most: int = 50


class Figure(NamedTuple):
    """A key figure. A number is written as in the terminal."""

    label: str
    value: object
    remark: str = ""


@dataclass(frozen=True)
class Figures:
    figures: Sequence[Figure]


@dataclass(frozen=True)
class PageTable:
    """The first `left` columns are aligned left, the others right. Numbers are written as in the terminal."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    caption: str = ""
    left: int = 1
    most: int = 100  # rows shown; the page says how many more there are
    total: int | None = None  # how many rows there are, where `rows` holds only the first
    rest: str = ""  # the file that has them all
    fixed: bool = False  # a fixed-width font that keeps spaces, for cells that are aligned with each other


@dataclass(frozen=True)
class Code:
    """Text to paste."""

    text: str
    caption: str = ""


@dataclass(frozen=True)
class Chart:
    """Made by the functions of `charts`."""

    svg: str
    caption: str


Block = str | Heading | Note | Points | Figures | PageTable | Code | Chart | None


@dataclass(frozen=True)
class PageSection:
    title: str
    blocks: Sequence[Block]
