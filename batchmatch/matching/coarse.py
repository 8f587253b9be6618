"""Sums over many components, rounded to a grid on which their partial sums coincide."""

from dataclasses import replace

import numpy as np

from batchmatch.model.formula import Formula, Node, Variable
from batchmatch.model.problem import Problem
from batchmatch.model.separable import separate


def on_grid(problem: Problem, steps: int, outward: bool) -> Problem | None:
    """The same kinds with about `steps` grid points across each goal's reach. None unless every formula is a sum.

    Rounded outward, a plan's spans hold for the real problem too. Rounded inward, a bound does.
    """
    down, up = (np.floor, np.ceil) if outward else (np.ceil, np.floor)
    lows, highs, goals = [], [], []
    for goal in problem.goals:
        form = separate(goal.formula, problem.stocks)
        if form is None or not form.linear:
            return None
        grid = 2.0 ** np.ceil(np.log2(max(form.reach[1] - form.reach[0], goal.tolerance) / steps))
        lows.append([down(terms / grid) * grid for terms in form.low])
        highs.append([up(terms / grid) * grid for terms in form.high])
        terms = [
            Node("variable", variable=Variable(problem.stocks[i].name, goal.name, place)) for i, place in problem.slots
        ]
        total = Node("sum", tuple(range(len(terms))), (1.0,) * len(terms), form.offset)
        goals.append(replace(goal, formula=Formula(goal.formula.text, (*terms, total))))
    stocks = tuple(
        replace(
            stock, features=tuple(goal.name for goal in goals), low=np.column_stack(low), high=np.column_stack(high)
        )
        for stock, low, high in zip(problem.stocks, zip(*lows, strict=True), zip(*highs, strict=True), strict=True)
    )
    return replace(problem, stocks=stocks, goals=tuple(goals))
