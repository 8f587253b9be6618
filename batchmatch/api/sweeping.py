"""A run for each value of one key of the job."""

from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from typing import Any, TypeVar

from batchmatch.api.job import plain_settings
from batchmatch.model.control import Control
from batchmatch.model.errors import InputError
from batchmatch.reading.overrides import MAX_SWEEP_POINTS

Sweep = tuple[str, Iterable[Any]]
Point = TypeVar("Point")
Found = TypeVar("Found")


def checked_sweep(sweep: Any, example: str) -> tuple[str, list[Any]]:
    """The key and the values; of no sweep, no values."""
    match sweep:
        case None:
            return "", []
        case (str(key), Iterable() as given) if not isinstance(given, str):
            values = [plain_settings(value) for value in islice(given, MAX_SWEEP_POINTS + 1)]
            if not 1 <= len(values) <= MAX_SWEEP_POINTS:
                raise InputError(f"the sweep of {key} needs from 1 to {MAX_SWEEP_POINTS} values. Change the list.")
            return key, values
    raise InputError(f"sweep = {sweep!r}: it must be a key and its values, as in {example}.")


def swept(
    key: str,
    values: Sequence[Any],
    points: Sequence[Point],
    compute: Callable[[Point, Control], Found],
    control: Control,
) -> list[Found]:
    """A point that Ctrl-C cut short is dropped: it would not be comparable with the others."""
    quiet = control.quiet()
    finished: list[Found] = []
    try:
        while len(finished) < len(points) and not control.interrupted:
            control.report(f"{key} = {values[len(finished)]}", len(finished), len(points))
            found = compute(points[len(finished)], quiet)
            finished += [] if control.interrupted else [found]
    except KeyboardInterrupt:
        control.interrupt()
    return finished


def sweep_warnings(own: Sequence[str], key: str, values: Sequence[Any], points: Sequence[Sequence[str]]) -> list[str]:
    """The job's own warnings, and then those that only some point has, each with its value."""
    pairs = zip(values, points, strict=True)
    return [*own, *(f"{key} = {value}: {text}" for value, texts in pairs for text in texts if text not in own)]
