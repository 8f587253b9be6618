"""Formula text to a Formula. Python's parser supplies the syntax tree; nothing is ever passed to `eval`."""

import ast
import keyword
import re
import unicodedata
import warnings
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple, NoReturn

from batchmatch.model.errors import InputError, suggest
from batchmatch.model.formulas.exact import applied, pi, precise, total
from batchmatch.model.formulas.formula import Formula, Node, Variable

MAX_LENGTH = 10_000
MAX_NESTING = 50
MAX_NODES = 50_000

_ARITY = dict.fromkeys(("sqrt", "abs", "exp", "log", "sin", "cos", "tan", "asin", "acos", "atan"), 1) | {"atan2": 2}
_AGGREGATES = ("sum", "mean", "min", "max", "spread")
_BINARY: dict[type, str] = {ast.Mult: "multiply", ast.Div: "divide", ast.Pow: "power"}
_ALLOWED = "A formula has numbers, component names, + - * / **, pi and " + " ".join([*_ARITY, *_AGGREGATES])
_KEYWORD = re.compile(r"\b(" + "|".join(keyword.kwlist) + r")\b")
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u00d7", "--*")  # as a word processor writes minus and times
_MARK = "__keyword"
_ZERO, _ONE = Decimal(0), Decimal(1)
_BAD_CONSTANT = "a constant in it is undefined or too large. Correct the numbers."


class Shape(NamedTuple):
    """What a formula may name of one component."""

    quantity: int
    features: Sequence[str]


class _Term(NamedTuple):
    """A sub-expression: one node, or one for each place of the `pools` that it still ranges over."""

    nodes: list[int]
    pools: frozenset[str] = frozenset()


def parse_formula(text: str, components: Mapping[str, Shape], place: str) -> Formula:
    """Parse `text`. `place` says in errors where it was written."""
    with precise():
        return _Parser(text, components, place).parse()


class _Parser:
    def __init__(self, text: str, components: Mapping[str, Shape], place: str) -> None:
        self.text, self.components, self.place = text, components, place
        self.nodes: list[Node] = []
        self.known: dict[Node, int] = {}
        self.linked: set[str] = set()

    def fail(self, problem: str) -> NoReturn:
        shown = self.text if len(self.text) <= 120 else self.text[:117] + "..."
        raise InputError(f'{self.place} = "{shown}": {problem.replace(_MARK, "")}')

    def parse(self) -> Formula:
        if len(self.text) > MAX_LENGTH:
            self.fail(f"it has {len(self.text):,} characters, and the limit is {MAX_LENGTH:,}. Shorten it.")
        source = " ".join(self.text.translate(_TYPOGRAPHY).split())
        own = {*self.components, *(name for shape in self.components.values() for name in shape.features)}
        source = _KEYWORD.sub(lambda word: word[0] + _MARK if word[0] in own else word[0], source)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                if "#" in source:  # Python would drop the rest as a comment
                    self.fail(f"'#' is not allowed. {_ALLOWED}.")
                tree = ast.parse(source, mode="eval")
            term = self.visit(tree.body, 0)
        except (RecursionError, MemoryError):
            self.fail(f"it is nested more than {MAX_NESTING} deep. Simplify it.")
        except InputError:
            raise
        except (SyntaxError, ValueError):
            self.fail(f"this is not a complete formula; check its brackets and signs. {_ALLOWED}.")
        if term.pools:
            pool = min(term.pools)
            self.fail(
                f"an assembly has {len(term.nodes)} parts of '{pool}', so this gives {len(term.nodes)} values. "
                "Combine them with sum, mean, min, max or spread."
            )
        formula = Formula(self.text, tuple(self.nodes), frozenset(self.linked)).rooted_at(self.nodes[term.nodes[0]])
        if not formula.variables:
            self.fail(f"it depends on no component. {suggest('', self.components)}")
        return formula

    def visit(self, tree: ast.expr, depth: int) -> _Term:
        if depth > MAX_NESTING:
            raise RecursionError
        match tree:
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return _Term([self.number(Decimal(repr(number)))])
            case ast.Name(id="pi") if "pi" not in self.components:
                return _Term([self.number(pi())])
            case ast.Name(id=name):
                return self.variable(name, None)
            case ast.Attribute(value=ast.Name(id=name), attr=feature):
                return self.variable(name, feature)
            case ast.UnaryOp(op=ast.UAdd() | ast.USub()) | ast.BinOp(op=ast.Add() | ast.Sub()):
                return self.chain(tree, depth)
            case ast.BinOp(op=op) if type(op) in _BINARY:
                return self.each(_BINARY[type(op)], [self.visit(side, depth + 1) for side in (tree.left, tree.right)])
            case ast.BinOp(op=ast.BitXor()):
                self.fail("'^' is not allowed. Write a power as **.")
            case ast.Tuple():
                self.fail("a comma stands outside a function. Write decimals with a point, as in 0.5.")
            case ast.Call(func=ast.Name(id=name), args=args, keywords=[]):
                return self.call(name, args, depth)
        self.fail(f"'{ast.unparse(tree)[:60]}' is not allowed. {_ALLOWED}.")

    def chain(self, tree: ast.expr, depth: int) -> _Term:
        """A run of + and -, taken in a loop so that a long stack of parts does not count as nesting."""
        terms, signs, pending = [], [], [(tree, _ONE)]
        while pending:
            part, sign = pending.pop()
            match part:
                case ast.BinOp(op=ast.Add() | ast.Sub()):
                    pending += [(part.right, -sign if isinstance(part.op, ast.Sub) else sign), (part.left, sign)]
                case ast.UnaryOp(op=ast.UAdd() | ast.USub()):
                    pending.append((part.operand, -sign if isinstance(part.op, ast.USub) else sign))
                case _:
                    terms.append(self.visit(part, depth + 1))
                    signs.append(sign)
        rows, pools = self.broadcast(terms)
        return _Term([self.weighted(row, signs) for row in rows], pools)

    def variable(self, written: str, written_feature: str | None) -> _Term:
        name = _find(written, self.components)
        if name is None:
            self.fail(f"there is no component '{written}'. {suggest(written, self.components)}")
        quantity, features = self.components[name]
        if written_feature is None and len(features) > 1:
            self.fail(f"'{name}' has several features. {suggest('', (f'{name}.{f}' for f in features))}")
        feature = features[0] if written_feature is None else _find(written_feature, features)
        if feature is None:
            remedy = suggest(str(written_feature), features) if features[0] else f"Write just '{name}'."
            self.fail(f"'{name}' has no feature '{written_feature}'. {remedy}")
        nodes = [self.add(Node("variable", variable=Variable(name, feature, place))) for place in range(quantity)]
        return _Term(nodes, frozenset([name] if quantity > 1 else []))

    def call(self, name: str, args: list[ast.expr], depth: int) -> _Term:
        if name not in _ARITY and name not in _AGGREGATES:
            self.fail(f"there is no function '{name}'. {suggest(name, [*_ARITY, *_AGGREGATES])}")
        if not args or len(args) != _ARITY.get(name, len(args)):
            self.fail(f"{name} takes {_ARITY.get(name, 'at least one')} argument(s), not {len(args)}.")
        terms = [self.visit(arg, depth + 1) for arg in args]
        if name in _ARITY:
            return self.each(name, terms)
        nodes = [node for term in terms for node in term.nodes]
        if name in ("sum", "mean"):
            return _Term([self.weighted(nodes, [_ONE if name == "sum" else _ONE / len(nodes)] * len(nodes))])
        nodes = sorted(set(nodes))
        if len(nodes) == 1:
            return _Term([self.number(_ZERO)] if name == "spread" else nodes)
        return _Term([self.operation(name, nodes)])

    def broadcast(self, terms: list[_Term]) -> tuple[list[list[int]], frozenset[str]]:
        pools = frozenset().union(*(term.pools for term in terms))
        if len({len(term.nodes) for term in terms if term.pools}) > 1:
            self.fail(f"{' and '.join(sorted(pools))} have different quantities. Put each inside its own sum or mean.")
        if len(pools) > 1:
            self.linked |= pools
        size = max(len(term.nodes) for term in terms)
        return [[term.nodes[i if term.pools else 0] for term in terms] for i in range(size)], pools

    def each(self, op: str, terms: list[_Term]) -> _Term:
        rows, pools = self.broadcast(terms)
        return _Term([self.operation(op, row) for row in rows], pools)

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
            constant, *factors = node.decimals or (_ZERO, _ONE)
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
                terms[spread] = terms.get(spread, _ZERO) + terms.pop(top)
                del terms[bottom]

    def number(self, value: Decimal) -> int:
        return self.add_sum(value, {})

    def add_sum(self, constant: Decimal, weights: Mapping[int, Decimal]) -> int:
        decimals = (constant, *weights.values())
        if not all(abs(own) < 1e300 for own in decimals):
            self.fail(_BAD_CONSTANT)
        return self.add(Node("sum", tuple(weights), tuple(map(float, decimals[1:])), float(constant), None, decimals))

    def add(self, node: Node) -> int:
        if node not in self.known:
            if len(self.nodes) >= MAX_NODES:
                self.fail(f"it needs more than {MAX_NODES:,} operations for one assembly. Simplify it.")
            self.known[node] = len(self.nodes)
            self.nodes.append(node)
        return self.known[node]


def _find(written: str, names: Sequence[str] | Mapping[str, Shape]) -> str | None:
    # Python's parser normalises identifiers: a micro sign comes back as a Greek mu.
    written = written.removesuffix(_MARK)
    return next((name for name in names if unicodedata.normalize("NFKC", name) == written), None)
