"""The chance that an assembly meets every limit, for each part that one of its slots could take.

Parts are numbered through all components.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from batchmatch.matching.batched.chances_kernel import tabulate
from batchmatch.matching.batched.forms import Form, aim_of, form_of
from batchmatch.model.arrays import Floats, Ints
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.problem import Goal
from batchmatch.variation.chances import Scenarios, passes, scenario_order

# Counting scenarios is noisy, and an assignment seeks out the noise. Where both sides of a sum are uncertain, its
# limits become ramps as wide as this share of the narrower side's scenarios.
_SOFTNESS = 0.22


class Chances:
    """For any formulas, by evaluating them."""

    def __init__(self, lots: Sequence[Scenarios], goals: Sequence[Goal], forms: Sequence[Form | None]) -> None:
        self.lots, self.goals, self.forms = lots, goals, forms
        self.scenarios = max(lot.count for lot in lots)
        self.slots = [(i, place) for i, lot in enumerate(lots) for place in range(lot.quantity)]
        self.first = np.cumsum([0, *(lot.values.shape[1] for lot in lots)])
        self.orders = np.array(
            [scenario_order(s if place else 0, self.scenarios) for s, (_, place) in enumerate(self.slots)]
        )

    def tables(self, batches: Ints, rows: Ints, slot: int) -> tuple[Floats, Floats]:
        """[batch, i, j]: with the part that assembly j has in `slot`, i's chance and squared distance from its aims."""
        values = self._values(batches, rows, slot)
        shape = (len(rows), rows.shape[1], rows.shape[1])
        good, distances = np.zeros(shape, dtype=np.int16), np.zeros(shape)
        for k in range(self.scenarios):
            good += passes(self.goals, {variable: own[k] for variable, own in values.items()}, shape)
        means = {variable: own.mean(axis=0) for variable, own in values.items()}
        for goal in self.goals:
            results = goal.formula.evaluate(means)
            defined = results[np.isfinite(results)]
            mismatch = goal.formula.nodes[-1].op in ("spread", "abs")
            aim = aim_of(goal.low, goal.high, float(defined.std()) if defined.size else 0.0, mismatch)
            with np.errstate(all="ignore"):
                distances += (np.maximum(np.maximum(aim.low - results, results - aim.high), 0.0) / aim.scale) ** 2
        return good / self.scenarios, distances

    def _values(self, batches: Ints, rows: Ints, slot: int) -> dict[Variable, Floats]:
        """[scenario, batch, i, 1], or for `slot` [scenario, batch, 1, j]."""
        values: dict[Variable, Floats] = {}
        chosen = [replace(lot, values=lot.values[batches]) for lot in self.lots]
        for s, (i, place) in enumerate(self.slots):
            lot = self.lots[i]
            own = chosen[i].assembled(rows[:, :, s, None] - self.first[i])[:, :, :, self.orders[s] % lot.count]
            own = np.ascontiguousarray(own.transpose((4, 3, 0, 2, 1) if s == slot else (4, 3, 0, 1, 2)))
            values |= {Variable(lot.name, name, place): own[f] for f, name in enumerate(lot.features)}
        return values


class CompiledChances(Chances):
    """Where every goal is a sum or a spread."""

    def __init__(self, lots: Sequence[Scenarios], goals: Sequence[Goal], forms: Sequence[Form]) -> None:
        super().__init__(lots, goals, forms)
        self.terms = np.zeros((len(forms), lots[0].batches, self.first[-1], self.scenarios))
        self.limits = np.empty((len(forms), 6))
        for g, form in enumerate(forms):
            for i, own in form.terms.items():
                self.terms[g, :, self.first[i] : self.first[i + 1]] = own
            variance = sum(lots[i].quantity * float(own[0].var()) for i, own in form.terms.items())
            aim = aim_of(form.low, form.high, math.sqrt(variance), form.spread)
            softness = _SOFTNESS * all(lots[i].continuous for i in form.terms)
            self.limits[g] = form.low, form.high, *aim, softness
        self.spreads = np.array([form.spread for form in forms])
        self.involved = np.array([[i in form.terms for i, _ in self.slots] for form in forms])

    def tables(self, batches: Ints, rows: Ints, slot: int) -> tuple[Floats, Floats]:
        chances, distances = np.empty((2, len(rows), rows.shape[1], rows.shape[1]))
        fixed = (self.terms, self.spreads, self.involved, self.limits, self.orders)
        tabulate(*fixed, batches, np.ascontiguousarray(rows), slot, chances, distances)
        return chances, distances


def chances_of(lots: Sequence[Scenarios], goals: Sequence[Goal]) -> Chances:
    forms = [form_of(goal, lots) for goal in goals]
    found = [form for form in forms if form]
    return CompiledChances(lots, goals, found) if len(found) == len(goals) else Chances(lots, goals, forms)
