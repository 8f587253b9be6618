"""Rows whose labels or figures set them apart from the parts: limits, masters and means, in any language."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from itertools import takewhile

import numpy as np

from batchmatch.model.arrays import Floats, Ints
from batchmatch.reading.non_parts.finding import EDGE, Candidates, Decision, NonParts
from batchmatch.reading.tables.spelling import WORDS, kind_of, pattern_of
from batchmatch.reading.tables.table import Column, shown
from batchmatch.reading.tables.vocabulary import is_reference, is_statistic

_SAMPLE = 200
_MOST_ODD = 10_000
_REMARKS = ("max", "min", "high", "low", "maximum", "minimum")  # at a reading's side, these are often about a part
_STATISTICS: dict[str, Callable[[Floats], float]] = {  # those that a part hardly ever equals by chance
    "mean": lambda values: float(values.mean()),
    "sum": lambda values: float(values.sum()),
    "standard deviation": lambda values: float(values.std(ddof=1)),
    "population's standard deviation": lambda values: float(values.std()),
    "range": lambda values: float(np.ptp(values)),
}


def odd_ids(candidates: Candidates) -> Iterator[NonParts]:
    """An id that is unlike all the others gets a word. The row is left out if more speaks against it."""
    odd = _odd_positions(candidates)
    if not odd:
        return
    ids, positions = candidates.ids, candidates.positions()
    worded = {i for i in odd if not re.search(r"\d", ids[i])}
    top = list(takewhile(worded.__contains__, positions[:EDGE].tolist()))
    bottom = list(takewhile(odd.__contains__, positions[::-1][:EDGE].tolist()))
    stems = Counter(_stem(ids[i]) for i in odd)
    sure = {i for i in odd if is_reference(ids[i])}
    sure |= {i for i in odd if stems[_stem(ids[i])] > 1 and any(_stem(ids[j]) == _stem(ids[i]) for j in worded)}
    parts = np.setdiff1d(positions, list(odd))
    if len(top) > 1 or sure.intersection(top):
        sure.update(top)
    if worded.intersection(bottom) and _statistic(candidates, np.array([i for i in bottom if i in worded]), parts):
        sure.update(bottom)
    yield NonParts(_sorted(sure), "labelled unlike the parts, as a limit, a master or a mean is", Decision.LEAVE_OUT)
    yield NonParts(_sorted(odd - sure), "unlike the other ids", Decision.KEEP)


def _sorted(positions: set[int]) -> Ints:
    return np.array(sorted(positions), dtype=np.int64)


def _stem(label: str) -> str:
    return re.sub(r"[\d\W_]+", "", label).casefold()


def _skeleton(pattern: str) -> str:
    return re.sub(r"[^\W\d]+", "a", pattern)


def _odd_positions(candidates: Candidates) -> set[int]:
    cells, column, ids = candidates.id_cells, candidates.id_column, candidates.ids
    if cells is None or column is None or not column.number or candidates.table.layout == "grid":
        return set()
    positions = candidates.positions()
    sample = (
        positions if len(positions) <= _SAMPLE else positions[np.linspace(0, len(positions) - 1, _SAMPLE, dtype=int)]
    )
    sample = sample[ids[sample] != ""]
    is_odd = _odd_test(list(dict.fromkeys(ids[sample])))
    if is_odd is None:
        return set()
    if len(positions) > _SAMPLE:
        # Of a long table, only the ids at its ends and those that start or end differently get a closer look.
        usual = cells.take(sample[[not is_odd(own) for own in ids[sample]]])
        unusual = np.zeros(len(ids), dtype=np.bool_)
        for own, seen in zip(cells.end_bytes(), usual.end_bytes(), strict=True):
            known = np.bincount(seen, minlength=256) > 0
            known[ord("0") : ord("9") + 1] = known[ord("0") : ord("9") + 1].any()
            unusual |= ~known.take(own)
        unusual[positions[:EDGE]] = unusual[positions[-EDGE:]] = True
        positions = np.flatnonzero(unusual & candidates.kept)[:_MOST_ODD]
    odd = {i for i in positions.tolist() if ids[i] and is_odd(ids[i])}
    for section in candidates.table.sections[:100] if odd else ():
        below = range(*np.searchsorted(candidates.indices, [section.start, section.end]))
        if odd.issuperset(below) and all(re.search(r"\d", ids[i]) for i in below):
            odd.difference_update(below)  # a series under a title of its own is judged as a table
    # Many codes of another series are another lot, and no oddity.
    codes = {ids[i] for i in odd if re.search(r"\d", ids[i]) and not is_reference(ids[i])}
    stems = {_stem(ids[i]) for i in odd if ids[i] not in codes}
    return odd if len(codes) < 3 else {i for i in odd if _stem(ids[i]) in stems}


def _odd_test(ids: list[str]) -> Callable[[str], bool] | None:
    """What tells an odd id from these; None if they follow no rule."""
    patterns = Counter(own for own in pattern_of("\0".join(ids)).split("\0") if "9" in own)
    numbered = patterns.total()
    if numbered < 3 or 3 * numbered < len(ids) or len(ids) - numbered > max(EDGE, numbered):
        return None
    series = {pattern for pattern, count in patterns.items() if count > 2}
    in_series = sum(patterns[own] for own in series)
    if in_series < 0.6 * numbered:
        return partial(_is_word_among, [own for own in ids if re.search(r"\d", own)], 2 * numbered > len(ids))
    regular = numbered > 3 and in_series >= max(numbered - 2, 0.75 * numbered)
    usual = {_skeleton(pattern) for pattern in series} if len(series) > 1 else set()

    def is_odd(own: str) -> bool:
        pattern = pattern_of(own)
        if pattern in series or "9" not in pattern:
            return "9" not in pattern
        related = _skeleton(pattern) in usual or any(_follows(pattern, one) for one in series)
        return is_reference(own) or (regular and not related)

    return is_odd


def _is_word_among(serials: list[str], usual: bool, own: str) -> bool:
    """Serial numbers with letters anywhere may have no digit by chance, but then they look like the others."""
    if re.search(r"\d", own):
        return False
    alike = any(len(own) == len(other) and own.isupper() == other.isupper() for other in serials)
    return is_reference(own) or (usual and (own.istitle() or not alike))


def _follows(pattern: str, series: str) -> bool:
    """As B7a amends B7, and as the next lot or row of a tray has the next letter."""
    if pattern.casefold().startswith(series.casefold()):
        return True
    return len(pattern) == len(series) and sum(abs(ord(a) - ord(b)) for a, b in zip(pattern, series, strict=True)) == 1


def summaries(candidates: Candidates) -> Iterator[NonParts]:
    """Rows at the table's ends with no id, with a label at their side, or with more decimals than any reading."""
    positions = candidates.positions()
    if len(positions) < 3:
        return
    last, reading = positions[::-1][: min(EDGE, len(positions) - 2)], candidates.readings[0]
    labels = _side_labels(candidates, last)
    texts, numbered = candidates.texts(reading, last), candidates.id_column is None
    finest = max(map(_decimals, reading.examples[: max(min(len(positions) - 3, 20), 2)]), default=0)
    apart = [
        bool(label) or not candidates.ids[i] or (_decimals(text) > finest and len(positions) > 4)
        for i, label, text in zip(last.tolist(), labels, texts, strict=True)
    ]
    for size in range(len(list(takewhile(bool, apart))), 0, -1):
        block = np.sort(last[:size])
        if name := _statistic(candidates, block, positions[:-size], coarse=not any(candidates.ids[block])):
            figures = (
                f"the {name} of the parts above" if size == 1 else f"figures of the parts above, such as their {name}"
            )
            yield NonParts(block, figures, Decision.LEAVE_OUT)
            break
    else:
        if numbered or not candidates.ids[last[0]]:
            yield from _labelled(candidates, last, labels) or _labelled_mean(candidates, last, labels)
    first = positions[: min(EDGE, len(positions) - 2)]
    if numbered or not candidates.ids[first[0]]:
        yield from _labelled(candidates, first, _side_labels(candidates, first))


def _labelled(candidates: Candidates, edge: Ints, labels: list[str]) -> list[NonParts]:
    """`edge` runs from one end of the table inwards."""
    block = list(takewhile(bool, labels))
    telling = [own for own in block if (is_reference(own) or is_statistic(own, True)) and _stem(own) not in _REMARKS]
    positions, evidence = np.sort(edge[: len(block)]), f"labelled {', '.join(map(shown, block))}"
    if candidates.id_column is not None and any(candidates.ids[positions]):
        return []
    if telling:
        return [NonParts(positions, evidence, Decision.LEAVE_OUT)]
    if block and _heads_rows(candidates, edge[0]):
        return [NonParts(positions, f"{evidence}, unlike the rest", Decision.KEEP)]
    return []


def _labelled_mean(candidates: Candidates, last: Ints, labels: list[str]) -> list[NonParts]:
    """A part with a remark may lie at the mean by chance. That is less likely if no other part has a remark."""
    size = len(list(takewhile(bool, labels)))
    remarks = (column for column in candidates.table.columns[:100] if size and labels[0] in column.examples)
    block, parts = np.sort(last[:size]), candidates.positions()[:-size]
    if any(len(column.examples) == size for column in remarks) and _statistic(candidates, block, parts):
        return [
            NonParts(block, f"at the mean of the parts above, and labelled {shown(labels[size - 1])}", Decision.KEEP)
        ]
    return []


def _heads_rows(candidates: Candidates, position: int) -> bool:
    """Whether the label stands to the left of the reading, where remarks seldom do."""
    left = candidates.table.columns[: candidates.readings[0].number - 1]
    first = next((column for column in left if column.examples), None)
    return first is not None and _is_sparse(first) and bool(candidates.texts(first, np.array([position]))[0])


def _side_labels(candidates: Candidates, edge: Ints) -> list[str]:
    """For each row, the words in a column that is empty in most rows. Words with a figure of their own are not."""
    table, labels = candidates.table, [""] * len(edge)
    assert table.grid is not None
    rows = table.grid.rows(table.grid_rows[candidates.indices[edge]])
    for number, cell in enumerate(rows[0][:100], 1):
        column = table.columns[number - 1]
        if cell and kind_of(cell) == WORDS and column is not candidates.id_column and _is_sparse(column):
            beside = table.columns[number : number + 1]
            if not (beside and any(rows[0][number : number + 1]) and _is_sparse(beside[0])):
                return ["".join(row[number - 1 : number]) for row in rows]
    return labels


def _is_sparse(column: Column) -> bool:
    return len(column.examples) <= min(EDGE, column.size - 2)


def _decimals(text: str) -> int:
    found = re.search(r"[.,](\d+)\D*$", text)
    return len(found[1]) if found else 0


def _statistic(candidates: Candidates, rows: Ints, parts: Ints, coarse: bool = True) -> str | None:
    """The figure of the parts that one of these rows holds, to the last digit that it shows.

    Unless `coarse`, it must show more digits than the parts do, since a part may well lie at the mean.
    """
    column = candidates.readings[0]
    values = candidates.numbers(column, parts)
    values = values[np.abs(values) < 1e100]
    if len(values) < 2 or not np.ptp(values):
        return None
    finest = max(map(_decimals, candidates.texts(column, parts[:100])))
    shown_rows = zip(candidates.numbers(column, rows).tolist(), candidates.texts(column, rows), strict=True)
    figures = {name: statistic(values) for name, statistic in _STATISTICS.items()}
    for value, text in shown_rows:
        places = max(_decimals(text), finest)
        for name, figure in figures.items():
            like_a_part = values.min() <= figure <= values.max()
            if like_a_part and (name != "mean" or not (coarse or places > finest)):
                continue
            if abs(value - figure) <= max(0.501 * 10.0**-places, 1e-12 * abs(figure)):
                return name
    return None
