"""Keeping numba's disk cache sound.

numba trusts its files: a damaged one ends the run, and one that was compiled before a called function changed is used
all the same. So a kernel's files get a seal, which is a checksum of them and of all the code that went into them. Files
that do not match their seal are deleted before numba sees them.
"""

import hashlib
import inspect
import os
import sys
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from enum import EnumType
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numba
import numpy as np


class SealedFiles:
    """The files that numba keeps in `folder` for one function."""

    def __init__(self, function: Callable[..., Any], folder: Path, fingerprint: bytes) -> None:
        name = f"{Path(inspect.getfile(function)).stem}.{function.__qualname__}".replace("<", "").replace(">", "")
        python = f"py{sys.version_info.major}{sys.version_info.minor}"
        self.folder, self.fingerprint = folder, fingerprint
        self.pattern = f"{name}-*.{python}*.nb[ic]"
        self.seal_file = folder / f"{name}.{python}.seal"

    def is_sound(self) -> bool:
        try:
            return self.seal_file.read_bytes() == self._checksum()
        except OSError:
            return False

    def delete(self) -> None:
        for path in [*self.folder.glob(self.pattern), self.seal_file]:
            path.unlink(missing_ok=True)

    def seal(self) -> None:
        if not self.is_sound():
            with suppress(OSError):  # the next run then compiles again
                self.seal_file.write_bytes(self._checksum())

    def _checksum(self) -> bytes:
        checksum = hashlib.sha256(self.fingerprint)
        for path in sorted(self.folder.glob(self.pattern)):
            checksum.update(path.name.encode() + path.read_bytes())
        return checksum.digest()


def cached_dispatcher(
    function: Callable[..., Any], options: dict[str, Any], arguments: tuple[Any, ...]
) -> tuple[Any, SealedFiles | None]:
    """numba's dispatcher for `function`, and its files in the first folder that works; or None if no folder does."""
    described = [repr(options), *_described(function, set()), *_field_names(arguments)]
    fingerprint = "\n".join(described).encode()
    configured, own = numba.config.CACHE_DIR, _user_folder()
    beside_source = Path(inspect.getfile(function)).with_name("__pycache__")
    for folder, setting in ((configured, configured), (beside_source, ""), (own, own)):
        if not folder:
            continue
        try:
            _try_writing(Path(folder))
            numba.config.CACHE_DIR = setting
            dispatcher = numba.njit(cache=True, **options)(function)
            files = SealedFiles(function, Path(dispatcher.stats.cache_path), fingerprint)
            if not files.is_sound():
                files.delete()
            return dispatcher, files
        except (OSError, RuntimeError):  # the second is numba's way to say that it cannot write
            continue
        finally:
            numba.config.CACHE_DIR = configured
    return numba.njit(**options)(function), None


def _user_folder() -> str:
    root = os.environ.get("LOCALAPPDATA") or os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    return os.path.join(root, "batchmatch") if os.path.isabs(root) else ""


def _try_writing(folder: Path) -> None:
    """numba's own test uses tempfile, which on Windows retries almost for ever in a folder that it may not write."""
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / uuid.uuid4().hex
    try:
        probe.write_bytes(b"probe")
    finally:
        probe.unlink(missing_ok=True)


def _described(value: Any, seen: set[object]) -> Iterator[str]:
    """What numba builds into a kernel that uses `value`: code, the functions that it calls, and their constants."""
    if callable(value):
        value = inspect.unwrap(value)
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        if value not in seen:
            seen.add(value)
            closure = [cell.cell_contents for cell in value.__closure__ or ()]
            yield from _described((value.__code__, value.__defaults__, *_globals_used(value), *closure), seen)
    elif isinstance(value, CodeType):
        yield from _described((value.co_code, value.co_names, value.co_consts), seen)
    elif isinstance(value, tuple):
        yield from _field_names(value)
        for item in value:
            yield from _described(item, seen)
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape, value.tobytes()))
    elif isinstance(value, EnumType):
        yield repr(value.__members__)
    elif isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        yield repr(value)
    else:
        yield repr((getattr(value, "__name__", ""), getattr(value, "_fields", ())))


def _globals_used(function: FunctionType) -> list[Any]:
    """With those that it reads as `module.name`."""
    names = _names(function.__code__)
    used = [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [value for value in used if isinstance(value, ModuleType) and not _is_library(value.__name__)]
    return used + [getattr(module, name) for module in modules for name in names if hasattr(module, name)]


def _names(code: CodeType) -> list[str]:
    inner = [name for constant in code.co_consts if isinstance(constant, CodeType) for name in _names(constant)]
    return [*code.co_names, *inner]


def _is_library(module: str) -> bool:
    return module.partition(".")[0] in {"numba", "numpy", *sys.stdlib_module_names}


def _field_names(value: Any) -> Iterator[str]:
    """Compiled code finds the fields of a named tuple by their places, and numba's index names the tuple's class."""
    if isinstance(value, tuple):
        if hasattr(value, "_fields"):
            yield repr((type(value), value._fields))
        for item in value:
            yield from _field_names(item)
