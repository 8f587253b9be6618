"""The Q-DAS ASCII transfer format (.dfq): a Table for each part type, with a column for each characteristic."""

import math
import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from batchmatch.model.errors import InputError
from batchmatch.reading.tables.cells import text_cells
from batchmatch.reading.tables.source import MAX_COLUMNS, MAX_ROWS, check_shape, check_size
from batchmatch.reading.tables.spelling import spell
from batchmatch.reading.tables.table import Column, Table, shown

_KEY_LINE = re.compile(r"K(\d{4})(?:/(\d{1,9}))?(?:/(\d{1,9}))?(?:/\d+)*(?:[ \t](.*))?")
_NEXT_FEATURE, _NEXT_FIELD = "\x0f", "\x14"
_VALUE, _ATTRIBUTE, _PART_ID = 1, 2, 14
_TYPE_NUMBER, _TYPE_NAME = 1001, 1002
_NUMBER, _NAME, _COUNTED, _NOMINAL, _UNIT = 2001, 2002, 2004, 2101, 2142
_LIMITS, _ALLOWANCES = (2110, 2111), (2112, 2113)
_FILLER = "256"  # only keeps the rows of several characteristics in step


@dataclass(slots=True)
class _Reading:
    line: int
    value: str
    attribute: str = "0"
    part: str = ""


@dataclass
class _Characteristic:
    part_type: int
    keys: dict[int, str] = field(default_factory=dict)
    readings: list[_Reading] = field(default_factory=list)


def is_qdas(text: str) -> bool:
    """K1001 may also be a part's id, so two keys that only the format has must show."""
    keys = set(re.findall(r"^K(0100|100[12]|200[12]|0001)(?:/\d+)* ", text[:200_000], re.MULTILINE))
    opens = re.match(r"\s*K\d{4}(/\d+)* ", text) is not None
    return opens and bool(keys & {"2001", "2002"}) and ("0100" in keys or re.search(r"K\d{4}/\d", text) is not None)


def qdas_tables(text: str, name: str) -> dict[str, Table]:
    """By the part type's number, or its name where it has none."""
    check_size(name, text.count("\n"), MAX_ROWS, "rows")
    parser = _QdasParser(name)
    for number, line in enumerate(text.split("\n"), 1):
        parser.read(line, number)
    tables: dict[str, Table] = {}
    for index in sorted({own.part_type for own in parser.characteristics.values()}):
        keys = parser.part_types.get(index, {})
        title = keys.get(_TYPE_NUMBER) or keys.get(_TYPE_NAME) or str(index)
        own = {i: c for i, c in sorted(parser.characteristics.items()) if c.part_type == index and c.readings}
        own = {i: c for i, c in own.items() if c.keys.get(_COUNTED, "0") == "0"}
        if own:
            tables[f"{title} ({index})" if title in tables else title] = _table(own, parser.common, name)
    if not tables:
        raise InputError(f"{name}: this Q-DAS file has no readings. Join a .dfd and its .dfx into one .dfq file.")
    return tables


class _QdasParser:
    def __init__(self, name: str) -> None:
        self.name = name
        self.part_type = 1
        self.part_types: dict[int, dict[int, str]] = {}
        self.characteristics: dict[int, _Characteristic] = {}
        self.common: dict[int, str] = {}  # keys with the index 0
        self.latest: dict[int, _Reading] = {}  # the readings that a key with the index 0 refers to

    def read(self, line: str, number: int) -> None:
        found = _KEY_LINE.fullmatch(line.strip(" "))
        if not found:
            if line.strip():
                self._row(line, number)
            return
        key, text = int(found[1]), (found[4] or "").strip(" ")
        if 1000 <= key < 2000:
            self.part_type = int(found[2] or 1)
            self.part_types.setdefault(self.part_type, {})[key] = text
        elif key in (_VALUE, _ATTRIBUTE, _PART_ID) or 2000 <= key < 3000:
            given = {int(found[2]): text} if found[2] else dict(enumerate(text.split(_NEXT_FEATURE), 1))
            for index, own in given.items():
                self._key(key, index, int(found[3] or 0), own.strip(), number)

    def _characteristic(self, index: int) -> _Characteristic:
        if index not in self.characteristics:
            check_size(self.name, len(self.characteristics) + 1, MAX_COLUMNS, "characteristics")
            self.characteristics[index] = _Characteristic(self.part_type)
        return self.characteristics[index]

    def _row(self, line: str, number: int) -> None:
        self.latest = {}
        for index, entry in enumerate(line.split(_NEXT_FEATURE), 1):
            fields = [own.strip() for own in entry.split(_NEXT_FIELD)]
            if index in self.characteristics:
                self._add(index, _Reading(number, fields[0], (fields[1:2] or ["0"])[0] or "0"))
            elif fields[0]:
                raise InputError(
                    f"{self.name}, line {number}: {shown(fields[0])} is a reading of characteristic {index}, which "
                    "the file does not describe. Export the file again."
                )

    def _add(self, index: int, reading: _Reading) -> None:
        if index in self.latest:
            self.latest = {}
        self.latest[index] = reading
        self._characteristic(index).readings.append(reading)

    def _key(self, key: int, index: int, position: int, text: str, line: int) -> None:
        if key >= 2000:
            (self._characteristic(index).keys if index else self.common)[key] = text
        elif key == _VALUE and index:
            self._add(index, _Reading(line, text))
        else:
            for reading in self._meant(index, position):
                if key == _PART_ID:
                    reading.part = text
                    self.latest = self.latest if index else {}
                elif key == _ATTRIBUTE:
                    reading.attribute = text or "0"

    def _meant(self, index: int, position: int) -> list[_Reading]:
        if not index and not position:
            return list(self.latest.values())
        owners = [self._characteristic(index)] if index else self.characteristics.values()
        return [r for own in owners for r in (own.readings[position - 1 : position] if position else own.readings[-1:])]


def _table(characteristics: dict[int, _Characteristic], common: dict[int, str], name: str) -> Table:
    rows = _rows([own.readings for own in characteristics.values()])
    check_shape(name, len(rows), len(characteristics), len(rows) * len(characteristics))
    columns = []
    for place, (index, own) in enumerate(characteristics.items()):
        keys = common | own.keys
        # Any attribute but 0 marks a reading as empty or not to be used.
        values = [row[place].value if place in row and row[place].attribute == "0" else "" for row in rows]
        title = keys.get(_NAME) or keys.get(_NUMBER) or f"characteristic {index}"
        aliases = (keys[_NUMBER],) if keys.get(_NUMBER) else ()
        columns.append(_column(place + 1, title, values, aliases, keys.get(_UNIT) or None, _limits(keys)))
    ids = [next((reading.part for reading in row.values() if reading.part), "") for row in rows]
    if any(ids):
        columns.append(_column(len(columns) + 1, "Part ID", ids, ("K0014",), None, None))
    lines = np.array([min(reading.line for reading in row.values()) for row in rows], dtype=np.int64)
    return Table(name, columns, lines, "Q-DAS")


def _column(
    number: int,
    name: str,
    texts: list[str],
    aliases: tuple[str, ...],
    unit: str | None,
    limits: tuple[float, float] | None,
) -> Column:
    cells = text_cells(texts)
    return Column(number, name, len(texts), cells.take, aliases, unit, limits)


def _rows(readings: list[list[_Reading]]) -> list[dict[int, _Reading]]:
    """The readings of each part: by its id where all have one, else by their order."""
    real = [[(i, r) for i, r in enumerate(own) if r.attribute != _FILLER] for own in readings]
    by_id = all(reading.part for own in real for _, reading in own)
    rows: dict[tuple[str, int], dict[int, _Reading]] = {}
    for place, own in enumerate(real):
        seen: Counter[str] = Counter()
        for position, reading in own:
            seen[reading.part] += 1
            rows.setdefault((reading.part, seen[reading.part]) if by_id else ("", position), {})[place] = reading
    return [rows[key] for key in (rows if by_id else sorted(rows))]


def _limits(keys: dict[int, str]) -> tuple[float, float] | None:
    def number(key: int) -> float | None:
        spelt = spell(keys.get(key, ""))
        return spelt.value if spelt else None

    ends, nominal = [], number(_NOMINAL)
    for limit, allowance, default in zip(_LIMITS, _ALLOWANCES, (-math.inf, math.inf), strict=True):
        end, offset = number(limit), number(allowance)
        if end is None and nominal is not None and offset is not None:
            end = float(f"{nominal + offset:.14g}")
        ends.append(default if end is None else end)
    return (ends[0], ends[1]) if ends[0] < ends[1] and ends != [-math.inf, math.inf] else None
