"""Figures as both line models write them: with a fixed number of decimals, so that columns line up."""

import math

_NAMES = {"wip": "work in progress", "cost_per_good": "cost per good assembly"}


def figure_name(key: str) -> str:
    return _NAMES.get(key, key.replace("_", " "))


def fixed(value: float, decimals: int = 5) -> str:
    return "-" if math.isnan(value) else f"{round(value, decimals) + 0.0:.{decimals}f}"


def percent(share: float, decimals: int = 1) -> str:
    """Never 100% for a share that falls short of it by more than a solver's noise."""
    if math.isnan(share):
        return "-"
    rounded = round(share, decimals + 2) + 0.0
    if rounded == 1 and share < 1 - 1e-7:
        return f">{1 - 0.1 ** (decimals + 2):.{decimals}%}"
    return f"{rounded:.{decimals}%}"
