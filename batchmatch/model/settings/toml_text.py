"""Settings as TOML text: the job that a run used, and blocks for the user to paste.

Every job is written out when it is read, and at each point of a sweep. tomlkit takes 7 to 14 times as long for that,
and would replace only the quoting: which tables get a header and which stand inline must be chosen here in any case.
"""

import json
import re
from collections.abc import Mapping
from typing import Any

_TABLES_OF_TABLES = ("components", "characteristics")


def toml_text(settings: Mapping[str, Any], header: str = "") -> str:
    """Sections, components and characteristics get a header each; deeper tables are written inline."""
    own, sections = [], []
    for key, value in settings.items():
        if isinstance(value, Mapping) and (
            not header or key in _TABLES_OF_TABLES or header.endswith(_TABLES_OF_TABLES)
        ):
            sections.append(toml_text(value, f"{header}.{toml_key(key)}".lstrip(".")))
        elif key == "data" and value is not None:
            own.append("# The parts were given in Python, as data.\n")
        elif value is not None:
            own.append(f"{toml_key(key)} = {toml_value(value)}\n")
    head = f"[{header}]\n" if header and (own or not sections) else ""
    return "\n".join(part for part in [head + "".join(own), *sections] if part)


def toml_key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else toml_value(key)


def toml_value(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{toml_key(k)} = {toml_value(v)}" for k, v in value.items() if v is not None) + " }"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    return json.dumps(str(value), ensure_ascii=False).replace("\x7f", "\\u007f")
