"""A formula as a flat list of operations over the parts of one assembly."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats, Ints

USED = "is used"  # a feature of each place where the quantity is a range: 1 if the place has a part, and else 0


class Variable(NamedTuple):
    """One feature of one part in the assembly. `place` counts a component's parts from 0 up to its quantity."""

    component: str
    feature: str
    place: int = 0


@dataclass(frozen=True)
class Node:
    """One operation on earlier nodes.

    `op` is "variable", "sum" (constant + weights . args, which with no args is a number), or a key of OPERATIONS.
    """

    op: str
    args: tuple[int, ...] = ()
    weights: tuple[float, ...] = ()
    constant: float = 0.0
    variable: Variable | None = None
    decimals: tuple[Decimal, ...] = ()  # the constant and the weights as they were written; () if the floats say it all

    @property
    def is_number(self) -> bool:
        return self.op == "sum" and not self.args


OPERATIONS: dict[str, Callable[..., Any]] = {
    "multiply": np.multiply,
    "divide": np.divide,
    "power": np.power,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "log": np.log,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "atan2": np.arctan2,
    "hypot": np.hypot,
    "min": lambda *args: reduce(np.minimum, args),
    "max": lambda *args: reduce(np.maximum, args),
    "spread": lambda *args: reduce(np.maximum, args) - reduce(np.minimum, args),
}

Values = Mapping[Variable, Floats]

_LONG = 32  # terms
FEW_VALUES = 500  # of a variable


class LongSum(NamedTuple):
    """On few assemblies, one array operation for each term of a long sum would take nearly all the time."""

    term: "Formula"  # the first
    variables: dict[Variable, tuple[Variable, ...]]  # for each of its variables, what stands there in every term
    places: dict[Variable, Ints]  # of those variables
    weights: Floats
    constant: float

    def stacked(self, values: Values) -> Values | None:
        """Values for `term`, with the terms along the first axis. None unless they are few, and of one shape."""
        arrays = {first: [values[variable] for variable in own] for first, own in self.variables.items()}
        shapes = {getattr(array, "shape", ()) for own in arrays.values() for array in own}
        if len(shapes) > 1 or math.prod(shapes.pop()) > FEW_VALUES:
            return None
        return {first: np.array(own, dtype=np.float64) for first, own in arrays.items()}

    def total(self, terms: Floats) -> Floats:
        """Added from the first to the last, so that the result is the very same as term by term."""
        with np.errstate(all="ignore"):
            weighted = (terms.T * self.weights).T
            weighted[0] += self.constant
            return np.asarray(np.cumsum(weighted, axis=0)[-1])


class Circle(NamedTuple):
    """A pool whose places stand at angles, so that no two are alike."""

    pool: str
    angles: tuple[float, ...]  # in degrees
    first: "Formula"  # what the part in the first place contributes


@dataclass(frozen=True)
class Formula:
    """Nodes in the order of evaluation; the last is the result. Equal sub-expressions share a node."""

    text: str
    nodes: tuple[Node, ...]
    linked: frozenset[str] = frozenset()  # pools whose order matters, as in max(piston + rod) or unbalance(blade)
    circles: tuple[Circle, ...] = ()  # those of them that are on a rotor
    counted: tuple[Variable, ...] = ()  # where the formula is just `distinct` of places that are never empty: these
    filled: "Formula | None" = None  # where a quantity is a range: the same formula for a part in every place
    fragile: bool = False  # no one tolerance fits its results, so each must be judged with its own error bound

    @cached_property
    def variables(self) -> tuple[Variable, ...]:
        return tuple(node.variable for node in self.nodes if node.variable is not None)

    @cached_property
    def placed(self) -> frozenset[str]:
        """The pools on a rotor."""
        return frozenset(circle.pool for circle in self.circles)

    def trace(self, values: Values) -> list[Any]:
        """The value of every node. Arrays broadcast; an undefined result is nan or inf."""
        results: list[Any] = []
        with np.errstate(all="ignore"):
            for node in self.nodes:
                args = [results[i] for i in node.args]
                if node.variable is not None:
                    results.append(values[node.variable])
                elif node.op == "sum":
                    terms = (weight * arg for weight, arg in zip(node.weights, args, strict=True))
                    results.append(sum(terms, np.float64(node.constant)))
                else:
                    results.append(OPERATIONS[node.op](*args))
        return results

    @cached_property
    def long_sum(self) -> "LongSum | None":
        """Where the formula adds a reading, or a product of two, over many places of a pool: its terms as one."""
        root = self.nodes[-1]
        if root.op != "sum" or len(root.args) < _LONG:
            return None
        terms = [self.nodes[i] for i in root.args]
        factors = [[self.nodes[i] for i in term.args] if term.op == "multiply" else [term] for term in terms]
        variables = [[node.variable for node in own if node.variable] for own in factors]
        if {*map(len, factors), *map(len, variables)} not in ({1}, {2}):
            return None
        if len({tuple(variable[:2] for variable in own) for own in variables}) > 1:
            return None
        nodes = [Node("variable", variable=variable) for variable in variables[0]]
        term = Formula("", (*nodes, Node("multiply", (0, 1))) if len(nodes) == 2 else tuple(nodes))
        by_factor = dict(zip(variables[0], zip(*variables, strict=True), strict=True))
        places = {first: np.array([variable.place for variable in own]) for first, own in by_factor.items()}
        return LongSum(term, by_factor, places, np.array(root.weights), root.constant)

    @cached_property
    def parts(self) -> list[frozenset[tuple[str, int]]]:
        """By node, the parts that it depends on, each as its component and place."""
        parts: list[frozenset[tuple[str, int]]] = []
        for node in self.nodes:
            if node.variable:
                parts.append(frozenset([(node.variable.component, node.variable.place)]))
            else:
                parts.append(frozenset().union(*[parts[i] for i in node.args]))
        return parts

    def evaluate(self, values: Values) -> Floats:
        if self.long_sum and (stacked := self.long_sum.stacked(values)):
            return self.long_sum.total(self.long_sum.term.evaluate(stacked))
        return np.asarray(self.trace(values)[-1], dtype=np.float64)

    def rooted_at(self, root: Node) -> "Formula":
        """The formula of `root`, whose arguments are nodes of this one, without the nodes that it does not need."""
        needed = set(root.args)
        for index in range(len(self.nodes) - 1, -1, -1):
            if index in needed:
                needed.update(self.nodes[index].args)
        kept = sorted(needed)
        if not kept or kept[-1] == len(kept) - 1:  # no number changes
            return replace(self, nodes=(*self.nodes[: len(kept)], root))
        renumbered = {old: new for new, old in enumerate(kept)}
        nodes = [
            replace(node, args=tuple(renumbered[i] for i in node.args))
            for node in [*(self.nodes[i] for i in kept), root]
        ]
        return replace(self, nodes=tuple(nodes))
