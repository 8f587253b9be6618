"""Raw job settings to validated ones, with errors that name the key, the value and the remedy."""

import re
import typing
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import BaseModel, ValidationError

from batchmatch.model.errors import InputError, suggest
from batchmatch.model.settings import CharacteristicSettings, JobSettings, PlanSettings
from batchmatch.model.settings.components import ComponentSettings
from batchmatch.model.settings.toml_text import toml_value

_TYPES = {
    "float_type": "a number, with no quotes and a point for decimals",
    "int_type": "a whole number, with no quotes",
    "bool_type": "true or false, with no quotes",
    "string_type": "text in quotes",
    "list_type": "a list in square brackets",
    "dict_type": "a table of keys",
    "model_type": "a table of keys",
    "model_attributes_type": "a table of keys",
    "tuple_type": "a list in square brackets",
    "finite_number": "a finite number",
}
_BOUNDS = {
    "greater_than": "it must be above {gt:,.15g}",
    "greater_than_equal": "it must be at least {ge:,.15g}",
    "less_than": "it must be below {lt:,.15g}",
    "less_than_equal": "it must be at most {le:,.15g}",
    "too_short": "the list needs {min_length:,} or more items",
    "too_long": "the list may have at most {max_length:,} items",
}
_HOMES: dict[str, type[BaseModel]] = {
    "[components.NAME]": ComponentSettings,
    "[characteristics.NAME]": CharacteristicSettings,
    "[plan]": PlanSettings,
}


def validate(raw: Mapping[str, Any], name: str) -> JobSettings:
    try:
        return JobSettings.model_validate(raw)
    except ValidationError as failure:
        # A misspelt key also makes the right one missing; the misspelling is the one to report.
        error = min(failure.errors(), key=lambda e: e["type"] != "extra_forbidden")
        raise InputError(f"{name}: {_describe(error, raw)}") from None


def _describe(error: Mapping[str, Any], raw: Mapping[str, Any]) -> str:
    kind, value = error["type"], error["input"]
    key = _key(error["loc"], raw, keep_last=kind == "missing")
    if kind == "extra_forbidden":
        return f"unknown key {key}. {_remedy_for_key(error['loc'])}"
    if error["loc"][-1:] == ("[key]",) or kind == "invalid_key":
        return f"{key}: a name must be text. Put {value!r} in quotes."
    if kind == "missing":
        return f"{key} is missing. Add it."
    if kind in ("union_tag_not_found", "union_tag_invalid"):
        return f'{key}.model must be "bernoulli" or "sorting". Set it to one of them.'
    shown = "" if isinstance(value, Mapping) else f" = {_shown(value)}"
    if kind == "value_error":
        return f"{key}{shown}: {error['ctx']['error']}"
    if kind in _BOUNDS:
        return f"{key}{shown}: {_BOUNDS[kind].format(**error['ctx'])}."
    expected = _TYPES.get(kind) or error["msg"].removeprefix("Input should be ")
    near = suggest(value, re.findall("'(.+?)'", expected)) if kind == "literal_error" and isinstance(value, str) else ""
    near = f" {near}" if near.startswith("Did") else ""
    return f"{key}{shown}: " + (f"{expected}." if expected == error["msg"] else f"it must be {expected}.{near}")


def _remedy_for_key(location: Sequence[Any]) -> str:
    word = str(location[-1])
    if word == "unit":  # TOML gives a key to the table above it, however far up that is
        return "The job's unit goes at the top of the file, above the first [table]."
    homes = [home for home, section in _HOMES.items() if word in section.model_fields and word != "data"]
    near = suggest(word, _keys_at(JobSettings, location[:-1]))
    return f"It belongs in {' or '.join(homes)}." if homes and not near.startswith("Did") else near


def _shown(value: Any) -> str:
    text = toml_value(value) if isinstance(value, str | int | float | list) else str(value)
    return text if len(text) <= 80 else text[:77] + "..."


def _key(location: Sequence[Any], raw: Any, keep_last: bool) -> str:
    """The dotted key, without the names of union members that pydantic puts into a location."""
    key = ""
    for i, step in enumerate(location):
        if isinstance(raw, Mapping) and step in raw:
            key, raw = f"{key}.{step}", raw[step]
        elif isinstance(raw, list | tuple) and isinstance(step, int) and step < len(raw):
            key, raw = f"{key}, item {step + 1}", raw[step]
        elif keep_last and i == len(location) - 1:
            key = f"{key}.{step}"
    return key.lstrip(".")


def _keys_at(section: type[BaseModel], location: Sequence[Any]) -> list[str]:
    for i, step in enumerate(location):
        if step in section.model_fields:
            annotation = section.model_fields[step].annotation
            options = list(_sections_in(annotation))
            if not options:
                break
            rest = list(location[i + 1 + (typing.get_origin(annotation) is dict) :])
            tagged = [o for o in options if rest and o.__name__.lower().startswith(str(rest[0]))]
            return _keys_at((tagged or options)[0], rest)
    return [field.alias or name for name, field in section.model_fields.items() if name != "data"]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if typing.get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _sections_in(inner)
