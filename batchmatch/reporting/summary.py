"""summary.json: the keys that every command has, as strict JSON."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from batchmatch.model.results.run import Run
from batchmatch.version import __version__

FORMAT = 1


def common_summary(run: Run, figures: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "format": FORMAT,
        "command": run.command,
        **figures,
        "unit": run.job.unit,
        "seed": run.seed,
        "seconds": round(run.seconds, 3),
        "interrupted": run.interrupted,
        "warnings": [*run.job.warnings, *figures.get("warnings", ())],
        "inputs": {file.name: file.sha256 for file in run.job.inputs},
        "version": __version__,
    }


def strict(value: Any) -> Any:
    """The value in JSON's own types, with null for a number that is infinite or absent."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def json_text(summary: Mapping[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"
