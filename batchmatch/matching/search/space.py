"""A problem laid out for searching: all parts in one numbering, and each goal as a level that is cheap to update.

A goal's level rises with its result. It is a sum of terms, a spread of terms, or else the result itself.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from batchmatch.matching.scoring import goal_spans, hard_window
from batchmatch.model.arrays import Bools, Floats, Ints
from batchmatch.model.formulas.forms import SpreadForm, form_of
from batchmatch.model.formulas.separable import SumForm
from batchmatch.model.objectives import objective_named
from batchmatch.model.problem import Goal, Problem
from batchmatch.variation.samples import fixed_rng

SUM, SPREAD, GENERAL = 0, 1, 2


class Score(NamedTuple):
    """Lower is better."""

    missing: int  # assemblies that are not built, or that break a hard limit
    value: float  # under yield, the loss about the centres


class SearchSpace:
    """A plan is `rows[assembly, slot]` of part numbers. Levels are `[goal, assembly]`."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.goals, self.count = problem, problem.goals, problem.assemblies
        self.first = np.cumsum([0, *(len(stock.counts) for stock in problem.stocks)])  # each stock's first part
        self.quantity = np.array([stock.quantity for stock in problem.stocks])
        self.stock_of = np.array([slot.stock for slot in problem.slots])
        self.parts, self.slots = int(self.first[-1]), len(self.stock_of)
        self.kind = np.full(len(self.goals), GENERAL)
        self.terms = np.zeros((len(self.goals), self.parts))  # of a general formula: the part's effect among medians
        self.involved = np.zeros((len(self.goals), self.slots), dtype=bool)
        self.offset = np.zeros(len(self.goals))
        self.curved: dict[int, SumForm] = {}
        for g, goal in enumerate(self.goals):
            self._add(g, goal)
        self.measure = problem.objective if problem.objective.builds_all else objective_named("loss")  # of a score
        self.scored = np.array([goal.scored for goal in self.goals])
        self.scale = np.array([goal.scale for goal in self.goals])
        self.target = np.array([problem.objective.aim(goal) for goal in self.goals])
        self.low, self.high = np.array([self._limits(g, goal) for g, goal in enumerate(self.goals)]).T.copy()
        # The kernels need room for rounding errors. The levels of a fragile formula are exact at its limits.
        exact = [goal.formula.fragile for goal in self.goals]
        self.strict = np.where(exact, hard_window(problem), [self.low, self.high])
        self.aim = np.array([self.level_at(g, target) for g, target in enumerate(self.target)])

    def _add(self, g: int, goal: Goal) -> None:
        stocks = self.problem.stocks
        named = {variable.component for variable in goal.formula.variables}
        self.involved[g] = [stocks[stock].name in named for stock in self.stock_of]
        form = form_of(goal.formula, stocks)
        if isinstance(form, SumForm):
            means = np.array([own.mean() for own in form.low])
            self.kind[g], self.terms[g] = SUM, np.concatenate(form.low) - np.repeat(means, np.diff(self.first))
            self.offset[g] = form.outer(means @ self.quantity) if form.linear else means @ self.quantity
            if not form.linear:
                self.curved[g] = form
        elif isinstance(form, SpreadForm):
            self.kind[g], self.offset[g] = SPREAD, form.offset
            for stock, readings in form.readings.items():
                self.terms[g, self.span(stock)] = readings
        else:
            self.terms[g] = np.concatenate([self._effects(goal, stock) for stock in range(len(stocks))])

    @cached_property
    def _medians(self) -> list[Floats]:
        return [np.median(own.low, axis=0) for own in self.problem.stocks]

    def _effects(self, goal: Goal, stock: int) -> Floats:
        values, medians = {}, self._medians
        for variable in goal.formula.variables:
            slot, feature = self.problem.columns[variable]
            own = self.problem.slots[slot] == (stock, 0)
            values[variable] = (
                self.problem.stocks[stock].low[:, feature] if own else medians[self.stock_of[slot]][feature]
            )
        effects = np.broadcast_to(goal.formula.evaluate(values), self.problem.stocks[stock].counts.shape)
        known = np.isfinite(effects)
        return np.where(known, effects - effects[known].mean(), 0.0) if known.any() else np.zeros(len(effects))

    def _limits(self, g: int, goal: Goal) -> tuple[float, float]:
        if not goal.hard:
            return -math.inf, math.inf
        return self.window(g, goal.low - goal.tolerance / 2, goal.high + goal.tolerance / 2)

    def span(self, stock: int) -> slice:
        return slice(self.first[stock], self.first[stock + 1])

    def window(self, g: int, low: float, high: float) -> tuple[float, float]:
        """The levels whose result lies in [low, high]."""
        if g in self.curved:
            low, high = self.curved[g].window(low, high)
        return low - self.offset[g], high - self.offset[g]

    def level_at(self, g: int, result: float) -> float:
        if g in self.curved:
            result = np.clip(self.curved[g].window(result, result)[0], *self.curved[g].reach)
        return float(result - self.offset[g])

    def levels(self, rows: Ints) -> Floats:
        """Nan where a formula is undefined."""
        found = np.empty((len(self.goals), len(rows)))
        for g, kind in enumerate(self.kind):
            if kind == SUM:
                found[g] = np.einsum("ij->i", self.terms[g][rows])
            elif kind == SPREAD:
                found[g] = np.ptp(self.terms[g][rows.T[self.involved[g]]], axis=0)
            else:
                results = goal_spans(self.goals[g], self.problem.boxes(self.local(rows)), points=True)[0]
                found[g] = np.where(np.isfinite(results), results, np.nan)
        return found

    def results(self, levels: Floats) -> Floats:
        found = levels + self.offset[:, None]
        for g, form in self.curved.items():
            found[g] = form.outer(found[g])
        return found

    def inside(self, levels: Floats, low: Floats, high: Floats) -> Bools:
        return np.asarray(((levels >= low[:, None]) & (levels <= high[:, None])).all(axis=0))

    def good(self, levels: Floats) -> Bools:
        return self.inside(levels, *self.strict)

    def score(self, levels: Floats) -> Score:
        good = self.good(levels)
        built = int(np.count_nonzero(good))
        if built == 0:
            return Score(self.count, math.inf)
        results = self.results(levels if built == len(good) else levels[:, good])
        return Score(self.count - built, self.measure.value(self.problem, results, results, None))

    def local(self, rows: Ints) -> Ints:
        """Part numbers as indexes into their stocks."""
        return np.asarray(rows - self.first[self.stock_of])

    def spares(self, rows: Ints, among: Bools | None = None) -> list[Ints]:
        """By stock, the parts that `rows` leaves over."""
        free = np.ones(self.parts, dtype=bool) if among is None else among.copy()
        free[rows] = False
        return [self.first[stock] + np.flatnonzero(free[self.span(stock)]) for stock in range(len(self.quantity))]

    def completed(self, rows: Ints, count: int | None = None, among: Bools | None = None) -> Ints:
        """`rows`, and as many more as are needed from the parts left over."""
        missing = (count or self.count) - len(rows)
        if missing <= 0:
            return rows[: count or self.count].copy()
        spares = zip(self.spares(rows, among), self.quantity, strict=True)
        return np.concatenate([rows, np.hstack([own[: missing * size].reshape(missing, size) for own, size in spares])])

    def pivots(self, levels: Floats) -> Floats:
        """For each goal, the level to draw assemblies towards."""
        aims = self.aim
        if not self.problem.objective.uses_target:
            known = np.isfinite(levels)
            aims = np.where(known, levels, 0.0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
            for g, goal in enumerate(self.goals):
                if goal.taken:
                    aims[g] = self.level_at(g, sum(goal.taken) / 2)
        closed = ~self.scored & np.isfinite(self.low) & np.isfinite(self.high)
        margin = (np.where(closed, self.high, 0.0) - np.where(closed, self.low, 0.0)) / 2
        pivots = np.clip(aims, self.low + margin, self.high - margin)
        return np.where(np.isfinite(pivots), pivots, 0.0)

    def gains(self, at: Floats) -> Floats:
        """For each goal, what one unit of level adds to the value near the levels `at`; 0 if it is not scored."""
        slopes = np.ones(len(self.goals))
        for g, form in self.curved.items():
            step = 1e-3 * self.noise[g]
            ends = np.clip(at[g] + self.offset[g] + np.array([-step, step]), *form.reach)
            if ends[1] > ends[0]:
                slopes[g] = np.diff(form.outer(ends))[0] / (ends[1] - ends[0]) or 1.0
        return np.where(self.scored, slopes / self.scale, 0.0)

    @cached_property
    def conserved(self) -> Bools:
        """The goals whose mean level is the same in every plan: sums over stocks with no spares."""
        spare = np.diff(self.first) > self.count * self.quantity
        return np.asarray((self.kind == SUM) & ~(self.involved & spare[self.stock_of]).any(axis=1))

    @cached_property
    def monotone(self) -> Bools:
        """[goal, stock]: whether the stock's order tells where its fitting parts lie. Formulas are sampled."""
        found = (self.deviations > 0) & [not stock.ordered for stock in self.problem.stocks]
        picks = fixed_rng().integers(self.first[:-1][self.stock_of], self.first[1:][self.stock_of], (32, self.slots))
        for g, stock in zip(*np.nonzero(found & (self.kind == GENERAL)[:, None]), strict=True):
            rows = np.repeat(picks, 8, axis=0)
            ranks = np.linspace(self.first[stock], self.first[stock + 1] - 1, 8).astype(np.int64)
            rows[:, self.quantity[:stock].sum()] = np.tile(self.order[g, ranks], len(picks))
            found[g, stock] = (np.diff(self.levels(rows)[g].reshape(-1, 8)) >= 0).mean() > 0.9
        return found

    @cached_property
    def deviations(self) -> Floats:
        """[goal, stock]: the standard deviation of the terms."""
        return np.array([self.terms[:, self.span(stock)].std(axis=1) for stock in range(len(self.quantity))]).T

    @cached_property
    def noise(self) -> Floats:
        """For each goal, roughly how far levels scatter under random assembly. Never 0."""
        scatter = np.sqrt(self.deviations**2 @ self.quantity)
        return np.where(scatter > 0, scatter, 1.0)

    @cached_property
    def order(self) -> Ints:
        """[goal, rank]: each stock's parts by rising term, in the stock's own span."""
        spans = map(self.span, range(len(self.quantity)))
        return np.concatenate([span.start + np.argsort(self.terms[:, span], axis=1) for span in spans], axis=1)

    @cached_property
    def rank(self) -> Ints:
        rank = np.empty_like(self.order)
        np.put_along_axis(rank, self.order, np.arange(self.parts)[None], axis=1)
        return rank

    def settled(self, score: Score, bound: float, filling: bool) -> bool:
        """Whether `score` meets the bound: on the number of good assemblies if `filling`, else on the value."""
        if filling:
            return self.count - score.missing >= bound
        noise = max(goal.tolerance / goal.scale for goal in self.goals if goal.scored) / 2
        return score.missing == 0 and score.value <= bound + self.measure.margin(bound, noise)

    def answer(self, rows: Ints) -> Ints | None:
        """What the caller gets: the good assemblies, if they are enough."""
        good = self.good(self.levels(rows))
        return self.local(rows[good]) if good.all() or not self.problem.objective.builds_all else None
