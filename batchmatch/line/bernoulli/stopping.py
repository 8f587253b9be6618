"""Ctrl-C inside a method that has nothing to show until it ends."""

from batchmatch.model.control import Control


def stop_if_asked(control: Control) -> None:
    """Half a solution is worth nothing, so unwind to whoever holds a finished result."""
    if control.interrupted:
        raise KeyboardInterrupt
