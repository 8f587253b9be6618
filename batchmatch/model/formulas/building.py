"""Building a formula node by node. Constants are folded in decimals, and equal sub-expressions share a node."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, NoReturn

from batchmatch.model.formulas.exact import applied, total
from batchmatch.model.formulas.formula import Formula, Node, Variable

MAX_NODES = 50_000
ZERO, ONE = Decimal(0), Decimal(1)
_BAD_CONSTANT = "a constant in it is undefined or too large. Correct the numbers."


class Place(NamedTuple):
    """An argument of a function such as sum."""

    node: int
    used: int  # the node that is 1 if the place has a part, and else 0


class Builder:
    """Each method returns the number of a node."""

    def __init__(self) -> None:
        self.nodes: list[Node] = []
        self.known: dict[Node, int] = {}

    def fail(self, problem: str) -> NoReturn:
        raise ValueError(problem)

    def formula(self, root: int, text: str = "") -> Formula:
        return Formula(text, tuple(self.nodes)).rooted_at(self.nodes[root])

    def reading(self, component: str, feature: str, place: int = 0) -> int:
        return self.add(Node("variable", variable=Variable(component, feature, place)))

    def difference(self, first: int, second: int) -> int:
        return self.weighted([first, second], [ONE, -ONE])

    def differs(self, first: int, second: int) -> int:
        """Of two whole numbers: 1 if they differ, and else 0."""
        return self.extreme("min", [self.operation("abs", [self.difference(first, second)]), self.number(ONE)])

    def added(self, nodes: Sequence[int]) -> int:
        return self.weighted(nodes, [ONE] * len(nodes))

    def if_used(self, node: int, used: int) -> int:
        """0 for an empty place, which has some part's readings so that every formula has a value there."""
        if self.nodes[used].is_number and self.nodes[used].constant == 1:
            return node
        return self.operation("multiply", [used, node])

    def unused(self, used: int) -> int:
        return self.difference(self.number(ONE), used)

    def extreme(self, name: str, nodes: Sequence[int]) -> int:
        distinct = sorted(set(nodes))
        if len(distinct) == 1:
            return self.number(ZERO) if name == "spread" else distinct[0]
        return self.operation(name, distinct)

    def extreme_of_used(self, name: str, places: Sequence[Place]) -> int:
        """An empty place counts with the opposite extreme, which cannot win."""
        loser = self.extreme("min" if name == "max" else "max", [node for node, _ in places])
        return self.extreme(
            name, [self.added([self.if_used(n, u), self.if_used(loser, self.unused(u))]) for n, u in places]
        )

    def operation(self, op: str, args: list[int]) -> int:
        """Add a node, folding constants, so that linear formulas end as one sum however they are written."""
        fixed = [self.nodes[i].decimals[0] if self.nodes[i].is_number else None for i in args]
        if op == "divide" and fixed[1] is not None:
            if fixed[1] == 0:
                self.fail("this is a division by zero. Correct the divisor.")
            return self.weighted(args[:1], [1 / fixed[1]])
        if None not in fixed:
            try:
                return self.number(applied(Node(op), [(own, own) for own in fixed if own is not None])[0])
            except ArithmeticError:
                self.fail(_BAD_CONSTANT)
        if op == "multiply":
            for factor, other in ((fixed[0], args[1]), (fixed[1], args[0])):
                if factor is not None:
                    return self.weighted([other], [factor])
            if args[0] == args[1]:
                return self.add(Node("power", (args[0], self.number(Decimal(2)))))
        return self.add(Node(op, tuple(args)))

    def weighted(self, args: Sequence[int], weights: Sequence[Decimal]) -> int:
        constants: list[Decimal] = []
        shares: dict[int, list[Decimal]] = {}
        for arg, weight in zip(args, weights, strict=True):
            node = self.nodes[arg]
            constant, *factors = node.decimals or (ZERO, ONE)
            constants.append(weight * constant)
            for inner, factor in zip(node.args if node.op == "sum" else [arg], factors, strict=True):
                shares.setdefault(inner, []).append(weight * factor)
        merged = {arg: total(own) for arg, own in shares.items()}
        self.merge_spreads(merged)
        kept, constant = sorted(arg for arg, weight in merged.items() if weight != 0), total(constants)
        if constant == 0 and len(kept) == 1 and merged[kept[0]] == 1:
            return kept[0]
        return self.add_sum(constant, {arg: merged[arg] for arg in kept})

    def merge_spreads(self, terms: dict[int, Decimal]) -> None:
        """max(q) - min(q) is spread(q), for which there are exact intervals and exact methods."""
        for top in [arg for arg in terms if self.nodes[arg].op == "max"]:
            bottom = self.known.get(Node("min", self.nodes[top].args))
            if bottom is not None and terms.get(bottom) == -terms[top]:
                spread = self.add(Node("spread", self.nodes[top].args))
                terms[spread] = terms.get(spread, ZERO) + terms.pop(top)
                del terms[bottom]

    def number(self, value: Decimal) -> int:
        return self.add_sum(value, {})

    def add_sum(self, constant: Decimal, weights: Mapping[int, Decimal]) -> int:
        decimals = (constant, *weights.values())
        if not all(abs(own) < 1e300 for own in decimals):
            self.fail(_BAD_CONSTANT)
        return self.add(Node("sum", tuple(weights), tuple(map(float, decimals[1:])), float(constant), None, decimals))

    def add(self, node: Node) -> int:
        number = self.known.setdefault(node, len(self.nodes))
        if number == len(self.nodes):
            if number >= MAX_NODES:
                self.fail(f"it needs more than {MAX_NODES:,} operations for one assembly. Simplify it.")
            self.nodes.append(node)
        return number
