"""Seeded small jobs over the whole surface."""

import math
import re
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product, zip_longest
from random import Random

import pandas as pd

from batchmatch.model.objectives import OBJECTIVES
from tests.matching.enumeration import Characteristic, Part, SmallJob, Step, pieces

# The quantities, and formulas to choose from. In a formula, k is a number of the readings' size.
SHAPES = [
    ({"a": 1}, ["2 * a", "a * a", "1 / a"]),
    ({"a": 1, "b": 1}, ["a - b", "a + b", "a + 2 * b - k", "(a + b) / 3", "a * b", "a / b", "abs(a - b)"]),
    ({"a": 1, "b": 1}, ["1 / (a - b - k)", "1 / (a + b)", "sqrt(a - b)", "a * (a - b)", "sqrt(a * a + b * b)"]),
    ({"a": 1, "b": 1}, ["1 / (1 / a + 2 / b)", "max(a, b)", "spread(a, b)", "a - b"]),
    ({"a": 1, "b": 1, "c": 1}, ["a + b + c", "a + 2 * b - c", "a * b - c", "a * b / c", "(a - b) / (b - c)", "b - c"]),
    ({"a": 2}, ["sum(a)", "spread(a)", "1 / sum(1 / a)", "spread(a) / mean(a)", "max(a) / min(a)", "min(a)"]),
    ({"a": 3}, ["mean(a)", "spread(a)", "sum(a)", "sqrt(k - spread(a))", "sqrt(mean((a - mean(a)) ** 2))"]),
    ({"a": 1, "b": 2}, ["a - mean(b)", "a - sum(b)", "spread(a, b)", "1 / (a - mean(b))"]),
    ({"a": 2, "b": 2}, ["spread(a + b)", "sum(a * b)", "max(a - b)"]),
]
ROTORS = [
    ({"a": 3}, ["unbalance(a)", "unbalance(a, k, 90)", "unbalance(a) + sum(a)", "sum(a)"]),
    ({"a": 4}, ["unbalance(a)", "unbalance(a, k, 180)", "opposite(a)", "2 * unbalance(a * a)"]),
    ({"a": 2}, ["unbalance(a, k, 0)", "opposite(a)", "spread(a)"]),
    ({"a": 1, "b": 2}, ["unbalance(b, a, 180)", "unbalance(a * b, k, 90)", "a - mean(b)"]),
    ({"a": 2, "b": 2}, ["unbalance(b, k, 0)", "unbalance(a + b, k, 0)", "max(a - b)"]),
]
DIVISORS = {"1 / a": "a", "a / b": "b", "1 / (a - b - k)": "a - b - k", "1 / (a + b)": "a + b", "a * b / c": "c"}
FOR_GROUPS = {"2 * a", "a - b", "a + b", "a + 2 * b - k", "(a + b) / 3", "a * b", "abs(a - b)", "sqrt(a - b)"} | {
    "max(a, b)", "spread(a, b)", "a + b + c", "a + 2 * b - c", "a * b - c", "b - c", "sum(a)", "spread(a)", "min(a)",
    "mean(a)", "a - mean(b)", "a - sum(b)", *DIVISORS,
}  # fmt: skip


def text(number):
    return f"{Decimal(number.numerator) / number.denominator:.15g}"


def written(number):
    """As a user could write it: with at most 13 digits."""
    return Fraction(f"{float(number):.13g}")


class Drawn:
    """One job, both as the product takes it and for enumeration."""

    def __init__(self, seed, folder):
        self.rng = rng = Random(seed)
        quantities, formulas = rng.choice(SHAPES)
        rotor = Random(f"rotor {seed}").random() < 0.12
        if rotor:
            quantities, formulas = rng.choice(ROTORS)
        self.by_groups = not rotor and rng.random() < 0.3 and bool(FOR_GROUPS.intersection(formulas))
        formulas = [own for own in formulas if own in FOR_GROUPS or not self.by_groups]
        self.step = Fraction(10) ** rng.choice([-3, -1, -1, 0, rng.randint(-12, 12)])
        self.nominal = rng.choice([0, 0, 0, 3, 20, 35_000, 10 ** rng.randint(6, 12)])
        self.levels = rng.choice([1, 2, 3, 6, 300])
        self.mostly_zero, self.wild = rng.random() < 0.1, rng.random() < 0.08
        slots = sum(quantities.values())
        size = rng.randint(1, 4 if slots < 3 and len(quantities) == slots else 3 if max(quantities.values()) < 3 else 2)
        size = min(size, 2) if slots > 3 or (slots == 3 and len(quantities) == 2) else size
        size = 1 if rotor and slots > 3 else size
        shared = len(quantities) > 1 and slots < 4 and rng.random() < 0.2
        bag = [self.reading() for _ in range(min(size * slots + rng.randint(0, 1), 7 if slots < 3 else 6))]
        self.lots = not self.by_groups and slots > 1 and rng.random() < 0.12
        ranges = {name: (quantity, quantity) for name, quantity in quantities.items()}
        last = list(quantities)[-1]
        if quantities[last] > 1 and slots < 4 and not (shared or rotor) and rng.random() < 0.45:
            ranges[last] = (rng.randint(len(quantities) == 1, quantities[last] - 1), quantities[last])
        self.components, parts = {}, {}
        for name, quantity in quantities.items():
            own = [
                self.reading() for _ in range(size * quantity + rng.choice([0, 0, 1, 2] if slots < 3 else [0, 0, 1]))
            ]
            in_bag = shared and (name != "c" or rng.random() < 0.5)
            file = folder / f"{'bag' if in_bag else name}.csv"
            self.components[name], parts[name] = self.component(file, bag if in_bag else own, in_bag)
            self.components[name]["quantity"] = list(ranges[name]) if ranges[name][0] < quantity else quantity
        left_out = ("expected-yield", "fewest-moves") if self.by_groups else ("expected-yield",)  # that needs a gauge
        objectives = [own for own in OBJECTIVES if own not in left_out]
        objective = rng.choice([*objectives, *objectives[:4], "yield"])
        formulas = rng.choices(formulas, k=rng.choice([1, 1, 2]))
        if rotor and not re.search("unbalance|opposite", " ".join(formulas)):
            formulas[0] = next(own[0] for shape, own in ROTORS if shape == quantities)
        linked = slots > 3 or rotor
        if rotor and len(quantities) == 2 and all("a + b" not in own and "a - b" not in own for own in formulas):
            linked = ("b",)
        formulas += [f"distinct({', '.join(f'{name}_lot' for name in quantities)})"] * self.lots
        chosen = {f"y{i}": self.characteristic(own) for i, own in enumerate(formulas)}
        self.small = small = SmallJob(parts, ranges, chosen, objective, linked=linked)
        if ranges[last][0] < ranges[last][1] or (small.size > 1 and rng.random() < 0.25):
            wanted = min(rng.randint(1, 2 if slots > 2 else 3), small.size)
            self.small = small = SmallJob(parts, ranges, chosen, objective, linked, wanted or None)
        if not shared and small.size and rng.random() < (0.3 if ranges[last][0] < ranges[last][1] else 0.04):
            small.use_all, self.components[last]["use_all"] = (last,), True
        self.settings = {name: self.limited(name, c, objective) for name, c in chosen.items()}
        self.plan = {"objective": objective, "match": "groups" if self.by_groups else "parts"}
        self.plan["assemblies"] = small.wanted
        self.scored = [name for name, c in chosen.items() if not c.required] or list(chosen)
        self.then = []
        for later in rng.choices(objectives, k=rng.choice([0, 0, 0, 1, 1, 2])):
            name = rng.choice(list(chosen))
            if later != "yield" or "limits" in self.settings[name]:
                self.then.append(Step(later, {name: 1}))
        if self.then:
            self.plan |= {
                "of": self.scored,
                "then": [{"objective": own.objective, "of": list(own.scales)} for own in self.then],
            }

    def reading(self):
        rng = self.rng
        if self.wild and rng.random() < 0.2 and not self.by_groups:
            return self.step * rng.randint(1, 9) * Fraction(10) ** rng.choice([-12, -6, 6, 12, 20])
        level = 0 if self.mostly_zero and rng.random() < 0.7 else rng.randint(-self.levels, self.levels)
        return self.step * (self.nominal + level)

    def component(self, file, readings, in_bag):
        rng = self.rng
        rows = list(
            zip(
                readings,
                Random(file.name + str(readings)).choices(["Lx", "lX", "Ly", "ly ", "Lz"], k=len(readings)),
                strict=True,
            )
        )
        file.write_text("id,x,lot\n" + "".join(f"P{i},{text(x)},{lot}\n" for i, (x, lot) in enumerate(rows)))
        keys = {"file": str(file), "column": "x", "id": "id", "decimal": "."}
        parts = [Part((file.stem, i), f"P{i}", x, x, lot) for i, (x, lot) in enumerate(rows)]
        if not self.by_groups:
            if rng.random() < (0.6 if in_bag else 0.1):
                low, high = sorted(rng.choices(readings, k=2))
                low, high = rng.choice([(low, math.inf), (-math.inf, high)])
                keys["limits"], parts = [float(low), float(high)], [p for p in parts if low <= p.low <= high]
            if self.lots:
                reading = {key: keys.pop(key) for key in ("column", "limits") if key in keys}
                keys["features"] = {"x": reading, "lot": {"column": "lot", "text": True}}
            return keys, parts
        bottom, top = (self.step * (self.nominal + sign * self.levels) for sign in (-1, 1))
        count = rng.randint(1, 4)
        if rng.random() < 0.5 and self.nominal < 10**6:
            edges = [bottom + (top - bottom) * i / count for i in range(count + 1)]
            keys |= {"limits": [float(bottom), float(top)], "groups": count}
        else:
            edges = sorted({bottom, top, *(self.reading() for _ in range(count - 1))})
            keys["edges"] = [float(edge) for edge in edges]
        spans = list(pairwise(edges))
        groups = [max(g for g, (low, _) in enumerate(spans) if low <= part.low) for part in parts]
        if not in_bag and rng.random() < 0.5:
            keys = {key: keys[key] for key in ("limits", "edges") if key in keys}
            keys["counts"] = [groups.count(g) for g in range(len(spans))]
        return keys, [Part(part.piece, g + 1, *spans[g]) for part, g in zip(parts, groups, strict=True)]

    def characteristic(self, formula):
        return Characteristic(formula, {"k": self.step * self.rng.randint(1, 2)}, DIVISORS.get(formula))

    def limited(self, name, c, objective):
        """Limits and a target, taken from results that some assemblies have exactly."""
        rng, small = self.rng, self.small
        spans = [span for own in small.assemblies if (span := small.spans(own)[name])] or [(self.step, self.step)]
        results = sorted(written(rng.choice(rng.choice(spans))) for _ in range(rng.choice([2, 4, 8])))
        formula = re.sub(r"\b[abc]\b", r"\g<0>.x" if self.lots else r"\g<0>", c.formula).replace("_lot", ".lot")
        keys = {"formula": formula.replace("k", text(c.constants["k"]))}
        if rng.random() < 0.7:
            keys["target"] = float(rng.choice([*results, 0]))
        if rng.random() < 0.5:
            keys["scale"] = float(written(results[-1] - results[0] or self.step))
        if (objective == "yield" and name == "y0") or rng.random() < 0.45:
            c.limits = rng.choice([(results[0], results[-1])] * 3 + [(-math.inf, results[-1]), (results[0], math.inf)])
            c.required = rng.random() < (0.2 if objective == "yield" else 0.8)
            keys |= {"limits": [float(end) for end in c.limits], "required": c.required}
        return keys

    def columns(self):
        sizes = {name: most for name, (_, most) in self.small.quantities.items()}
        return [[name] if size == 1 else [f"{name}_{i + 1}" for i in range(size)] for name, size in sizes.items()]

    def table(self, plan):
        columns = self.columns()
        rows = [
            [
                part and part.name
                for own, places in zip(assembly, columns, strict=True)
                for part, _ in zip_longest(own, places)
            ]
            for assembly in plan
        ]
        table = pd.DataFrame(rows, columns=[column for own in columns for column in own], dtype=object).fillna("")
        return table.assign(count=1) if self.by_groups else table

    def read(self, table):
        """The assemblies of a plan.csv, made of different physical parts. None if there are no such parts."""
        options = []
        for row in table.to_dict("records"):
            names = [[row[column] for column in own if row[column] not in ("", None)] for own in self.columns()]
            places = [
                product(*([part for part in parts if part.name == name] for name in own))
                for parts, own in zip(self.small.parts.values(), names, strict=True)
            ]
            whole = [own for own in product(*places) if len(pieces(own)) == sum(map(len, names))]
            options += [whole] * row.get("count", 1)

        def complete(plan, used):
            if len(plan) == len(options):
                return plan
            free = (own for own in options[len(plan)] if not pieces(own) & used)
            return next(filter(None, (complete([*plan, own], used | pieces(own)) for own in free)), None)

        return complete([], set())
