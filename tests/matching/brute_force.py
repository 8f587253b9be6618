"""The best plan by trying all of them, in exact fractions where the formula allows, with no code of the package."""

import math
from fractions import Fraction
from functools import cache
from itertools import combinations, product


class Pool(list):
    """The parts of a component with a quantity, for Python's own evaluation of a formula."""

    def __rtruediv__(self, number):
        return Pool(number / value for value in self)


NAMES = {"spread": lambda pool: max(pool) - min(pool), "mean": lambda pool: sum(pool) / len(pool), "sqrt": math.sqrt}


def exact(number):
    return number if math.isinf(number) else Fraction(str(number))


def result(formula, picked):
    """`picked` maps each component to the tuple of its parts' values."""
    return eval(formula, NAMES | {name: own[0] if len(own) == 1 else Pool(own) for name, own in picked.items()})


def span(formula, picked):
    """With intervals for parts. The formulas used with groups have their extremes at corners."""
    corners = product(*(product(*own) for own in picked.values()))
    results = [result(formula, dict(zip(picked, corner, strict=True))) for corner in corners]
    return min(results), max(results)


def best_value(parts, quantities, characteristics, objective, assemblies):
    """`parts` maps names to lists of (low, high). Characteristics give target and scale. None if there is no plan."""
    names = list(parts)
    scored = [c for c in characteristics if not c.get("required")] or characteristics
    hard = [c for c in characteristics if "limits" in c and (c.get("required") or objective == "yield")]

    @cache
    def spans(values):
        picked = {name: [tuple({*part}) for part in own] for name, own in zip(names, values, strict=True)}
        if all(
            exact(c["limits"][0]) <= end <= exact(c["limits"][1]) for c in hard for end in span(c["formula"], picked)
        ):
            return tuple(span(c["formula"], picked) for c in scored)
        return None

    @cache
    def plans(left, size):
        """The different multisets of spans that `size` assemblies can have."""
        if size == 0:
            return {()}
        if any(len(own) < size * quantities[name] for name, own in zip(names, left, strict=True)):
            return set()
        found = set(plans((left[0][1:], *left[1:]), size))  # the first part is left over, or it is in the next assembly
        choices = [combinations(range(len(own)), quantities[name]) for name, own in zip(names, left, strict=True)]
        choices[0] = [choice for choice in choices[0] if choice[0] == 0]
        for choice in product(*choices):
            own = spans(tuple(tuple(stock[i] for i in picks) for stock, picks in zip(left, choice, strict=True)))
            if own is not None:
                rest = [
                    [p for i, p in enumerate(stock) if i not in picks]
                    for stock, picks in zip(left, choice, strict=True)
                ]
                found |= {tuple(sorted((*plan, own))) for plan in plans(tuple(map(tuple, rest)), size - 1)}
        return found

    def value(plan):
        terms = []
        for c, own in zip(scored, zip(*plan, strict=True), strict=True):
            scale = exact(c["scale"]) if len(scored) > 1 else 1
            worst = [max(abs(end - exact(c["target"])) for end in ends) / scale for ends in own]
            width = (max(high for _, high in own) - min(low for low, _ in own)) / scale
            terms.append(
                {"range": width, "deviation": max(worst), "loss": sum(w * w for w in worst) / len(own)}[objective]
            )
        return sum(terms) if objective == "loss" else max(terms)

    stock = tuple(tuple(sorted((exact(low), exact(high)) for low, high in parts[name])) for name in names)
    if objective == "yield":
        return next(size for size in range(assemblies, -1, -1) if plans(stock, size))
    return min((float(value(plan)) for plan in plans(stock, assemblies)), default=None)
