"""Exchange the old files of a folder for new ones: all of them, or none.

No system moves several files in one step. So the old files move into a hidden folder, summary.json first, and the new
ones move in, summary.json last. Where summary.json stands, the run beside it is whole. Where it is missing, the hidden
folder holds all that is needed to go back, whether a move failed or the process was killed.
"""

import itertools
import os
import shutil
import signal
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from batchmatch.reporting.folder.earlier_run import SUMMARY, OldFiles

HIDDEN = ".batchmatch-swap"
_PATIENCE = 3.0  # seconds; a swap takes milliseconds, so one that lasts this long was killed
_PAUSES = (0.05, 0.1, 0.2)  # seconds between tries; on Windows a virus scanner holds a new file for a moment


class Swap:
    """The swap of one folder. Its hidden folder also keeps two runs from swapping at the same time."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.hidden = folder / HIDDEN
        self.set_aside_in: Path | None = None  # where the files that were set aside are now
        self._deleted = self.hidden / "deleted"
        self._set_aside = self.hidden / "set-aside"
        self._moved_in = self.hidden / "moved-in"  # an empty file for each new file, made before that one moves

    @contextmanager
    def underway(self) -> Iterator[None]:
        """However the block ends, the folder then holds one whole run."""
        self._take_turn()
        with _signals_held():
            try:
                yield
            finally:
                # What cannot be settled now stays in the hidden folder, and the next run settles it.
                with suppress(OSError):
                    self._settle()

    def exchange(self, old: OldFiles, staging: Path, names: Iterable[str]) -> None:
        for part in (self._deleted, self._set_aside, self._moved_in):
            part.mkdir()
        for name in reversed(_summary_last([*old.to_delete, *old.to_set_aside])):
            _move(self.folder / name, (self._deleted if name in old.to_delete else self._set_aside) / name)
        for name in _summary_last(names):
            (self._moved_in / name).touch()
            _move(staging / name, self.folder / name)

    def _take_turn(self) -> None:
        """Wait for the swap of another run, and clear up after it if it was killed."""
        first_seen: dict[int, float] = {}  # by the time stamp of the hidden folder, which tells swaps apart
        while True:
            with suppress(FileExistsError):
                return self.hidden.mkdir()
            with suppress(FileNotFoundError):  # the other run has just finished
                since = first_seen.setdefault(self.hidden.lstat().st_mtime_ns, time.monotonic())
                if time.monotonic() - since >= _PATIENCE:
                    self._settle()
            time.sleep(0.01)

    def _settle(self) -> None:
        if self.hidden.is_symlink():
            raise FileExistsError(f"{self.hidden} is a link")
        if not os.path.lexists(self.folder / SUMMARY):
            self._go_back()
        elif _names_in(self._set_aside):
            self.set_aside_in = self._set_aside
            place = unused_path(self.folder / "earlier-run")
            _move(self._set_aside, place)
            self.set_aside_in = place
        shutil.rmtree(self.hidden)

    def _go_back(self) -> None:
        for name in _names_in(self._moved_in):
            (self.folder / name).unlink(missing_ok=True)
            (self._moved_in / name).unlink()
        places = {name: part for part in (self._deleted, self._set_aside) for name in _names_in(part)}
        for name in _summary_last(places):
            _move(places[name] / name, self.folder / name)


def unused_path(path: Path) -> Path:
    """The path itself, or else the first of path-2, path-3 and so on that does not exist."""
    numbered = (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))
    return next(free for free in itertools.chain([path], numbered) if not os.path.lexists(free))


def _summary_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name == SUMMARY)


def _names_in(folder: Path) -> list[str]:
    return os.listdir(folder) if folder.is_dir() else []


def _move(source: Path, target: Path) -> None:
    for pause in _PAUSES:
        with suppress(PermissionError):
            return os.replace(source, target)
        time.sleep(pause)
    os.replace(source, target)


@contextmanager
def _signals_held() -> Iterator[None]:
    """A request to end the process waits until the block is over. Ctrl-C is dropped, since the run is all but done."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    known = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]
    handlers = {number: handler for number in known if (handler := signal.getsignal(number)) is not None}
    received: list[int] = []
    for number in handlers:
        signal.signal(number, lambda sent, _: received.append(sent))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in set(received) - {signal.SIGINT}:
            signal.raise_signal(number)
