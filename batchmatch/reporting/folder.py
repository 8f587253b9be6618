"""The output folder: a run's files appear together or not at all, and never on top of an input."""

import json
import os
import shutil
import signal
import tempfile
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from batchmatch.model.errors import InputError
from batchmatch.reporting.summary import json_text

Writer = Callable[[Path], object] | str  # writes the file at that path, or is its text

_SUMMARY = "summary.json"
_STAGING = ".batchmatch-"
_ABANDONED_AFTER = 3600  # seconds; a younger staging folder may belong to a run that is still writing


def check_folder(folder: Path, names: Iterable[str], inputs: Sequence[Path]) -> None:
    """Refuse a folder that cannot take these files. Commands call this before they start computing."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not os.path.isdir(nearest):
        raise InputError(f"{nearest} is not a folder. Name another folder with --out.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{nearest} is read-only. Name another folder with --out.")
    for target in (folder / name for name in (*names, _SUMMARY)):
        if _is_input(target, inputs):
            raise InputError(
                f"{target} is an input of this run and would be overwritten. Name another folder with --out."
            )
        if target.is_dir():
            raise InputError(f"{target} is a folder, where a file is to be written. Name another folder with --out.")


def write_folder(
    folder: Path, files: Mapping[str, Writer], summary: Mapping[str, Any], own: Sequence[str], inputs: Sequence[Path]
) -> None:
    """Write `files` and the summary. Those of `own` that an earlier run left, and this one does not write, go."""
    check_folder(folder, files, inputs)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        _sweep(folder)
        with tempfile.TemporaryDirectory(prefix=_STAGING, dir=folder) as staging:
            for name, writer in {**files, _SUMMARY: json_text(summary)}.items():
                if isinstance(writer, str):
                    Path(staging, name).write_text(writer, encoding="utf-8")
                else:
                    writer(Path(staging, name))
            with _uninterrupted():
                stale = own if _holds_a_run(folder) else ()
                # The summary goes first and comes back last: where it stands, the files beside it are its own.
                for name in (_SUMMARY, *stale):
                    if not _is_input(folder / name, inputs):
                        (folder / name).unlink(missing_ok=True)
                for name in (*files, _SUMMARY):
                    Path(staging, name).replace(folder / name)
    except OSError as error:
        raise InputError(
            f"cannot write to {folder} ({error.strerror or error}). "
            "Free some space, close any program that has the files open, or name another folder with --out."
        ) from None


def _is_input(path: Path, inputs: Sequence[Path]) -> bool:
    return path.exists() and any(other.exists() and path.samefile(other) for other in inputs)


def _holds_a_run(folder: Path) -> bool:
    try:
        return {"format", "command", "seed"} <= set(json.loads((folder / _SUMMARY).read_bytes()))
    except (OSError, ValueError, TypeError):
        return False


def _sweep(folder: Path) -> None:
    """Remove what killed runs left behind."""
    for staging in folder.glob(_STAGING + "*"):
        with suppress(OSError):
            if time.time() - staging.stat().st_mtime > _ABANDONED_AFTER:
                shutil.rmtree(staging)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    previous = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or previous is None:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
