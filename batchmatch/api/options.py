"""The text of `--set` and `--sweep` as arguments of the public functions."""

from typing import Any

from batchmatch.reading import overrides


def parse_overrides(settings: list[str] | None) -> dict[str, Any]:
    pairs = (overrides.split_assignment(text, "--set", "plan.objective=loss") for text in settings or [])
    return {key: overrides.parse_value(value) for key, value in pairs}


def parse_sweep(text: str | None) -> tuple[str, list[Any]] | None:
    return None if text is None else overrides.parse_sweep(text)
