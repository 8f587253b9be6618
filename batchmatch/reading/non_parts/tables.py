"""Further tables that stand below the first, under titles of their own."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.errors import listing
from batchmatch.reading.guesses import Override
from batchmatch.reading.non_parts.finding import Candidates, Decision, NonParts
from batchmatch.reading.tables.spelling import pattern_of
from batchmatch.reading.tables.table import TableSection, shown
from batchmatch.reading.tables.vocabulary import key_of, words_of

_COMPARED = 20  # sections, and rows of each


def other_tables(candidates: Candidates) -> Iterator[NonParts]:
    """A page break repeats the title and the header too, but there the same parts go on."""
    table, request = candidates.table, candidates.request
    if not table.sections or request.settings.lines or (candidates.id_column and not candidates.id_column.number):
        return
    positions = candidates.positions()
    rows = candidates.indices[positions]
    held = {own: positions[slice(*np.searchsorted(rows, [own.start, own.end]))] for own in table.sections}
    held = {section: own for section, own in held.items() if len(own)}
    named = [section for section in held if _names(section.title, request.name)]
    others = [section for section in held if section not in named]
    everything = Override("If all are parts of this component", {"lines": table.lines[[0, -1]].tolist()})
    if named and others and all(section.title for section in others):
        claimed = all(any(_names(own.title, name) for name in request.neighbours) for own in others)
        confirm = [_only(candidates, named[0], "To confirm that")] if len(named) == 1 else []
        evidence = f"in another table, under {listing(shown(own.title) for own in others)}"
        left_out = np.concatenate([held[own] for own in others])
        yield NonParts(left_out, evidence, Decision.LEAVE_OUT, (*confirm, everything), silent=claimed)
        return
    for above, below in list(pairwise(held))[:_COMPARED]:
        if _is_another_table(candidates, above, below, held):
            first = next(iter(held))._replace(end=above.end)
            options = (
                _only(candidates, first, "To read only the rows above"),
                _only(candidates, below, "To read only these"),
            )
            title = f", under {shown(below.title)}" if below.title else ""
            yield NonParts(held[below], f"in a table of their own{title}", Decision.KEEP, (*options, everything))
            return


def _names(title: str, component: str) -> bool:
    wanted = key_of(component)
    words = {key_of(title), *words_of(title)} if len(wanted) > 2 else {key_of(title)}
    return not words.isdisjoint((wanted, f"{wanted}s", f"{wanted}es", f"{wanted}n", f"{wanted}en"))


def _only(candidates: Candidates, section: TableSection, when: str) -> Override:
    return Override(when, {"lines": candidates.table.lines[[section.start, section.end - 1]].tolist()})


def _is_another_table(
    candidates: Candidates, above: TableSection, below: TableSection, held: dict[TableSection, Ints]
) -> bool:
    if below.title and pattern_of(above.title) == pattern_of(below.title):
        return False  # "Page 2", "Tray 2"
    if below.title and (above.title or not below.headed or candidates.id_column is None):
        return True
    if not (below.title or below.parted):
        return False
    one, other = held[above][:_COMPARED], held[below][:_COMPARED]
    if set(map(pattern_of, candidates.ids[one])).isdisjoint(map(pattern_of, candidates.ids[other])):
        return True
    if min(len(one), len(other)) < 3:
        return False
    first, second = (candidates.numbers(candidates.readings[0], own) for own in (one, other))
    gap = max(first.min() - second.max(), second.min() - first.max())
    return bool(gap > 2 * max(np.ptp(first), np.ptp(second)) > 0)
