"""A job file to its raw settings."""

import hashlib
import tomllib
from pathlib import Path
from typing import Any

from batchmatch.model.errors import InputError
from batchmatch.model.job import InputFile


def read_job_file(path: Path) -> tuple[dict[str, Any], InputFile]:
    try:
        content = path.read_bytes()
        raw = tomllib.loads(content.decode("utf-8-sig"))
    except OSError as error:
        raise InputError(f"{path}: cannot read the job file ({error.strerror}). Check the path.") from None
    except ValueError as error:
        raise InputError(f"{path}: this is not valid TOML ({error}). Correct that line.") from None
    return raw, InputFile(path.resolve(), path.name, hashlib.sha256(content).hexdigest())
