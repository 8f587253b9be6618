"""numba's compiler, with a disk cache wherever one can be written."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from batchmatch.model.control import Control

Function = TypeVar("Function", bound=Callable[..., Any])


def compiled(function: Function) -> Function:
    """Compile on first call. The kernel releases the GIL, and division by zero gives inf or nan as in numpy.

    The cache notices edits in the kernel's own file only, so kernels that call each other share a file.
    """
    options = {"nogil": True, "error_model": "numpy"}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # no cache folder is writable
        return cast(Function, numba.njit(**options)(function))


def announce_compilation(kernel: Callable[..., Any], what: str, control: Control) -> None:
    """Tell the user before a call to `kernel` that has to compile it first."""
    dispatcher: Any = kernel
    if getattr(dispatcher, "signatures", True):
        return
    index = getattr(dispatcher._cache, "_cache_file", None)
    if index is not None and index._load_index():
        return
    kept = index is not None and Path(dispatcher.stats.cache_path).is_dir()
    control.note(f"Compiling {what}" + (": this happens once." if kept else ": set NUMBA_CACHE_DIR to keep it."))
