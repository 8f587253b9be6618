"""What a report is made of. All text is plain: the frame escapes it."""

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
