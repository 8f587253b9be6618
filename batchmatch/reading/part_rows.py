"""The rows of one table that are parts of a component, and their ids."""

from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from batchmatch.model.arrays import Bools, Texts
from batchmatch.reading.guesses import Guess, Override, Placeholder, Undecided
from batchmatch.reading.selection import Request, Selection
from batchmatch.reading.tables.cells import as_text, objects
from batchmatch.reading.tables.spelling import NUMBER, WORDS, kind_of
from batchmatch.reading.tables.table import Rows, Table, shown
from batchmatch.reading.tables.vocabulary import is_statistic

_FOOTER_ROWS = 20


@dataclass(frozen=True, eq=False)
class PartRows:
    selection: Selection
    rows: Rows
    ids: Texts
    fingerprints: NDArray[np.uint64] | None  # None for positions, which cannot repeat

    @property
    def table(self) -> Table:
        return self.selection.roles.table

    def only(self, kept: Bools) -> "PartRows":
        if kept.all():
            return self
        prints = None if self.fingerprints is None else self.fingerprints[kept]
        return replace(self, rows=self.table.indices(self.rows)[kept], ids=self.ids[kept], fingerprints=prints)


def part_rows(selection: Selection, request: Request, counted: int, guesses: list[Guess]) -> PartRows:
    """`counted` is the number of data rows in the component's earlier files."""
    table, column = selection.roles.table, selection.ids
    subsets = list({id(pick.rows): pick.rows for pick in selection.picks.values()}.values())
    rows = subsets[0] if len(subsets) == 1 else np.unique(np.concatenate([table.indices(own) for own in subsets]))
    unread = reduce(np.logical_and, (pick.column.at(rows).blank() for pick in selection.picks.values()))
    if column is None:
        found = PartRows(selection, rows, _numerals(counted + 1, len(table.lines))[rows], None)
        guesses += _position_doubts(selection, request)
        return found.only(~_padding(found, unread, request))
    cells = as_text(column.at(rows))
    found = PartRows(selection, rows, cells.texts(), cells.fingerprints())
    if (nameless := cells.blank() & ~unread).any():
        row = table.indices(rows)[np.argmax(nameless)]
        reading = next(filter(None, (pick.column.at(np.array([row])).texts()[0] for pick in selection.picks.values())))
        raise Undecided(
            table.place(row),
            f"the reading {shown(reading)} has no id in {column.title}",
            Override("To number the rows", {"id": False}),
            remedy="Fill it in, or remove the row if it is no part.",
        )
    if table.guessed_encoding and not (joined := "\0".join(found.ids)).isascii():
        example = next(own for own in joined.split("\0") if not own.isascii())
        decision = f"and was read as {table.encoding}, which gives ids such as {shown(example)}"
        other = Override("If that is wrong", {"encoding": Placeholder('"NAME"')})
        guesses.append(Guess(table.name, "it is not UTF-8", decision, (other,)))
    found = found.only(~(cells.blank() | _padding(found, unread, request)))
    return _without_footer(found, request, guesses) if table.format in ("text", "workbook") else found


def _numerals(first: int, count: int) -> Texts:
    """The numbers from `first` on as text. Whole thousands come from one template, far faster than str() of each."""
    template = " ".join(f"@{i:03}" for i in range(1000))
    result = np.empty((first + count) // 1000 * 1000 + 1000, dtype=object)
    result[:1000] = objects(list(map(str, range(1000))))
    for start in range(max(first // 1000, 1) * 1000, len(result), 1000):
        result[start : start + 1000] = objects(template.replace("@", str(start // 1000)).split(" "))
    return result[first : first + count]


def _padding(found: PartRows, unread: Bools, request: Request) -> Bools:
    """The blanks below a column that is shorter than its neighbour."""
    selection, padding = found.selection, np.zeros(len(unread), dtype=np.bool_)
    if not unread[-1] or unread.all() or found.table.format == "Q-DAS" or (selection.own_ids and selection.ids):
        return padding
    used = {pick.column for pick in selection.picks.values()}
    beside = any(other.where == request.settings.where for other in request.neighbours.values())
    if selection.ids is None or (beside and not selection.roles.get("feature")):
        start = int(np.flatnonzero(~unread)[-1]) + 1
        tail = found.table.indices(found.rows)[start:]
        others = [c for c in found.table.columns if c.kind == NUMBER and c not in used and c is not selection.ids]
        others = [column for column in others if column not in selection.roles.auxiliary()]
        padding[start:] = any(not column.at(tail).blank().all() for column in others)
    return padding


def _without_footer(found: PartRows, request: Request, guesses: list[Guess]) -> PartRows:
    """Side by side, one column's footer shares its row with the other's parts, so the table had to keep that row."""
    column = found.selection.ids
    if column is None or request.settings.lines:
        return found
    kept = np.ones(len(found.ids), dtype=np.bool_)
    last = max(len(kept) - _FOOTER_ROWS, 0)
    kept[last:] = [not is_statistic(own, column.kind == WORDS) for own in found.ids[last:]]
    found = found.only(kept)
    worded = [kind_of(own) == WORDS for own in found.ids[-_FOOTER_ROWS:]]
    if (
        column.kind != WORDS
        and len(worded) > 2
        and worded[-1]
        and not worded[0]
        and found.ids[-1] not in request.settings.exclude
    ):
        place, last_id = found.table.place(found.table.indices(found.rows)[-1]), found.ids[-1]
        leave = Override("If it is none", {"exclude": [*request.settings.exclude, last_id]})
        guesses.append(Guess(place, f"{shown(last_id)} is unlike the other ids", "and is taken for a part", (leave,)))
    return found


def _position_doubts(selection: Selection, request: Request) -> list[Guess]:
    table, doubts = selection.roles.table, []
    if selection.overlooked:
        column = selection.overlooked
        options = (
            Override(f"If {column.title} holds their ids", {"id": column.number}),
            Override("If not", {"id": False}),
        )
        decision = f"so the parts of '{request.name}' are numbered by their rows"
        doubts.append(Guess(table.name, "no column evidently holds ids", decision, options))
    gaps = table.skipped.get("empty", table.lines[:0])
    gaps = gaps[(gaps > table.lines[0]) & (gaps < table.lines[-1])]
    if len(gaps) and 2 * len(gaps) < len(table.lines) and len(table.columns) == 1:
        place, remedy = f"{table.name}, {table.line_word} {gaps[0]}", "If a part was not measured, write NA there."
        doubts.append(Guess(place, "it is empty", "and is not counted when the parts are numbered", remedy=remedy))
    return doubts
