"""Ctrl-C in a step of a longer run."""

from batchmatch.model.control import Control


def stop_if_asked(control: Control) -> None:
    """Half a solution is worth nothing, so unwind to whoever holds a finished result."""
    if control.interrupted:
        raise KeyboardInterrupt
