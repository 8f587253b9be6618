"""Tables that do not have a part in each row: a part in each column, a tray, or a list continued in further columns."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.errors import InputError, listing
from batchmatch.reading.guesses import Ambiguous, Guess, Override, feature_key
from batchmatch.reading.long_tables import Roles
from batchmatch.reading.request import ReadRequest
from batchmatch.reading.tables.cells import text_cells
from batchmatch.reading.tables.formatting import column_letters
from batchmatch.reading.tables.from_grid import grid_column, table_of
from batchmatch.reading.tables.grid import Grid, grid_of_rows
from batchmatch.reading.tables.header import ColumnHead
from batchmatch.reading.tables.names import folded, key_for, matches
from batchmatch.reading.tables.spelling import (
    BLANK,
    CODE,
    NUMBER,
    WORDS,
    is_comment,
    is_rule,
    kind_of,
    pattern_of,
    spell,
)
from batchmatch.reading.tables.table import ALL, Column, Dialect, Table, shown
from batchmatch.reading.tables.vocabulary import id_rank, is_statistic, key_of, role_of, unit_in, without_unit

_MOST_FEATURES = 200  # a table with more rows is not taken for one that has a feature in each
_LOOKED_AT = 30  # columns and rows whose numbers are compared

_AS_GRID = Override("If each number is a part", {"layout": "grid"})
_AS_ROWS = Override("If each row is a part", {"layout": "rows"})


def arranged(table: Table, request: ReadRequest, one_of_several: bool, guesses: list[Guess]) -> Table:
    """The table with a part in each row, as the job's `layout` says or else as its structure shows."""
    layout = request.settings.layout
    if layout == "rows" or (layout is None and table.grid is None):
        return table
    if table.format == "Q-DAS":
        raise InputError(f"{table.name}: a Q-DAS file has a layout of its own. Remove {request.key('layout')}.")
    table = _with_grid(table) if table.grid is None else table
    if layout == "columns":
        return _transposed(table, request)
    if layout == "grid":
        return _stacked(table, blocks) if (blocks := _continued_blocks(table)) else _flattened(table)
    if not request.neighbours and (blocks := _continued_blocks(table)):
        if not any(isinstance(key, int) for key in (*request.columns(), request.settings.id or "")):
            return _stacked(table, blocks)
        return _warn_of_blocks(table, blocks, request, guesses)
    if _is_one_list(table) and not (request.names_columns or request.neighbours):
        return _flattened(table)
    if _asks_for_rows(table, request, one_of_several, guesses):
        return _transposed(table, request)
    if request.names_columns and not request.neighbours and len(request.columns()) == 1:
        _doubt_one_column(table, request, guesses)
    return table


def other_layouts(table: Table, feature: str) -> list[Override]:
    """The layouts that would explain why many columns hold readings."""
    if table.grid is None or table.layout != "rows":
        return []
    if _has_features_in_rows(table):
        return [_as_columns(table, feature)]
    alike = [_AS_GRID] if _are_alike(_number_columns(table)) else []
    return alike + ([_as_columns(table, feature)] if alike and _row_labels(table) and not is_tray(table) else [])


def is_evidently_not_in_rows(table: Table) -> bool:
    return table.grid is not None and table.layout == "rows" and (is_tray(table) or _has_features_in_rows(table))


# Evidence


def _filled_columns(table: Table) -> list[Column]:
    return [column for column in table.columns if column.kind != BLANK]


def _number_columns(table: Table) -> list[Column]:
    """Less those that number the rows, or sum them up."""
    return [
        column
        for column in table.columns
        if column.kind == NUMBER and not _counts(column.examples[:100], 3) and not is_statistic(column.name, True)
    ]


def _counts(labels: Sequence[str], fewest: int) -> bool:
    """Whether they run 1, 2, 3 or A, B, C."""
    if len(labels) < fewest or labels[0].lstrip("0") not in ("", "1", "A", "a", "А"):
        return False
    if all(own.isdecimal() and len(own) < 10 for own in labels):
        return all(int(b) - int(a) == 1 for a, b in pairwise(labels))
    # Trays often leave out the letter I.
    return all(len(own) == 1 for own in labels[:24]) and all(0 < ord(b) - ord(a) < 3 for a, b in pairwise(labels[:24]))


def _numbers(columns: Sequence[Column]) -> list[list[float]]:
    """The numbers in the first rows of each column, with nan for the other cells."""
    rows = np.arange(min(columns[0].size, _LOOKED_AT))
    cells = (map(spell, column.at(rows).texts()) for column in columns[:_LOOKED_AT])
    return [[own.value if own else np.nan for own in column] for column in cells]


def _middles_and_ranges(groups: Sequence[Sequence[float]]) -> tuple[list[float], list[float]]:
    known = [own for group in groups if (own := [value for value in group if value == value])]
    return [median(own) for own in known], [max(own) - min(own) for own in known]


def _are_alike(columns: Sequence[Column]) -> bool:
    """Whether the numbers of all columns could be of one batch."""
    if len(columns) < 2 or len({column.unit for column in columns}) > 1:
        return False
    middles, ranges = _middles_and_ranges(_numbers(columns))
    return bool(middles) and max(middles) - min(middles) <= max(2 * median(ranges), 0.3 * abs(median(middles)))


def _is_one_list(table: Table) -> bool:
    if len(table.lines) > 1 or table.header:
        return False
    columns = _number_columns(table)
    return (
        len(columns) > 2
        and len(_filled_columns(table)) <= len(columns) + 1
        and (_are_alike(columns) or len(columns) > 7)
    )


def is_tray(table: Table) -> bool:
    """Rows and columns are both labelled in sequence, and the numbers depend on neither."""
    named = [column for column in table.columns[1:] if column.name and not is_statistic(column.name, True)]
    if not any(_counts([column.name for column in named[skip:]], 3) for skip in (0, 1)) or not _filled_columns(table):
        return False
    first = _filled_columns(table)[0]
    labels = [column for column in named if column is not first]
    if not _counts([column.name for column in labels], 3) or not _counts(first.examples[:100], 2):
        return False
    middles, ranges = _middles_and_ranges(list(zip(*_numbers(labels), strict=True)))
    measured_again = bool(middles) and max(middles) - min(middles) > 2 * median(ranges)
    return _are_alike(labels) and not measured_again and not id_rank(first.name)


def _row_labels(table: Table) -> list[str]:
    """The first column, if it could name a feature in each row."""
    first = next(iter(_filled_columns(table)), None) if len(table.lines) <= _MOST_FEATURES else None
    if first is None or first.kind == NUMBER:
        return []
    labels = first.at(ALL).texts().tolist()
    return labels if len(set(labels)) == len(labels) else []


def _header_is_ids(table: Table) -> bool:
    """Whether the columns of numbers have names of one series, or none."""
    names = [column.name for column in _number_columns(table) if not role_of(column.name)]
    patterns = set(map(pattern_of, names))
    series = all("9" in own for own in patterns) and 2 * len(patterns) <= len(names)
    return (
        len(names) > 1
        and (patterns == {""} or series)
        and all(name.isdecimal() or kind_of(name) != NUMBER for name in names)
    )


def _has_features_in_rows(table: Table) -> bool:
    """Each row is named in words, and its numbers are close together and far from those of some other row."""
    labels = _row_labels(table)
    if not labels or 2 * sum(kind_of(label) == WORDS for label in labels) < len(labels) or not _header_is_ids(table):
        return False
    columns = _number_columns(table)
    middles, ranges = _middles_and_ranges(list(zip(*_numbers(columns), strict=True)))
    if len(middles) < 2:
        return len(columns) > 2
    apart = max(middles) - min(middles)
    return len(columns) > 2 and apart > 3 * median(ranges) and apart > 0.2 * max(map(abs, middles))


def _continued_blocks(table: Table) -> list[list[Column]]:
    """The columns in blocks that repeat each other's names, and whose ids go on from block to block."""
    columns = [column for column in table.columns if column.name or column.kind != BLANK] if table.columns[3:] else []
    names = [folded(column.aliases[0] if _is_titled(column) else column.name) for column in columns]
    width = names.index(names[0], 1) if names and names[0] and names[0] in names[1:] else 0 if any(names) else 2
    if width < 2 or len(names) < 2 * width or len(names) % width or names != names[:width] * (len(names) // width):
        return []
    blocks = [columns[start : start + width] for start in range(0, len(columns), width)]
    place = max(range(width), key=lambda i: (id_rank(names[i]), -i))
    runs = [[own for own in block[place].at(ALL).texts() if own and not is_statistic(own)] for block in blocks]
    ids = [own for run in runs for own in run]
    if len(set(ids)) < len(ids) or not runs[0] or not runs[1]:
        return []
    if all(own.isdecimal() and len(own) < 19 for own in ids):
        numbers = sorted(map(int, ids))
        return blocks if id_rank(names[place]) or numbers[-1] - numbers[0] < 1.2 * len(ids) else []
    series = set(map(pattern_of, runs[0]))
    return blocks if kind_of(ids[0]) == CODE and all(pattern_of(run[0]) in series for run in runs if run) else []


def _is_titled(column: Column) -> bool:
    """Whether its name is "Tray 2 No", of a title above its block that only counts the blocks."""
    return bool(column.aliases) and column.name.endswith(f" {column.aliases[0]}") and "9 " in pattern_of(column.name)


# Decisions


def _as_columns(table: Table, feature: str) -> Override:
    labels = [label for label in _row_labels(table) if label and not id_rank(label)]
    if len(labels) < 2:
        return Override("If each column is a part", {"layout": "columns"})
    keys = {"layout": "columns", feature_key("column", feature): labels[0]}
    return Override(f"If each column is a part, and '{labels[0]}' is to be read", keys)


def _is_label(key: str | int, labels: Sequence[str]) -> bool:
    wanted = key_of(key) if isinstance(key, str) else ""
    return bool(wanted) and any(wanted in (key_of(label), key_of(without_unit(label))) for label in labels)


def _asks_for_rows(table: Table, request: ReadRequest, one_of_several: bool, guesses: list[Guess]) -> bool:
    """Whether the job names its readings by what heads the rows, and not the columns."""
    keys = request.columns()
    if any(matches(table.columns, key) for key in keys) or not (labels := _row_labels(table)):
        return False
    roles, numbers = Roles(table), _number_columns(table)
    if (roles.get("feature") and (roles.get("actual") or roles.get("deviation"))) or request.settings.where:
        return False
    if not all(_is_label(key, labels) for key in keys):
        return not request.names_columns and len(labels) == 1 and _has_features_in_rows(table)
    if len(numbers) == 1 and one_of_several:
        return True  # a file for each part, with a line for each feature
    if request.names_columns and len(numbers) > 1 and not _header_is_ids(table):
        where = {str(key_for(table, _filled_columns(table)[0])): keys[0]}
        in_rows = {"where": where, "column": key_for(table, numbers[-1])}
        options = [Override("If each column is a part", {"layout": "columns"})]
        if request.settings.column:
            options.append(Override(f"If that row is a part's, and {numbers[-1].title} has its reading", in_rows))
        raise Ambiguous(table.name, f"'{keys[0]}' names a row, and no column", *options)
    if not _header_is_ids(table):
        return False
    if not request.names_columns:
        evidence, decision = f"'{request.name}' names a row, and no column", "so each column is taken for a part"
        guesses.append(Guess(table.name, evidence, decision, (Override("To confirm that", {"layout": "columns"}),)))
    return True


def _doubt_one_column(table: Table, request: ReadRequest, guesses: list[Guess]) -> None:
    """The job reads one column of a table whose other columns seem to hold parts too."""
    feature, read = next(iter(request.settings.all_features())), matches(table.columns, request.columns()[0])
    if len(read) != 1 or len(table.columns) < 3:
        return
    decision = f"but only {read[0].title} is read"
    if is_tray(table) or _is_one_list(table):
        count = sum(int(np.count_nonzero(~column.at(ALL).blank())) for column in _number_columns(table))
        guesses.append(Guess(table.name, f"it looks like {count:,} parts side by side", decision, (_AS_GRID, _AS_ROWS)))
    elif _has_features_in_rows(table):
        labels = _row_labels(table)
        evidence = (
            f"it seems to be transposed, with a part in each column and the features {listing(map(shown, labels))}"
        )
        options = (_as_columns(table, feature), _AS_ROWS)
        if len(labels) > 1 and (_is_label(request.name, labels) or any(map(unit_in, labels))):
            raise Ambiguous(table.name, evidence, *options)
        guesses.append(Guess(table.name, evidence, decision, options))


def _warn_of_blocks(table: Table, blocks: list[list[Column]], request: ReadRequest, guesses: list[Guess]) -> Table:
    read = {column for key in request.columns() for column in matches(table.columns, key)}
    unread = [block[0] for block in blocks if read.isdisjoint(block)]
    if unread:
        ids = [own for column in unread for own in column.at(ALL).texts() if own]
        evidence = f"the list goes on in column {unread[0].number}, with {listing(map(shown, ids), most=100)}"
        keys: dict[str, str | int] = {"layout": "grid"}
        for feature, key in zip(request.settings.all_features(), request.columns(), strict=True):
            own = [
                block.index(column) + 1 for block in blocks for column in matches(table.columns, key) if column in block
            ]
            keys |= {feature_key("column", feature): own[0]} if own and own != [key] else {}
        options = (Override("To read it all", keys), Override("If they are other parts", {"layout": "rows"}))
        guesses.append(Guess(table.name, evidence, "and those are left out", options))
    return table


# Rearranging


def _with_grid(table: Table) -> Table:
    """Data from Python, as a file would hold it: with the index first, and the names on top."""
    columns = sorted(table.columns, key=lambda column: not column.is_index)
    texts = [[column.name, *column.at(ALL).texts()] for column in columns]
    header = int(any(column.name for column in columns))
    grid = grid_of_rows(list(zip(*texts, strict=True))[1 - header :], table.name)
    units = {column.unit for column in columns if column.exact_unit}
    made = table_of(grid, table, Dialect(header=header))
    if len(units) == 1:
        made.columns = [replace(column, unit=next(iter(units)), exact_unit=True) for column in made.columns]
    return made


def _blank(table: Table, layout: str) -> Table:
    """What a rearranged table keeps of the one that the file has."""
    return replace(table, layout=layout, sections=[], guesses=[own for own in table.guesses if own.of_text])


def _transposed(table: Table, request: ReadRequest) -> Table:
    grid, settings = table.grid, request.settings
    assert grid is not None
    rows = dict(enumerate(grid.rows(np.arange(len(grid)))))
    first, last = settings.lines or ((settings.header or 0) + 1, int(grid.lines[-1]))
    sizes = {
        i: len(list(filter(None, row)))
        for i, row in rows.items()
        if (first <= grid.lines[i] <= last or grid.lines[i] in table.header[-1:])
        and row
        and not (is_rule(row) or is_comment(row[0]))
    }
    # Titles and details above the table fill fewer cells than its rows.
    widest = max(sizes.values())
    start = next(i for i, size in sizes.items() if 2 * size > widest)
    kept = np.array([i for i, size in sizes.items() if i >= start and (size > 1 or widest == 1)])
    width = max(len(rows[i]) for i in kept)
    turned = grid.rearranged(grid.cell_numbers(kept, width).T, np.arange(1, width + 1))
    made = table_of(turned, _blank(table, "columns"), Dialect(decimal=settings.decimal))
    if not len(made.lines):
        raise InputError(f"{table.name}: no column of it holds a part. Check {request.key('layout')}.")
    made.columns = [replace(_with_unit_of(column, table), word="row") for column in made.columns]
    made.sections = []
    return made


def _with_unit_of(column: Column, table: Table) -> Column:
    exact = next((own for own in table.columns if own.exact_unit), None)
    return replace(column, unit=exact.unit, exact_unit=True) if exact else column


def _of_cells(table: Table, cells: Ints, lines: Ints, heads: Sequence[ColumnHead], layout: str) -> Table:
    """`cells` has, for each row and column of the new table, the number of a cell of the grid."""
    assert table.grid is not None
    grid: Grid = table.grid.rearranged(cells, lines)
    rows = np.arange(len(lines))
    columns = [_with_unit_of(grid_column(grid, rows, rows, i, head), table) for i, head in enumerate(heads)]
    return replace(_blank(table, layout), columns=columns, lines=lines, grid=grid, grid_rows=rows, find_details=list)


def _cell_numbers(table: Table, columns: Sequence[Column]) -> Ints:
    assert table.grid is not None
    return table.grid.cell_numbers(table.grid_rows, len(table.columns))[:, [column.number - 1 for column in columns]]


def _stacked(table: Table, blocks: list[list[Column]]) -> Table:
    filled = [np.logical_or.reduce([~column.at(ALL).blank() for column in block]) for block in blocks]
    cells = np.concatenate([_cell_numbers(table, block)[own] for block, own in zip(blocks, filled, strict=True)])
    heads = [ColumnHead(c.aliases[0] if _is_titled(c) else c.name, c.aliases, c.unit) for c in blocks[0]]
    return _of_cells(table, cells, np.concatenate([table.lines[own] for own in filled]), heads, "blocks")


def _flattened(table: Table) -> Table:
    """A column of readings, row by row, and a column of their places."""
    columns = [column for column in _number_columns(table) if not id_rank(column.name) or column.name.isdecimal()]
    first = next(iter(_filled_columns(table)), None)
    if first in columns and columns[1:] and _counts(first.examples[:100], 2) and not _are_alike(columns):
        columns = columns[1:]
    if first is None or not columns:
        raise InputError(f"{table.name}: it has no numbers. Run batchmatch inspect on the file to see how it is read.")
    # A column in which most readings are spoilt is still part of the tray.
    between = table.columns[columns[0].number - 1 : columns[-1].number]
    columns = [own for own in between if own in columns or (own.kind in (BLANK, CODE) and not id_rank(own.name))]
    if len(units := {column.unit for column in columns if column.unit}) > 1:
        raise InputError(
            f"{table.name}: its columns are in {listing(sorted(units))}, so they are not one kind of part."
        )
    filled = np.column_stack([~column.at(ALL).blank() for column in columns])
    rows, across = np.nonzero(filled)
    head = ColumnHead(unit=next(iter(units), first.unit))
    made = _of_cells(table, _cell_numbers(table, columns)[filled][:, None], table.lines[rows], [head], "grid")
    ids = text_cells(_place_names(table, None if first in columns else first, columns, rows.tolist(), across.tolist()))
    made.columns.append(Column(2, "Place", len(rows), ids.take))
    return made


def _place_names(
    table: Table, labels: Column | None, columns: list[Column], rows: list[int], across: list[int]
) -> list[str]:
    """By the tray's own labels, as in C7. Where it has none, by the cell's address, or its position in one line."""
    heads, sides = [column.name for column in columns], labels.at(ALL).texts().tolist() if labels else []
    has_heads, has_sides = (all(own) and len(set(own)) == len(own) > 0 for own in (heads, sides))
    if len(table.lines) == 1:
        return [heads[i] if has_heads else str(i + 1) for i in across]
    if not has_sides and (labels or not has_heads):
        return [f"{column_letters(columns[i].number)}{table.lines[row]}" for row, i in zip(rows, across, strict=True)]
    heads = heads if has_heads else [str(i + 1) for i in range(len(heads))]
    sides = sides if has_sides else [str(i + 1) for i in range(len(table.lines))]
    if all(map(str.isalpha, heads)) and all(map(str.isdecimal, sides)):
        return [heads[i] + sides[row] for row, i in zip(rows, across, strict=True)]
    joint = "" if all(map(str.isalpha, sides)) and all(map(str.isdecimal, heads)) else "-"
    return [sides[row] + joint + heads[i] for row, i in zip(rows, across, strict=True)]
