"""Taking a formula apart into terms that each depend on one slot."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.formula import Formula, Node, Variable
from batchmatch.model.formulas.rotors import Length
from batchmatch.model.problem import Problem

_CORE = Variable("", "")
_SMOOTH = ("variable", "sum", "sqrt", "power", "multiply", "divide")


class Channel(NamedTuple):
    """A number that is `base` plus a term for the part in each of some slots."""

    base: float
    terms: dict[int, Floats]  # by slot, and then by kind


class Outer(NamedTuple):
    """The result is factor * size ** power + offset, and so it rises with the size."""

    factor: float = 1.0
    power: float = 1.0
    offset: float = 0.0

    def result(self, size: float) -> float:
        return float(self.factor * size**self.power + self.offset)


class Terms:
    """`fixed` has the kind in each slot that leaves no choice."""

    def __init__(self, problem: Problem, formula: Formula, fixed: Mapping[int, int]) -> None:
        self.formula = formula
        width = max(len(stock.counts) for stock in problem.stocks)
        self.readings: dict[Variable, Floats] = {}
        self.slots: list[frozenset[int]] = []  # by node: the slots that it depends on
        for node in formula.nodes:
            own = []
            if node.variable:
                s, feature = problem.columns[node.variable]
                column = problem.stocks[problem.slots[s].stock].low[:, feature]
                self.readings[node.variable] = column[fixed[s]] if s in fixed else np.resize(column, width)
                own = [] if s in fixed else [s]
            self.slots.append(frozenset(own).union(*(self.slots[arg] for arg in node.args)))
        self.values = formula.trace(self.readings)  # by kind, for the nodes that depend on one slot

    def channel(self, index: int) -> Channel | None:
        """The node as a sum over slots, if it is one and has a value for every part."""
        base, terms = 0.0, dict[int, Floats]()
        for leaf, weight in self._leaves(index, 1.0):
            if leaf is None or not self.slots[leaf]:
                base += weight * (1.0 if leaf is None else float(self.values[leaf]))
            elif len(self.slots[leaf]) > 1 or not np.isfinite(self.values[leaf]).all():
                return None
            else:
                (s,) = self.slots[leaf]
                terms[s] = terms.get(s, 0.0) + weight * self.values[leaf]
        # Blades differ by a small share of their mass, so centred terms keep more digits.
        means = {s: float(own.mean()) for s, own in terms.items()}
        base += sum(means.values())
        return Channel(base, {s: own - means[s] for s, own in terms.items()}) if np.isfinite(base) else None

    def _leaves(self, index: int, weight: float) -> Iterator[tuple[int | None, float]]:
        """Nodes whose weighted sum is this one. None stands for the number 1."""
        node = self.formula.nodes[index]
        constants = [arg for arg in node.args if not self.slots[arg]]
        if len(self.slots[index]) > 1 and node.op == "sum":
            yield None, weight * node.constant
            for arg, own in zip(node.args, node.weights, strict=True):
                yield from self._leaves(arg, weight * own)
        elif len(self.slots[index]) > 1 and node.op == "multiply" and constants:
            (varying,) = set(node.args) - set(constants)
            yield from self._leaves(varying, weight * float(self.values[constants[0]]))
        elif (
            len(self.slots[index]) > 1
            and node.op == "divide"
            and node.args[1] in constants
            and self.values[node.args[1]]
        ):
            yield from self._leaves(node.args[0], weight / float(self.values[node.args[1]]))
        else:
            yield index, weight

    def outer_of_length(self, length: Length, typical: float) -> Outer | None:
        """How the result follows from the length, if it does so plainly and depends on no other choice."""
        nodes = list(self.formula.nodes)
        core, nodes[length.node] = nodes[length.node], Node("variable", variable=_CORE)
        outer = replace(self.formula, nodes=tuple(nodes)).rooted_at(nodes[-1])
        others = [variable for variable in outer.variables if variable != _CORE]
        if any(np.ndim(self.readings[v]) for v in others) or not _is_one_chain(outer):
            return None
        sizes = typical * np.array([0.0, 1.0, 0.01, 0.3, 2.0, 50.0])
        results = outer.evaluate(self.readings | {_CORE: sizes if core.op == "hypot" else core.weights[0] * sizes**2})
        for power in (1.0, 2.0):
            found = Outer(float(results[1] - results[0]) / typical**power, power, float(results[0]))
            if found.factor > 0 and np.allclose([found.result(size) for size in sizes], results, rtol=1e-12, atol=0):
                return found
        return None

    def gaps(self) -> tuple[list[Channel], Outer] | None:
        """For a formula such as `opposite`: the differences, of which it is the largest."""
        nodes, outer = self.formula.nodes, Outer()
        root = nodes[-1]
        if root.op == "sum" and len(root.args) == 1 and root.weights[0] > 0:
            root, outer = nodes[root.args[0]], Outer(root.weights[0], 1.0, root.constant)
        sizes = [nodes[arg] for arg in root.args] if root.op == "max" else [root]
        found = [self.channel(node.args[0]) if node.op == "abs" else None for node in sizes]
        channels = [channel for channel in found if channel is not None and len(channel.terms) <= 2]
        return (channels, outer) if len(channels) == len(found) else None


def _is_one_chain(outer: Formula) -> bool:
    """Whether the length passes through smooth operations only, one after another."""
    has_core: list[bool] = []
    for node in outer.nodes:
        carriers = sum(has_core[arg] for arg in node.args)
        if carriers > 1 or (carriers and node.op not in _SMOOTH):
            return False
        has_core.append(bool(carriers) or node.variable == _CORE)
    return True
