"""A goal as limits on a sum, or on a spread, of one term for each part."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas import forms
from batchmatch.model.formulas.separable import separate
from batchmatch.model.problem import Goal
from batchmatch.variation.chances import Scenarios, widened_limits


class Form(NamedTuple):
    terms: dict[int, Floats]  # [batch, part, scenario] by lot, for those that take part
    spread: bool
    low: float  # the limits on the terms' sum or spread, with the goal's tolerance
    high: float


class Aim(NamedTuple):
    """A result's distance from its aim is how far it lies outside [low, high], over `scale`."""

    low: float
    high: float
    scale: float


def form_of(goal: Goal, lots: Sequence[Scenarios]) -> Form | None:
    stocks = [lot.stock() for lot in lots]
    low, high = widened_limits(goal)
    if isinstance(spread := forms.form_of(goal.formula, stocks), forms.SpreadForm):
        terms = {i: own.reshape(lots[i].values.shape[:3]) for i, own in spread.readings.items()}
        return Form(terms, True, low - spread.offset, high - spread.offset)
    if form := separate(goal.formula, stocks):
        used = {variable.component for variable in goal.formula.variables}
        terms = {i: form.low[i].reshape(lot.values.shape[:3]) for i, lot in enumerate(lots) if lot.name in used}
        return Form(terms, False, *form.window(low, high))
    return None


def aim_of(low: float, high: float, scatter: float, mismatch: bool) -> Aim:
    """The middle of the limits, or well inside a single limit. Of a mismatch, less is better."""
    if mismatch and low <= 0 < high < math.inf:
        return Aim(-math.inf, 0.0, high)
    if 0 < high - low < math.inf:
        return Aim((low + high) / 2, (low + high) / 2, (high - low) / 2)
    margin = scatter / 2 if 0 < scatter < math.inf else 1.0
    if low == math.inf or high == -math.inf:  # out of reach
        return Aim(-math.inf, math.inf, margin)
    return Aim(low + margin, high - margin, margin)
