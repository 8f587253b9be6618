"""Rotors for the terminal."""

from itertools import zip_longest

from rich.console import Console

from batchmatch.reporting.plan.readings import width_of
from batchmatch.reporting.plan.rotors import CONVENTION, Rotors
from batchmatch.reporting.terminal import HeadedRows, say, show_table

_MOST_ROTORS = 20
_MOST_PLACES = 130
_SHORT = 12  # rows


def show_rotors(console: Console, rotors: Rotors) -> None:
    listed = sum(ring.parts.size for ring in rotors.rings) <= _MOST_PLACES and len(rotors.numbers) <= _MOST_ROTORS / 4
    say(console)
    for row in range(min(len(rotors.numbers), _MOST_ROTORS)):
        say(console, "\n" * bool(listed and row) + rotors.headline(row), "bold" if listed else "")
        for ring in rotors.rings if listed else ():
            header, rows = rotors.places(ring, row)
            across = min(console.width, 120) // (width_of(header, rows) + 3)
            show_table(console, *side_by_side(header, rows, across), left=0)
    if len(rotors.numbers) > _MOST_ROTORS:
        say(console, f"and {len(rotors.numbers) - _MOST_ROTORS:,} more")
    say(console, CONVENTION + " The sheet Rotors of plan.xlsx lists every place." * (not listed), "dim")


def side_by_side(header: list[str], rows: list[list[str]], most: int) -> HeadedRows:
    """A long table in up to `most` parts, each of which reads downwards."""
    length = max(-(-len(rows) // max(most, 1)), min(len(rows), _SHORT))
    parts = [rows[first : first + length] for first in range(0, len(rows), length)]
    lines = zip_longest(*parts, fillvalue=[""] * len(header))
    return header * len(parts), [[cell for own in line for cell in own] for line in lines]
