"""Tables as measuring machines export them: a row for each part and feature, with its nominal and tolerances."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from batchmatch.model.arrays import Ints
from batchmatch.reading.decimals import decimal_sum
from batchmatch.reading.filters import holding
from batchmatch.reading.tables.numbers import NumberReader
from batchmatch.reading.tables.spelling import BLANK, NUMBER
from batchmatch.reading.tables.table import Column, Rows, Table
from batchmatch.reading.tables.vocabulary import bare_unit, id_rank, role_of

_LABELS = ("feature", "unit")  # the roles of columns that hold text
_AUXILIARY = {"nominal", "upper offset", "lower offset", "upper limit", "lower limit", "excess"}


@dataclass(frozen=True, eq=False)
class Roles:
    """The columns of a table whose names say what they are for."""

    table: Table

    @cached_property
    def _found(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.table.columns:
            for role in role_of(column.name):
                found.setdefault(role, []).append(column)
        numbers = {role: [c for c in own if c.kind == NUMBER] for role, own in found.items()}
        texts = {role: [c for c in found.get(role, []) if c.kind not in (NUMBER, BLANK)] for role in _LABELS}
        texts["feature"] = [c for c in texts["feature"] if c.name.lower() != "name" or self._beside_ids(c)]
        if numbers.get("actual"):  # features may go by numbers
            texts["feature"] += [c for c in numbers.get("feature", []) if c not in numbers["actual"] and _cycles(c)]
        return numbers | texts | {"feature": texts["feature"][:1]}

    def _beside_ids(self, column: Column) -> bool:
        """A column "Name" may as well hold the parts' names."""
        repeats = len(set(column.examples)) < len(column.examples)
        return repeats and any(other is not column and id_rank(other.name) for other in self.table.columns)

    def get(self, role: str) -> Column | None:
        found = self._found.get(role, [])
        return found[0] if len(found) == 1 else None

    def auxiliary(self) -> set[Column]:
        """Columns that hold neither readings nor ids."""
        roles = _AUXILIARY | {"feature"} | ({"deviation"} if self.get("actual") else set())
        return {column for role in roles for column in self._found.get(role, [])}

    def features(self, rows: Rows) -> list[str]:
        column = self.get("feature")
        return list(filter(None, pd.unique(column.at(rows).texts()))) if column else []

    def rows_of(self, feature: str, rows: Rows) -> Ints | None:
        """The rows of that feature, if this is a long table that has it."""
        column = self.get("feature")
        if column is None:
            return None
        own = self.table.indices(rows)[holding(column, rows, [feature])]
        return own if len(own) else None

    def units(self, rows: Rows) -> dict[str, Ints]:
        """The positions among `rows` that a column of units gives each unit."""
        column = self.get("unit")
        if column is None:
            return {}
        codes, texts = pd.factorize(column.at(rows).texts())
        return {unit: np.flatnonzero(codes == i) for i, text in enumerate(texts) if (unit := bare_unit(text))}


def _cycles(column: Column) -> bool:
    return all(map(str.isdecimal, column.examples)) and 2 * len(set(column.examples)) <= len(column.examples)


class UnclearLimits(Exception):
    """The tolerance columns do not come to one pair of limits."""


def limits_in(roles: Roles, rows: Rows, decimal: str | None) -> tuple[float, float] | None:
    """The limits that the tolerance columns give the feature in these rows."""

    def constant(role: str) -> float | None:
        column = roles.get(role)
        if column is None:
            return None
        values = NumberReader(roles.table, column, rows, decimal, ["-", "n/a"]).read().values
        distinct = np.unique(values[~np.isnan(values)])
        if len(distinct) > 1:
            raise UnclearLimits(f"{column.title} differs from row to row")
        return float(distinct[0]) if len(distinct) else None

    low, high = constant("lower limit"), constant("upper limit")
    if low is None and high is None:
        low, high = constant("lower offset"), constant("upper offset")
        nominal = constant("nominal") if (low, high) != (None, None) else None
        if nominal is None:
            return None
        offsets = (_signed(low, high, roles), high)
    else:
        nominal, offsets = constant("nominal"), (low, high)
    # Either kind of header stands over either kind of number: 0.018 is an offset from 35, and 35.018 a limit.
    absolute = nominal is None or all(abs(end - nominal) <= abs(end) for end in (low, high) if end is not None)
    if not absolute and nominal is not None:
        low, high = (
            None if end is None else float(decimal_sum(np.array([nominal]), np.array([end]))[0]) for end in offsets
        )
    limits = (-math.inf if low is None else low, math.inf if high is None else high)
    if limits[0] > limits[1]:
        raise UnclearLimits("the lower one lies above the upper one")
    return limits if limits[0] < limits[1] else None


def _signed(lower: float | None, upper: float | None, roles: Roles) -> float | None:
    """Some machines write the lower offset with its sign, and some as the size of a step down."""
    column = roles.get("lower offset")
    if lower is None or lower <= 0 or column is None or any(text.startswith(("-", "−")) for text in column.examples):
        return lower
    if upper is None or lower >= upper:
        return -lower
    if "-" in column.name or "minus" in column.name.lower():
        raise UnclearLimits(f"{lower:g} in {column.title} may lie above or below the nominal")
    return lower
