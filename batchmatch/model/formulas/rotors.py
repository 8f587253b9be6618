"""The functions of a pool whose places stand on a circle, and how to find the length of a vector in any formula."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import combinations
from typing import NamedTuple

from batchmatch.model.formulas.building import Builder
from batchmatch.model.formulas.exact import decimal_of, pi
from batchmatch.model.formulas.formula import Formula, Node

_FACING = 0.011  # degrees: angles such as 360 / 14 are typed with two decimals


class Length(NamedTuple):
    """Three nodes of a formula. The first is the length of the vector (x, y), or a multiple of its square."""

    node: int
    x: int
    y: int


def place_angles(quantity: int, given: Sequence[float] | None) -> list[Decimal]:
    """In degrees. Call it inside `precise()`."""
    if given is None:
        return [Decimal(360 * place) / quantity for place in range(quantity)]
    return [decimal_of(angle) for angle in given]


def vector_sum(build: Builder, amounts: Sequence[int], angles: Sequence[int]) -> tuple[int, int]:
    """The x and y of the sum of each amount at its angle in degrees. All are nodes."""
    radians = [build.weighted([angle], [pi() / 180]) for angle in angles]
    x, y = (
        build.added(
            [
                build.operation("multiply", [amount, build.operation(wave, [angle])])
                for amount, angle in zip(amounts, radians, strict=True)
            ]
        )
        for wave in ("cos", "sin")
    )
    return x, y


def facing_places(angles: Sequence[Decimal]) -> list[tuple[int, int]]:
    degrees = [float(angle) for angle in angles]
    pairs = combinations(range(len(degrees)), 2)
    return [(a, b) for a, b in pairs if abs((degrees[a] - degrees[b]) % 360 - 180) < _FACING]


def lengths_in(formula: Formula) -> list[Length]:
    """Each `unbalance`, and each x**2 + y**2 that is written out."""
    found = []
    for index, node in enumerate(formula.nodes):
        if node.op == "hypot":
            found.append(Length(index, *node.args))
        elif node.op == "sum" and len(node.args) == 2 and node.weights[0] == node.weights[1] > 0 == node.constant:
            squares = [formula.nodes[arg] for arg in node.args]
            if all(_is_square(formula, own) for own in squares):
                found.append(Length(index, squares[0].args[0], squares[1].args[0]))
    return found


def when_balanced(formula: Formula) -> Formula | None:
    """The formula with 0 for each unbalance. None if it has none. Only linked pools can spell one out."""
    lengths = {length.node for length in lengths_in(formula)} if formula.linked else set()
    if not lengths:
        return None
    nodes = tuple(Node("sum") if index in lengths else node for index, node in enumerate(formula.nodes))
    return replace(formula, nodes=nodes).rooted_at(nodes[-1])


def _is_square(formula: Formula, node: Node) -> bool:
    return node.op == "power" and formula.nodes[node.args[1]].is_number and formula.nodes[node.args[1]].constant == 2
