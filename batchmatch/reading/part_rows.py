"""The rows of one table that are parts of a component, and their ids."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from batchmatch.model.arrays import Bools, Texts
from batchmatch.model.errors import InputError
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


def part_rows(selection: Selection, request: Request, counted: int, warnings: list[str]) -> PartRows:
    """`counted` is the number of data rows in the component's earlier files."""
    table, column = selection.roles.table, selection.ids
    subsets = list({id(pick.rows): pick.rows for pick in selection.picks.values()}.values())
    rows = subsets[0] if len(subsets) == 1 else np.unique(np.concatenate([table.indices(own) for own in subsets]))
    unread = reduce(np.logical_and, (pick.column.at(rows).blank() for pick in selection.picks.values()))
    if column is None:
        found = PartRows(selection, rows, _numerals(counted + 1, len(table.lines))[rows], None)
        warnings += _position_doubts(selection, request)
        return found.only(~_padding(found, unread, request))
    cells = as_text(column.at(rows))
    found = PartRows(selection, rows, cells.texts(), cells.fingerprints())
    if (nameless := cells.blank() & ~unread).any():
        row = table.indices(rows)[np.argmax(nameless)]
        reading = next(filter(None, (pick.column.at(np.array([row])).texts()[0] for pick in selection.picks.values())))
        raise InputError(
            f"{table.place(row)}: the reading {shown(reading)} has no id in {column.title}. Fill it in, remove the "
            f"row if it is no part, or set {request.key('id')} = false to number the rows."
        )
    if table.guessed_encoding and not (joined := "\0".join(found.ids)).isascii():
        example = next(own for own in joined.split("\0") if not own.isascii())
        warnings.append(
            f"{table.name}: it is not UTF-8 and was read as {table.encoding}, which gives ids such as "
            f"{shown(example)}. If that is wrong, set {request.key('encoding')}."
        )
    found = found.only(~(cells.blank() | _padding(found, unread, request)))
    return _without_footer(found, request, warnings) if table.format in ("text", "workbook") else found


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


def _without_footer(found: PartRows, request: Request, warnings: list[str]) -> PartRows:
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
        warnings.append(
            f"{found.table.place(found.table.indices(found.rows)[-1])}: {shown(found.ids[-1])} is unlike the other "
            f"ids, and is taken for a part. If it is none, add it to {request.key('exclude')}."
        )
    return found


def _position_doubts(selection: Selection, request: Request) -> Sequence[str]:
    table, doubts = selection.roles.table, []
    if selection.overlooked:
        doubts.append(
            f"{table.name}: the parts of '{request.name}' are numbered by their rows. If {selection.overlooked.title} "
            f"holds their ids, set {request.key('id')} = {selection.overlooked.number}; if not, set it to false."
        )
    gaps = table.skipped.get("empty", table.lines[:0])
    gaps = gaps[(gaps > table.lines[0]) & (gaps < table.lines[-1])]
    if len(gaps) and 2 * len(gaps) < len(table.lines) and len(table.columns) == 1:
        doubts.append(
            f"{table.name}, {table.line_word} {gaps[0]}: it is empty, and is not counted when the parts are numbered. "
            "If a part was not measured, write NA there."
        )
    return doubts
