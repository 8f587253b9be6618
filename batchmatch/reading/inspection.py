"""A measurement file read with no job, to show what is understood of it."""

import keyword
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from batchmatch.model.arrays import Ints
from batchmatch.model.errors import InputError
from batchmatch.model.results.inspection import ColumnView, Inspection, SkippedLines
from batchmatch.model.settings.components import ComponentSettings
from batchmatch.model.settings.toml_text import toml_key, toml_value
from batchmatch.reading.components import dialect_of
from batchmatch.reading.filters import rows_where
from batchmatch.reading.guesses import KeyStyle
from batchmatch.reading.id_column import IdSearch
from batchmatch.reading.long_tables import Roles
from batchmatch.reading.measuring import Measurer
from batchmatch.reading.selection import Request, readings_columns
from batchmatch.reading.tables.files import MeasurementFile
from batchmatch.reading.tables.names import find_column, key_for
from batchmatch.reading.tables.numbers import NumberReader
from batchmatch.reading.tables.source import read_source
from batchmatch.reading.tables.spelling import BLANK, NUMBER
from batchmatch.reading.tables.table import ALL, Column, Table
from batchmatch.reading.tables.vocabulary import without_unit, words_of
from batchmatch.reading.validation import validate

_MOST_FEATURES = 30
_MOST_RUNS = 20
_SENTINELS = (-999, -9999, -99999, 9999, 99999)


def inspect_file(path: Path, given: Mapping[str, Any]) -> Inspection:
    """`given` are keys of a component, which override the guesses."""
    name, block = _identifier(path.name.partition(".")[0], "part"), {"file": path.as_posix(), **given}
    settings = _validated(name, block)
    file = MeasurementFile(read_source(path, str(path))[0], str(path), dialect_of([settings]))
    sheet = file.sheet(settings.sheet or next(iter(file.with_numbers()), None))
    table = file.table(sheet)
    if len(file.sheets) > 1:
        block["sheet"] = sheet
    roles, guesses = Roles(table), list(table.guesses)
    warnings: list[str] = []
    rows = rows_where(table, ALL, settings.where, "where")
    features = roles.features(rows) if roles.get("actual") or roles.get("deviation") else []
    search = IdSearch(table, rows, roles.auxiliary(), repeats=bool(settings.repeats), long=len(features) > 1)
    ids = _id_column(search, settings, warnings)
    views = [_view(table, column, column is ids, settings, warnings) for column in table.columns]
    if ids is not None:
        block.setdefault("id", key_for(table, ids))
    if not {"column", "features"} & set(given):
        block |= _feature_keys(table, features, {*search.candidates(), *roles.auxiliary(), ids}, views, block)
    try:
        Measurer([table], Request(name, _validated(name, block)), None, guesses).measure()
    except InputError as error:
        warnings.append(str(error))
    return Inspection(
        file=str(path),
        kind=table.format,
        sheet=sheet or None,
        sheets=list(filter(None, file.sheets)),
        encoding=table.encoding,
        separator=table.separator,
        header=table.header,
        rows=len(table.lines),
        lines=(int(table.lines[0]), int(table.lines[-1])),
        id=ids.number if ids else None,
        columns=views,
        features=features,
        skipped=[SkippedLines(reason, len(lines), _runs(lines)) for reason, lines in table.skipped.items()],
        warnings=list(dict.fromkeys([*(guess.message(KeyStyle()) for guess in guesses), *warnings])),
        component=_block_text(name, block),
    )


def _validated(name: str, block: Mapping[str, Any]) -> ComponentSettings:
    return validate({"components": {name: block}}, "--set").components[name]


def _id_column(search: IdSearch, settings: ComponentSettings, warnings: list[str]) -> Column | None:
    if settings.id is not None:
        return None if settings.id is False else find_column(search.table, settings.id, "id")
    try:
        return search.find(None) or next(iter(search.candidates()), None)
    except InputError as error:
        warnings.append(str(error))
        return None


def _view(table: Table, column: Column, is_id: bool, settings: ComponentSettings, warnings: list[str]) -> ColumnView:
    filled = int(np.count_nonzero(~column.at(ALL).blank()))
    holds = "ids" if is_id else {NUMBER: "numbers", BLANK: "nothing"}.get(column.kind, "text")
    head = (column.number, column.name or None, holds, filled, next(iter(column.examples), None))
    if holds != "numbers":
        return ColumnView(*head)
    try:
        values, units, decimal, _ = NumberReader(
            table, column, ALL, settings.decimal, settings.missing, settings.read_as, settings.unit
        ).read()
    except InputError as error:
        warnings.append(str(error))
        return ColumnView(*head, column.unit)
    values = values[~np.isnan(values)]
    low, middle, high = np.quantile(values, [0, 0.5, 1], method="lower").tolist() if len(values) else [None] * 3
    return ColumnView(*head, ", ".join(units) or column.unit, decimal, low, middle, high, column.limits)


def _feature_keys(
    table: Table, long: list[str], ruled_out: set[Column | None], views: list[ColumnView], block: Mapping[str, Any]
) -> dict[str, Any]:
    columns = [] if len(long) > 1 else readings_columns(table, {column for column in ruled_out if column})
    keys: dict[str, Any] = {}
    entries: list[tuple[str, dict[str, Any]]] = [(feature, {"column": feature}) for feature in long if len(long) > 1]
    for column in columns:
        view = views[column.number - 1]
        unit = {"unit": column.unit} if column.unit and "unit" not in block else {}
        entries.append((without_unit(column.name) or column.name, {"column": key_for(table, column), **unit}))
        for end in (view.min, view.max):
            if (
                end in _SENTINELS
                and view.median is not None
                and abs(end) > 5 * abs(view.median)
                and "missing" not in block
            ):
                keys["missing"] = sorted({*keys.get("missing", ()), int(end)})
    if len(entries) == 1:
        return keys | entries[0][1]
    features: dict[str, Any] = {}
    for title, entry in entries[:_MOST_FEATURES]:
        name = _identifier(title, f"column_{entry['column']}" if isinstance(entry["column"], int) else "feature")
        features[f"{name}_{len(features) + 1}" if name in features else name] = entry
    return keys | ({"features": features} if features else {})


def _identifier(text: str, default: str) -> str:
    name = "_".join(word for word in words_of(text) if f"_{word}".isidentifier())[:40]
    usable = name.isidentifier() and not keyword.iskeyword(name) and name not in ("pi", "assembly")
    return name if usable else re.sub(r"_$", "", f"{default}_{name}")


def _runs(lines: Ints) -> list[tuple[int, int]]:
    breaks = np.flatnonzero(np.diff(lines) > 1)
    firsts, lasts = np.append(0, breaks + 1)[:_MOST_RUNS], np.append(breaks, len(lines) - 1)[:_MOST_RUNS]
    return list(zip(lines[firsts].tolist(), lines[lasts].tolist(), strict=True))


def _block_text(name: str, block: Mapping[str, Any]) -> str:
    lines = [f"[components.{toml_key(name)}]"]
    lines += [f"{toml_key(key)} = {toml_value(value)}" for key, value in block.items() if key != "features"]
    if "features" in block:
        lines.append("# Keep the features that you need. For just one, write column = ... in their place.")
        lines += [f"features.{toml_key(key)} = {toml_value(value)}" for key, value in block["features"].items()]
    return "\n".join(lines) + "\n"
