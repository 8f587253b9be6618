"""Compiling the kernels in processes of their own, which fill numba's cache.

A compilation cannot be stopped or cut short. Out here it holds up neither a time limit nor Ctrl-C, and if the run ends
first, it still finishes for the next one.
"""

import os
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from batchmatch.compiling import announce_compilation
from batchmatch.matching.search.engines import Engines, Window
from batchmatch.matching.search.exchange_kernel import exchange
from batchmatch.matching.search.layout import Layout
from batchmatch.matching.search.tables import tables_of
from batchmatch.matching.search.walk_kernel import walk
from batchmatch.model.control import Control
from batchmatch.model.formulas.formula import Formula, Node, Variable
from batchmatch.model.problem import Goal, Problem, Stock

_KERNELS: dict[str, Any] = {"walk": walk, "exchange": exchange}
_IN_PLACE = 30.0  # seconds that must be left to compile in this process

_compilers: dict[str, "subprocess.Popen[bytes] | None"] = {}  # None where no process can do it


def start_compiling(control: Control) -> None:
    for name, process in list(_compilers.items()):
        if process is not None and (process.poll() or 0) < 0:  # Ctrl-C or another signal ended it
            del _compilers[name]
    missing = [name for name, kernel in _KERNELS.items() if name not in _compilers and not _is_compiled(kernel)]
    if missing:
        announce_compilation(_KERNELS[missing[0]], "the search", control)
    for name in missing:
        _compilers[name] = _compiler(name)


def is_compiling() -> bool:
    return any(process is not None and process.poll() is None for process in _compilers.values())


def is_ready(control: Control) -> bool:
    """Whether the kernels can be called in the time that is left."""
    return not is_compiling() and (control.remaining() > _IN_PLACE or all(map(_is_compiled, _KERNELS.values())))


def _is_compiled(kernel: Any) -> bool:
    if getattr(kernel, "signatures", True):
        return True
    index = getattr(kernel._cache, "_cache_file", None)
    target = kernel.targetctx.codegen().magic_tuple()  # a shared folder may hold another processor's code
    return index is not None and any(key[1] == target for key in index._load_index())


def _compiler(name: str) -> "subprocess.Popen[bytes] | None":
    if _KERNELS[name].stats.cache_path is None or getattr(sys, "frozen", False) or not sys.executable:
        return None
    paths = [str(Path(__file__).parents[3]), *filter(None, sys.path)]
    # Vectorising loops this short only makes the compilation longer.
    settings = {"PYTHONPATH": os.pathsep.join(paths), "NUMBA_LOOP_VECTORIZE": "0"}
    silent = subprocess.DEVNULL
    try:
        command = [sys.executable, "-P", "-m", __name__, name]
        return subprocess.Popen(command, stdin=silent, stdout=silent, stderr=silent, env=os.environ | settings)
    except OSError:
        return None


def _compile(name: str) -> None:
    """Call one kernel, on the smallest problem that needs it."""
    readings, parts = np.array([[0.0], [1.0]]), np.arange(2)
    formula = Formula("part", (Node("variable", variable=Variable("part", "")),))
    stock = Stock("part", 1, ("",), readings, readings, np.ones_like(parts), parts)
    layout = Layout(Problem((stock,), (Goal("", formula, 0, 0, 0, 0, 1, 0, True, True),), "yield", 2))
    engines = Engines(layout, tables_of(layout), np.random.default_rng(0))
    task = parts[:, None].copy(), Window(layout.low, layout.high), 1
    list(engines.walk(*task, weighted=True) if name == "walk" else engines.repair(*task, 1.0))


if __name__ == "__main__":
    _compile(sys.argv[1])
