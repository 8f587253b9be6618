"""Ctrl-C and progress for a step of a longer run."""

from batchmatch.model.control import Control


def stop_if_asked(control: Control) -> None:
    """Half a solution is worth nothing, so unwind to whoever holds a finished result."""
    if control.interrupted:
        raise KeyboardInterrupt


def notes_only(control: Control) -> Control:
    """A control for steps whose own progress would drown that of the whole."""
    quiet = control.share(1.0)
    quiet.on_progress = lambda event: control.note(event.text) if event.note else None
    return quiet
