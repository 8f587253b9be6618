"""Settings given in Python, as a job file would hold them."""

import copy
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def plain_settings(value: Any, copies: dict[int, Any] | None = None) -> Any:
    """Settings in the types that TOML gives. Measured data is copied, once even if components share it."""
    copies = {} if copies is None else copies
    if isinstance(value, Mapping):
        data = {key: own for key, own in value.items() if str(key).split(".")[-1] == "data"}
        copies |= {id(own): copy.copy(own) for own in data.values() if id(own) not in copies}
        return {key: copies[id(own)] if key in data else plain_settings(own, copies) for key, own in value.items()}
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [plain_settings(item) for item in value]
    return os.fspath(value) if isinstance(value, os.PathLike) else value
