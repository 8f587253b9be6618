"""Which rows below the header are data, and why each of the others is not."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from batchmatch.model.arrays import Bools, Ints
from batchmatch.reading.tables.cells import Bytes
from batchmatch.reading.tables.grid import Grid
from batchmatch.reading.tables.header import TableTop, TypicalRow
from batchmatch.reading.tables.sections import reorders
from batchmatch.reading.tables.spelling import BLANK, CODE, NUMBER, WORDS, is_rule, kind_of, shape_of
from batchmatch.reading.tables.vocabulary import id_rank, is_statistic

EMPTY, TITLE, COMMENT, RULE = "empty", "title", "comment", "rule"
SUMMARY, NOTE, HEADER_AGAIN, OUTSIDE = "summary row", "note", "header repeated", "outside the lines set"

_EDGE = 40  # rows at either end that get a close look, whatever they start with


def skipped_rows(grid: Grid, leads: Ints, filled: Ints, top: TableTop) -> dict[int, str]:
    """The filled rows below the header that are no data, with the reason for each."""
    if not top.typical.shape:
        return {}
    suspects = _suspects(grid, leads, filled, top)
    rows = dict(zip(suspects.tolist(), grid.rows(suspects), strict=True))
    header = grid.rows(top.header)
    judge = _Judge(top.typical, header, Counter(row[leads[i]] for i, row in rows.items()))
    reasons = {
        i: reason for i, row in rows.items() if (reason := judge.reason(row, int(leads[i]), int(grid.widths[i])))
    }
    for i in [i for i, reason in reasons.items() if reason == HEADER_AGAIN]:
        above = filled[: np.searchsorted(filled, i)][:-_EDGE:-1].tolist()
        reasons |= dict.fromkeys(_page_titles(above, rows, reasons, top.typical), TITLE)
    for i, row in rows.items():
        if top.start < i < filled[-1] and reasons.get(i, NOTE) == NOTE and _is_title(row, top.typical):
            parted = leads[i - 1] < 0 or (i not in reasons and _stands_for_an_id(row, judge))
            if parted and top.typical.has_number(grid.row(filled[np.searchsorted(filled, i) + 1])):
                reasons[i] = TITLE
    for i in [i for i, reason in reasons.items() if reason == SUMMARY and NUMBER not in shape_of(rows[i])]:
        ends = i + 2 >= len(grid) or leads[i + 2] < 0 or i + 2 in reasons
        if ends and i + 1 in rows and not top.typical.has_code(rows[i + 1]) and not re.search(r"\d", "".join(rows[i])):
            reasons.setdefault(i + 1, SUMMARY)  # the figure stands below its label
    return reasons | _footer([int(i) for i in filled[-_EDGE:] if i in rows], rows, reasons, leads, top.typical)


def _page_titles(
    above: list[int], rows: dict[int, list[str]], reasons: dict[int, str], typical: TypicalRow
) -> list[int]:
    """A page's title and details stand above its header, with no part between. `above` runs upwards from there."""
    titles = []
    for step, i in enumerate(above):
        if i not in rows or typical.has_code(rows[i]) or reasons.get(i, NOTE) not in (NOTE, RULE, COMMENT):
            break
        if i not in reasons and (step or NUMBER in shape_of(rows[i])) and not _is_detail(rows[i], typical):
            break
        titles += [i] if reasons.get(i, NOTE) == NOTE else []
    return titles


def _stands_for_an_id(row: list[str], judge: "_Judge") -> bool:
    """Whether the row's one cell is words in the column of the ids. In that of the readings it may be a spoilt one."""
    column = len(row) - 1
    return kind_of(row[column]) == WORDS and (judge.typical.kind(column) == CODE or column in judge.id_columns)


def _is_detail(row: list[str], typical: TypicalRow) -> bool:
    """Such as "Serial, 207" above a table with more columns, or with other ids."""
    cells = list(filter(None, row))
    if kind_of(cells[0]) != WORDS:
        return False
    labelled = ":" in "".join(cells[:2]) or len(cells) == 1 or id_rank(cells[0]) > 0
    return labelled or (len(cells) == 2 < len(typical.shape.replace(BLANK, "")) and not typical.has_number(row))


def _is_title(row: list[str], typical: TypicalRow) -> bool:
    """Words alone in a row, where the parts have a number or a code."""
    alone = len(list(filter(None, row))) == 1 and len(typical.shape.replace(BLANK, "")) > 1
    return (
        alone
        and kind_of(row[-1]) in (WORDS, CODE)
        and typical.kind(len(row) - 1) != WORDS
        and not typical.has_code(row)
    )


def _footer(
    last: list[int], rows: dict[int, list[str]], reasons: dict[int, str], leads: Ints, typical: TypicalRow
) -> dict[int, str]:
    """Labelled rows that end the table beside a known summary row are of its kind, whatever their words."""
    block = []
    for i in reversed(last):
        lead = int(leads[i])
        worded = kind_of(rows[i][lead]) == WORDS or is_statistic(rows[i][lead].lstrip("0123456789"))
        labelled = worded and typical.kind(lead) != WORDS and not typical.has_code(rows[i])
        if i not in reasons and not labelled:
            break
        block.append(i)
    marks = [i for i in block if reasons.get(i) in (SUMMARY, RULE)]
    return {i: SUMMARY for i in block if i not in reasons and marks and i > min(marks)}


def _suspects(grid: Grid, leads: Ints, filled: Ints, top: TableTop) -> Ints:
    """Rows that may be no data. All others are cleared without a Python step for each."""
    own = slice(top.start, None)
    lead = grid.cells.take(grid.firsts[own] + np.maximum(leads[own], 0)) if leads.any() else grid.column(0, own)
    odd = filled_rows = leads[own] >= 0
    for column in top.typical.numbers[::-1][:20]:
        if np.count_nonzero(odd) > 100 or odd is filled_rows:
            first, last = grid.column(column, own).end_bytes()
            odd = odd & ~(_is_digit(first) | ((first < ord("0")) & _is_digit(last)))
    first, last = lead.end_bytes()
    odd |= (first == ord("/")) if top.typical.hashed else (first == ord("/")) | (first == ord("#"))
    worded = np.flatnonzero(~(odd | _is_digit(last) | _is_digit(first)))
    codes, labels = pd.factorize(lead.take(worded).texts())
    odd[worded] = np.array([is_statistic(label) for label in labels], dtype=np.bool_)[codes]
    rows = filled[np.searchsorted(filled, top.start) :]
    odd[rows[:_EDGE] - top.start] = odd[rows[-_EDGE:] - top.start] = True
    return np.flatnonzero(odd & filled_rows) + top.start


def _is_digit(codes: Bytes) -> Bools:
    return codes - np.uint8(ord("0")) < 10


@dataclass
class _Judge:
    typical: TypicalRow
    header: list[list[str]]
    labels: Counter[str]
    id_columns: set[int] = field(init=False)

    def __post_init__(self) -> None:
        self.id_columns = {i for row in self.header for i, cell in enumerate(row) if id_rank(cell)}

    def reason(self, row: list[str], lead: int, width: int) -> str | None:
        if self.typical.is_comment(row):
            return COMMENT
        if is_rule(row) and len("".join(row)) > 3:
            return RULE
        if row in self.header or (not self.typical.has_number(row) and any(reorders(row, own) for own in self.header)):
            return HEADER_AGAIN
        if (
            not self.typical.has_number(row)
            and len(row) > 1
            and any(row[lead] in own[lead : lead + 1] for own in self.header)
        ):
            return None  # another table's header, which must not pass for a note
        if self._is_summary(row, lead):
            return SUMMARY
        return NOTE if self._is_note(row, lead, width) else None

    def _is_summary(self, row: list[str], lead: int) -> bool:
        # The label leads the row, or stands where the id should. A remark beside a part ("max") is neither.
        for i in {lead, *(self.id_columns or (i for i, kind in enumerate(self.typical.shape) if kind == CODE))}:
            if i < len(row) and kind_of(row[i]) != NUMBER and is_statistic(row[i], self.typical.kind(i) == WORDS):
                return not self._holds_a_part(row, i)
        return False

    def _holds_a_part(self, row: list[str], label: int) -> bool:
        """The label may be a remark or a feature's name, or end a short column while a longer one goes on."""
        ids = [i for i in self.id_columns if i != label and i < len(row) and row[i] and not is_statistic(row[i])]
        among_words = self.typical.kind(label) in (WORDS, BLANK) and label not in self.id_columns
        if self.typical.has_code(row) or (ids and (among_words or len(self.id_columns) > 1)):
            return True
        repeated = self.typical.kind(label) == WORDS and self.labels[row[label]] > 1
        return repeated and shape_of(row).count(BLANK) <= self.typical.shape.count(BLANK)

    def _is_note(self, row: list[str], lead: int, width: int) -> bool:
        named = max((len(line) for line in self.header), default=0)
        if lead >= max(len(self.typical.shape), named) and self.header:
            return True
        text = row[lead]
        if self.typical.has_number(row) or self.typical.has_code(row) or kind_of(text) not in (WORDS, CODE):
            return False
        if len(self.typical.shape.replace(BLANK, "")) == 1:  # where every line is a reading, text may be a spoilt one
            return (text.count(" ") >= 2 and kind_of(text) == WORDS) or text.endswith(":") or ": " in text
        alone = len(row) == lead + 1 and (width == 1 or lead == 0)
        if self.typical.kind(lead) == WORDS:
            return alone and text.count(" ") >= 2
        return text.endswith(":") or (alone and (" " in text or (width == 1 and kind_of(text) == WORDS)))
