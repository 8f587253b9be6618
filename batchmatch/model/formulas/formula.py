"""A formula as a flat list of operations over the parts of one assembly."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats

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

    def evaluate(self, values: Values) -> Floats:
        return np.asarray(self.trace(values)[-1], dtype=np.float64)

    def rooted_at(self, root: Node) -> "Formula":
        """The formula of `root`, whose arguments are nodes of this one, without the nodes that it does not need."""
        needed = set(root.args)
        for index in range(len(self.nodes) - 1, -1, -1):
            if index in needed:
                needed.update(self.nodes[index].args)
        kept = sorted(needed)
        renumbered = {old: new for new, old in enumerate(kept)}
        nodes = [
            replace(node, args=tuple(renumbered[i] for i in node.args))
            for node in [*(self.nodes[i] for i in kept), root]
        ]
        return replace(self, nodes=tuple(nodes))
