"""Which column holds the ids, where the job does not say."""

import re
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from batchmatch.reading.filters import as_whole_number
from batchmatch.reading.guesses import Override, Undecided
from batchmatch.reading.tables.names import described, key_for
from batchmatch.reading.tables.spelling import BLANK, CODE, NUMBER, WORDS, kind_of
from batchmatch.reading.tables.table import Column, Rows, Table
from batchmatch.reading.tables.vocabulary import SERIAL, id_rank, is_bookkeeping, key_of, words_of

_NAMED_INDEX, _INDEX, _BY_CONTENT, _REPEATED = SERIAL + 1, SERIAL - 0.5, 0.5, 0.25
_DATE_OR_TIME = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}\b|\d{1,2}:\d\d")


class IdSearch(NamedTuple):
    table: Table
    rows: Rows
    taken: Collection[Column]  # by readings and filters
    component: str = ""
    others: Sequence[str] = ()  # components that read the same table
    repeats: bool = False  # whether a part may have several rows
    long: bool = False  # whether it has one for each feature

    def candidates(self) -> dict[Column, float]:
        """Each column that may hold ids, with how surely it does."""
        columns = [column for column in self.table.columns if column.kind != BLANK or column.name]
        if len(columns) < 2:
            return {}
        ranks = {column: self._rank(column, column is columns[0]) for column in columns if column not in self.taken}
        return {column: rank for column, rank in ranks.items() if rank}

    def find(self, readings: Column | None) -> Column | None:
        ranks = {c: rank for c, rank in self.candidates().items() if self._names_me(c) or not self._names_other(c)}
        if self.long:  # a column that numbers the rows cannot say which of them belong to one part
            ranks = {c: rank for c, rank in ranks.items() if len(set(c.examples)) < len(c.examples)} or ranks
        mine = [column for column in ranks if self._names_me(column)]
        top = max((ranks[column] for column in mine or ranks), default=0)
        best = [column for column in mine or ranks if ranks[column] == top]
        if len(best) > 1 and self._side_by_side(best):
            if readings is None:
                return None  # the choice of the readings is refused next, which is the more useful message
            return max((c for c in best if c.number < readings.number), key=lambda c: c.number, default=best[0])
        if len(best) > 1 and top == _BY_CONTENT and best[0].number > 1:
            options = (Override(f"For {own.title}", {"id": key_for(self.table, own)}) for own in best[:3])
            raise Undecided(self.table.name, f"the ids may be in {described(best)}", *options)
        return best[0] if best else None

    def overlooked(self) -> Column | None:
        """A column that the user may take for the ids, although it is not evidently so."""
        for column in self.table.columns[:100]:
            texts = column.sample(self.rows) if column not in self.taken else []
            plausible = id_rank(column.name) == SERIAL or (column.number == 1 and not column.unit and _whole(texts))
            if plausible and len(set(texts)) == len(texts) > 2 and not self._names_other(column):
                return column
        return None

    def _rank(self, column: Column, is_first: bool) -> float:
        texts = column.sample(self.rows)
        if column.is_index:
            return _NAMED_INDEX if column.name else _INDEX
        named = id_rank(column.name)
        if not texts or (column.kind == NUMBER and not _whole(texts)):
            return 0  # "ID" beside "OD" is an inner diameter
        if named == SERIAL and (len(words_of(column.name)) == 1 or len(set(texts)) > 1):
            return named
        if 2 * len(set(texts)) <= len(texts) and not ((self.repeats or self.long) and len(set(texts)) > 1):
            # Parts that were each measured a few times must not pass for as many different ones.
            remeasured = named and not is_bookkeeping(column.name) and 1 < len(set(texts)) >= len(texts) / 10
            return _REPEATED if remeasured else 0
        if named or column.unit or is_bookkeeping(column.name):
            return named
        if column.kind == NUMBER:
            alone = all(other is column or other.is_index for other in self.table.columns)
            from_array = self.table.format == "data" and (alone or not column.name)
            return _BY_CONTENT if (is_first and not from_array and _counts(texts)) or _padded(texts) else 0
        dated = any(_DATE_OR_TIME.match(text) for text in texts)
        distinct = 10 * len(set(texts)) > 9 * len(texts) and not any(text.count(" ") > 1 for text in texts)
        if dated or not (distinct or (is_first and column.kind == CODE)):
            return 0
        return _BY_CONTENT if column.kind == CODE or (column.kind == WORDS and is_first) else 0

    def _names_me(self, column: Column) -> bool:
        return mentions(column, self.component)

    def _names_other(self, column: Column) -> bool:
        return any(mentions(column, other) for other in self.others)

    def _side_by_side(self, best: list[Column]) -> bool:
        between = self.table.columns[best[0].number : best[-1].number - 1]
        beyond = self.table.columns[best[-1].number :]
        return all(any(c.kind == NUMBER and c not in best for c in part) for part in (between, beyond))


def mentions(column: Column, component: str) -> bool:
    """As "Bore ID" and "left bores" mention bore and left_bore."""
    words = " ".join(words_of(component))
    names = (" ".join(words_of(name)) for name in (column.name, *column.aliases))
    return bool(key_of(component)) and any(re.search(rf"\b{re.escape(words)}s?\b", name) for name in names)


def _whole(texts: list[str]) -> bool:
    """Whether most of the cells are whole numbers, or no numbers at all."""
    broken = sum(as_whole_number(text) is None and kind_of(text) == NUMBER for text in texts)
    return 2 * broken < len(texts)


def _padded(texts: list[str]) -> bool:
    return all(map(str.isdecimal, texts)) and any(len(text) > 1 and text[0] == "0" for text in texts)


def _counts(texts: list[str]) -> bool:
    """Whether the numbers count rows: mostly up by one, or 1 to n in any order."""
    numbers = [int(own) for text in texts[:100] if (own := as_whole_number(text)) and len(own) < 30]
    steps = [b - a for a, b in pairwise(numbers)]
    if not steps or (len(steps) == 1 and numbers[0] > 1):
        return False
    rising = median(steps) == 1 and 10 * sum(step < 0 for step in steps) < len(steps)
    return rising or sorted(numbers) == list(range(1, len(numbers) + 1))
