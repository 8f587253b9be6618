"""Every plan of a small job, judged in exact fractions, with no code of the package."""

import math
from collections import Counter
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from itertools import combinations, permutations, product
from typing import NamedTuple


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

    __rmul__ = __mul__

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


def unbalance(pool, amount=0, angle=0):
    """Of 2, 3 or 4 places, with a further unbalance along an axis. Its square is then exact, or good to 60 digits."""
    x, y = {0: (amount, 0), 90: (0, amount), 180: (-amount, 0)}[angle]
    if len(pool) == 3:
        x, rise = x + pool[0] - (pool[1] + pool[2]) / 2, (pool[1] - pool[2]) / 2
        return sqrt(x * x + y * y + 3 * rise * rise + 2 * y * rise * sqrt(Fraction(3)))
    x, y = x + pool[0] - pool[len(pool) // 2], y + (pool[1] - pool[3] if len(pool) == 4 else 0)
    return sqrt(x * x + y * y)


FUNCTIONS = {
    "unbalance": unbalance,
    "opposite": lambda pool: max(abs(a - b) for a, b in zip(pool, pool[len(pool) // 2 :], strict=False)),
    "spread": lambda *args: max(flat(args)) - min(flat(args)),
    "max": lambda *args: max(flat(args)),
    "min": lambda *args: min(flat(args)),
    "mean": lambda pool: sum(pool) / len(pool),
    "sqrt": sqrt,
    "distinct": lambda *args: Fraction(len({label.strip().lower() for label in flat(args)})),
}


@dataclass(frozen=True)
class Part:
    piece: tuple  # equal for the same physical part
    name: object  # its id, or its group from 1
    low: Fraction
    high: Fraction
    lot: str = ""


@dataclass
class Characteristic:
    formula: str  # its numbers stand in `constants`
    constants: dict
    divisor: str | None = None  # where the formula has a pole
    limits: tuple = (-math.inf, math.inf)
    required: bool = False
    target: Fraction | None = None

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
            values |= {f"{name}_lot": Pool(part.lot for part in own) for name, own in assembly.items()}
            try:
                results.append(Fraction(self.at(self.formula, values)))
            except (ZeroDivisionError, ValueError):
                return None
            signs.add(self.divisor is not None and self.at(self.divisor, values) > 0)
        return (min(results), max(results)) if len(signs) == 1 else None

    def holds(self, span):
        return span is not None and self.limits[0] <= span[0] and span[1] <= self.limits[1]


class Step(NamedTuple):
    objective: str
    scales: dict  # by the characteristics that it scores

    @property
    def sign(self):
        return -1 if self.objective in ("yield", "max-min", "max-sum") else 1


@dataclass
class SmallJob:
    """An assembly is a tuple with, for each component, a tuple of its parts. A plan is a list of assemblies."""

    parts: dict  # by component: its usable parts
    quantities: dict  # by component: the fewest and the most
    characteristics: dict
    objective: str
    linked: bool | tuple = False  # the order inside the pools matters, or inside those named
    wanted: int | None = None
    use_all: tuple = ()
    _spans: dict = field(default_factory=dict)

    def is_ordered(self, name):
        return self.linked is True or name in (self.linked or ())

    def spans(self, assembly):
        key = tuple(tuple(map(id, own)) for own in assembly)
        if key not in self._spans:
            named = dict(zip(self.parts, assembly, strict=True))
            pools = [name for name, quantity in self.quantities.items() if quantity != (1, 1)]
            self._spans[key] = {name: c.span(named, pools) for name, c in self.characteristics.items()}
        return self._spans[key]

    def in_spec(self, assembly, names=None):
        return all(
            self.characteristics[name].holds(self.spans(assembly)[name]) for name in names or self.characteristics
        )

    def allowed(self, assembly):
        spans = self.spans(assembly)
        hard = {name: c for name, c in self.characteristics.items() if c.required or self.objective == "yield"}
        return None not in spans.values() and all(c.holds(spans[name]) for name, c in hard.items())

    @cached_property
    def assemblies(self):
        ways = [permutations if self.is_ordered(name) else combinations for name in self.parts]
        choices = (
            [choice for size in range(fewest, most + 1) for choice in choose(own, size)]
            for choose, own, (fewest, most) in zip(ways, self.parts.values(), self.quantities.values(), strict=True)
        )
        return [assembly for assembly in product(*choices) if len(pieces(assembly)) == sum(map(len, assembly))]

    @cached_property
    def size(self):
        """How many assemblies the job asks for."""
        most = min(len(own) // self.quantities[name][0] for name, own in self.parts.items() if self.quantities[name][0])
        most = min(most, self.wanted or most)
        return next(size for size in range(most, -1, -1) if next(disjoint(self.assemblies, size), None) is not None)

    def plans(self, kept=(), unfinished=()):
        """Every plan that the job allows; under yield, the largest. In `unfinished` rows, None is an open place."""
        used, pinned = set().union(*map(pieces, kept)), set().union(*map(pieces, unfinished))
        free = [own for own in self.assemblies if not pieces(own) & used and self.allowed(own)]
        allowed = [
            own
            for own in free
            if not pieces(own) & pinned or any(self.finishes(own, row, pinned) for row in unfinished)
        ]
        needed = {part.piece for name in self.use_all for part in self.parts[name]} - used
        fresh = self.size - len(kept) - len(unfinished)
        for size in range(self.size - len(kept), -1, -1):
            found = [
                [*kept, *plan]
                for plan in disjoint(allowed, size)
                if not (unfinished and sum(not pieces(own) & pinned for own in plan) > fresh)
                and not (needed and needed - set().union(*map(pieces, plan)))
            ]
            if found or self.objective != "yield" or self.use_all:
                return found if self.size or self.objective == "yield" else []

    def finishes(self, assembly, row, pinned):
        pools = (pool for name, *pool in zip(self.parts, assembly, row, strict=True) if self.is_ordered(name))
        places = (pair for own, given in pools for pair in zip(own, given, strict=False))
        in_place = all(given in (None, part) for part, given in places)
        return in_place and pieces(assembly) & pinned == pieces(row)

    def value(self, plan, step, start=None):
        objective = step.objective
        if objective == "yield":
            return sum(self.in_spec(assembly, step.scales) for assembly in plan)
        if objective == "fewest-parts":
            return sum(len(pieces(assembly)) for assembly in plan)
        if objective == "fewest-moves":
            return min(sum(map(self.moves, plan, rows)) for rows in permutations(start, len(plan)))
        terms = []
        for name, scale in step.scales.items():
            lows, highs = zip(*([end / scale for end in self.spans(assembly)[name]] for assembly in plan), strict=True)
            target = self.characteristics[name].target / scale
            worst = [max(abs(low - target), abs(high - target)) for low, high in zip(lows, highs, strict=True)]
            terms.append(VALUES[objective](lows, highs, worst))
        return {"loss": sum, "max-sum": sum, "min-sum": sum, "max-min": min}.get(objective, max)(terms)

    def moves(self, assembly, before):
        return sum(
            sum(a != b for a, b in zip(new, old, strict=True))
            if self.is_ordered(name)
            else max(len(new), len(old)) - len(set(new) & set(old))
            for name, new, old in zip(self.parts, assembly, before, strict=True)
        )

    def best_values(self, steps, start=None, kept=(), unfinished=()):
        """Each step's best value among the plans that are best in the steps before. Empty if there is no plan."""
        plans, values = self.plans(kept, unfinished), []
        for step in steps if plans else ():
            if values and not plans[0]:
                break
            known, own = {}, []
            for plan in plans:
                key = (
                    id(plan) if step.objective.startswith("fewest") else frozenset(Counter(map(self.key, plan)).items())
                )
                if key not in known:
                    known[key] = step.sign * self.value(plan, step, start)
                own.append(known[key])
            least = min(own)
            plans, values = (
                [plan for plan, value in zip(plans, own, strict=True) if value == least],
                [*values, step.sign * least],
            )
        return values

    def key(self, assembly):
        """Equal for assemblies with equal results, and quick to compare."""
        spans = self.spans(assembly)
        if id(spans) not in self._spans:
            self._spans[id(spans)] = self._spans.setdefault(("results", *spans.values()), id(spans))
        return self._spans[id(spans)]


VALUES = {
    "range": lambda lows, highs, worst: max(highs) - min(lows),
    "deviation": lambda lows, highs, worst: max(worst),
    "loss": lambda lows, highs, worst: sum(w * w for w in worst) / len(worst),
    "max-min": lambda lows, highs, worst: min(lows),
    "min-max": lambda lows, highs, worst: max(highs),
    "max-sum": lambda lows, highs, worst: sum(lows),
    "min-sum": lambda lows, highs, worst: sum(highs),
}


def pieces(assembly):
    return {part.piece for own in assembly for part in own if part}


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
