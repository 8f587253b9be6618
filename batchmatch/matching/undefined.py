"""Formulas that have no value for some parts."""

from collections.abc import Iterator

import numpy as np

from batchmatch.model.arrays import Bools
from batchmatch.model.errors import InputError, listing
from batchmatch.model.formulas.formula import Variable
from batchmatch.model.formulas.intervals import enclose_nodes
from batchmatch.model.formulas.random_assembly import sample
from batchmatch.model.job import Job
from batchmatch.model.problem import Goal, Problem, Stock

_UNDEFINED = {
    "divide": "a division by zero",
    "power": "a power that does not exist (a division by zero, or a root of a negative number)",
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of zero or less",
}


def check_defined(job: Job, problem: Problem) -> None:
    """Refuse a part that makes a formula undefined whatever its mates are. Solvers avoid the other cases."""
    if not problem.assemblies:
        return
    typical = sample(problem.stocks, 256)
    for goal in problem.goals:
        if all(node.op in ("variable", "sum", "abs", "min", "max", "spread") for node in goal.formula.nodes):
            continue
        place = f'{job.name}: characteristics.{goal.name}.formula = "{goal.formula.text}"'
        for stock in problem.stocks:
            for op, broken in _undefined_alone(goal, stock):
                what = _UNDEFINED.get(op, f"a value that {op} cannot take or give")
                readings = listing(f"{value:.9g}" for value in stock.low[broken][0])
                raise InputError(
                    f"{place} meets {what} for {named(job, problem, stock, broken)} ({readings}). "
                    f"Correct the reading, or keep such parts out with limits or exclude on components.{stock.name}."
                )
        results = goal.formula.trace(typical)
        if not np.isfinite(results[-1]).any():
            op = next(n.op for n, r in zip(goal.formula.nodes, results, strict=True) if not np.isfinite(r).all())
            what = _UNDEFINED.get(op, f"a value that {op} cannot take or give")
            raise InputError(f"{place} meets {what} in every assembly tried. Correct the formula.")


def _undefined_alone(goal: Goal, stock: Stock) -> Iterator[tuple[str, Bools]]:
    """Operations whose failure this stock's part decides alone, with the kinds that they fail for."""
    nodes = goal.formula.nodes
    own = {Variable(stock.name, name): (stock.low[:, f], stock.high[:, f]) for f, name in enumerate(stock.features)}
    others = {variable: (np.ones(1), np.ones(1)) for variable in goal.formula.variables}
    ends = enclose_nodes(goal.formula, others | own)
    alone: list[bool] = []
    for node, (low, high) in zip(nodes, ends, strict=True):
        alone.append(node.variable in own if node.variable else all(alone[i] for i in node.args))
        if node.op == "divide" and alone[node.args[1]]:
            broken = (ends[node.args[1]][0] <= 0) & (ends[node.args[1]][1] >= 0)
        else:
            broken = alone[-1] & ~(np.isfinite(low) & np.isfinite(high))
        if np.any(broken):
            yield node.op, np.broadcast_to(broken, stock.counts.shape)


def named(job: Job, problem: Problem, stock: Stock, chosen: Bools) -> str:
    ids = job.components[stock.name].ids
    if problem.match == "groups" or ids is None:
        return f"{stock.name} group {listing(stock.source[chosen] + 1)}"
    return f"{stock.name} {listing(ids[stock.source[chosen]])}"
