"""Header lines to each column's name, further names and unit."""

from collections import Counter
from typing import NamedTuple

from batchmatch.reading.tables.layout import is_unit_row
from batchmatch.reading.tables.vocabulary import bare_unit, unit_in


class Heading(NamedTuple):
    name: str = ""
    aliases: tuple[str, ...] = ()
    unit: str | None = None


def headings(header: list[list[str]], width: int) -> list[Heading]:
    """The lowest line that is not one of units gives the name. Where that repeats, the line above completes it."""
    if not header:
        return [Heading()] * width
    units = header.pop() if len(header) > 1 and is_unit_row(header[-1]) else []
    *uppers, lowest = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in header]
    if lowest[0].startswith("# "):
        lowest[0] = lowest[0][2:]
    repeats = Counter(lowest)
    groups = _spread(uppers[-1]) if uppers else [""] * width
    result = []
    for i, own in enumerate(lowest):
        above = [row[i] for row in uppers]
        joined = f"{groups[i]} {own}".strip() if own else above[-1] if above else ""
        name = own if own and repeats[own] == 1 else joined
        beneath = units[i] if i < len(units) else ""
        unit = bare_unit(beneath) or unit_in(own) or next(filter(None, map(unit_in, above)), None)
        aliases = [own, joined, *above, f"{name} ({unit})" if unit else ""]
        result.append(Heading(name, tuple(dict.fromkeys(a for a in aliases if a and a != name)), unit))
    return result


def _spread(row: list[str]) -> list[str]:
    """A merged cell's text belongs to the empty cells on its right too."""
    spread = row[:1]
    for cell in row[1:]:
        spread.append(cell or spread[-1])
    return spread
