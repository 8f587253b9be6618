"""The table of objectives. Each name has a file here, which defines `OBJECTIVE`.

The files load on first use, so that `--help` can list the names without loading numpy.
"""

from importlib import import_module
from keyword import iskeyword
from typing import TYPE_CHECKING, Literal, get_args

from batchmatch.model.errors import InputError, suggest

if TYPE_CHECKING:
    from batchmatch.model.objectives.base import Objective

ObjectiveName = Literal[
    "range",
    "deviation",
    "loss",
    "yield",
    "max-min",
    "min-max",
    "max-sum",
    "min-sum",
    "fewest-parts",
    "fewest-moves",
    "expected-yield",
]
OBJECTIVES: tuple[ObjectiveName, ...] = get_args(ObjectiveName)


def objective_named(name: str) -> "Objective":
    if name not in OBJECTIVES:
        raise InputError(f"there is no objective '{name}'. {suggest(name, OBJECTIVES)}")
    file = name.replace("-", "_") + ("_" if iskeyword(name) else "")
    objective: Objective = import_module(f"{__name__}.{file}").OBJECTIVE
    return objective
