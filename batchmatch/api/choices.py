"""The names that a user chooses among, for help texts. This file loads no heavy library."""

from collections.abc import Iterable

from batchmatch.matching.methods import COMPARED_TOO, METHODS, MethodName
from batchmatch.model.line_choices import LineMethod
from batchmatch.model.objectives import OBJECTIVES

__all__ = ["COMPARED_TOO", "METHODS", "OBJECTIVES", "LineMethod", "MethodName", "one_of"]


def one_of(names: Iterable[str]) -> str:
    *first, last = names
    return f"{', '.join(first)} or {last}."
