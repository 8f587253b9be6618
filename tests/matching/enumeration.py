"""Every plan of a small job, judged in exact fractions, with no code of the package."""

import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import combinations, permutations, product


class Pool(list):
    """The parts of a component with a quantity, for Python's own evaluation of a formula."""

    def each(self, other, function):
        return Pool(map(function, self, other if isinstance(other, Pool) else [other] * len(self)))

    def __add__(self, other):
        return self.each(other, lambda a, b: a + b)

    def __sub__(self, other):
        return self.each(other, lambda a, b: a - b)

    def __mul__(self, other):
        return self.each(other, lambda a, b: a * b)

    def __pow__(self, other):
        return self.each(other, lambda a, b: a**b)

    def __rtruediv__(self, other):
        return self.each(other, lambda a, b: b / a)


def sqrt(value):
    """Exact where the root is a fraction, and else good to 60 digits."""
    top, bottom = value.numerator * value.denominator * 10**120, value.denominator * 10**60
    return Fraction(math.isqrt(top), bottom)


def flat(args):
    return [value for arg in args for value in (arg if isinstance(arg, Pool) else [arg])]


FUNCTIONS = {
    "spread": lambda *args: max(flat(args)) - min(flat(args)),
    "max": lambda *args: max(flat(args)),
    "min": lambda *args: min(flat(args)),
    "mean": lambda pool: sum(pool) / len(pool),
    "sqrt": sqrt,
}


@dataclass(frozen=True)
class Part:
    piece: tuple  # equal for the same physical part
    name: object  # its id, or its group from 1
    low: Fraction
    high: Fraction


@dataclass
class Characteristic:
    formula: str  # its numbers stand in `constants`
    constants: dict
    divisor: str | None = None  # where the formula has a pole
    limits: tuple = (-math.inf, math.inf)
    required: bool = False
    target: Fraction | None = None
    scale: Fraction | None = None

    def at(self, formula, values):
        return eval(formula, FUNCTIONS | self.constants | values)

    def span(self, assembly, pools):
        """The lowest and highest result, or None. The formulas used with groups have their extremes at these points."""
        parts = [part for own in assembly.values() for part in own]
        marks = {0, *(end for part in parts for end in (part.low, part.high))}
        results, signs = [], set()
        for point in product(*([Fraction(mark) for mark in marks if p.low <= mark <= p.high] for p in parts)):
            readings = iter(point)
            values = {name: Pool(next(readings) for _ in own) for name, own in assembly.items()}
            values = {name: own if name in pools else own[0] for name, own in values.items()}
            try:
                results.append(self.at(self.formula, values))
            except (ZeroDivisionError, ValueError):
                return None
            signs.add(self.divisor is not None and self.at(self.divisor, values) > 0)
        return (min(results), max(results)) if len(signs) == 1 else None

    def holds(self, span):
        return span is not None and self.limits[0] <= span[0] and span[1] <= self.limits[1]


@dataclass
class SmallJob:
    """An assembly is a tuple with, for each component, a tuple of its parts. A plan is a list of assemblies."""

    parts: dict  # by component: its usable parts
    quantities: dict
    characteristics: dict
    objective: str
    linked: bool = False  # the order inside the pools matters
    wanted: int | None = None
    _spans: dict = field(default_factory=dict)

    def spans(self, assembly):
        key = tuple(tuple((part.low, part.high) for part in own) for own in assembly)
        if key not in self._spans:
            named = dict(zip(self.parts, assembly, strict=True))
            pools = [name for name, quantity in self.quantities.items() if quantity > 1]
            self._spans[key] = {name: c.span(named, pools) for name, c in self.characteristics.items()}
        return self._spans[key]

    def in_spec(self, assembly):
        return all(c.holds(self.spans(assembly)[name]) for name, c in self.characteristics.items())

    def allowed(self, assembly):
        spans = self.spans(assembly)
        hard = {name: c for name, c in self.characteristics.items() if c.required or self.objective == "yield"}
        return None not in spans.values() and all(c.holds(spans[name]) for name, c in hard.items())

    @cached_property
    def assemblies(self):
        choose = permutations if self.linked else combinations
        every = product(*(choose(own, self.quantities[name]) for name, own in self.parts.items()))
        return [assembly for assembly in every if len(pieces(assembly)) == sum(self.quantities.values())]

    @cached_property
    def size(self):
        """How many assemblies the job asks for."""
        most = min(len(own) // self.quantities[name] for name, own in self.parts.items())
        most = min(most, self.wanted or most)
        return next(size for size in range(most, -1, -1) if next(disjoint(self.assemblies, size), None) is not None)

    def plans(self, kept=()):
        """Every plan that the job allows; under yield, those of the largest size."""
        used = set().union(*map(pieces, kept))
        allowed = [own for own in self.assemblies if self.allowed(own) and not pieces(own) & used]
        for size in range(self.size - len(kept), -1, -1):
            found = [[*kept, *plan] for plan in disjoint(allowed, size)]
            if found or self.objective != "yield":
                return found if self.size or self.objective == "yield" else []

    def value(self, plan):
        if self.objective == "yield":
            return sum(map(self.in_spec, plan))
        scored = [name for name, c in self.characteristics.items() if not c.required] or list(self.characteristics)
        terms = []
        for name in scored:
            c, spans = self.characteristics[name], [self.spans(assembly)[name] for assembly in plan]
            worst = [max(abs(end - c.target) for end in span) / c.scale for span in spans]
            width = (max(high for _, high in spans) - min(low for low, _ in spans)) / c.scale
            terms.append({"range": width, "deviation": max(worst), "loss": sum(w * w for w in worst) / len(plan)})
        return (sum if self.objective == "loss" else max)(term[self.objective] for term in terms)

    def best_value(self, kept=()):
        """None if there is no plan."""
        plans = {tuple(sorted(tuple(self.spans(own).values()) for own in plan)): plan for plan in self.plans(kept)}
        return (max if self.objective == "yield" else min)(map(self.value, plans.values()), default=None)


def pieces(assembly):
    return {part.piece for own in assembly for part in own}


def disjoint(assemblies, size):
    """Every choice of `size` assemblies that share no part."""

    def choices(free, size):
        if not size:
            yield []
            return
        for i, (assembly, used) in enumerate(free):
            for rest in choices([other for other in free[i + 1 :] if not other[1] & used], size - 1):
                yield [assembly, *rest]

    return choices([(assembly, pieces(assembly)) for assembly in assemblies], size)
