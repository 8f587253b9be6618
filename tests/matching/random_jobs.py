"""Seeded small jobs over the whole surface, and the product's answer to each held against enumeration."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise, product
from random import Random

import pandas as pd

import batchmatch as bm
from batchmatch.model.objectives import OBJECTIVES
from tests.matching.enumeration import Characteristic, Part, SmallJob, disjoint, pieces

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
DIVISORS = {"1 / a": "a", "a / b": "b", "1 / (a - b - k)": "a - b - k", "1 / (a + b)": "a + b", "a * b / c": "c"}
FOR_GROUPS = {"2 * a", "a - b", "a + b", "a + 2 * b - k", "(a + b) / 3", "a * b", "abs(a - b)", "sqrt(a - b)"} | {
    "max(a, b)", "spread(a, b)", "a + b + c", "a + 2 * b - c", "a * b - c", "b - c", "sum(a)", "spread(a)", "min(a)",
    "mean(a)", "a - mean(b)", "a - sum(b)", *DIVISORS,
}  # fmt: skip
CLOSE = Fraction(1, 10**7)  # of a value: what a proof may overlook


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
        self.by_groups = rng.random() < 0.3 and bool(FOR_GROUPS.intersection(formulas))
        formulas = [own for own in formulas if own in FOR_GROUPS or not self.by_groups]
        self.step = Fraction(10) ** rng.choice([-3, -1, -1, 0, rng.randint(-12, 12)])
        self.nominal = rng.choice([0, 0, 0, 3, 20, 35_000, 10 ** rng.randint(6, 12)])
        self.levels = rng.choice([1, 2, 3, 6, 300])
        self.mostly_zero, self.wild = rng.random() < 0.1, rng.random() < 0.08
        slots = sum(quantities.values())
        size = rng.randint(1, 4 if slots < 3 and len(quantities) == slots else 3 if max(quantities.values()) < 3 else 2)
        size = min(size, 2) if slots > 3 or (slots == 3 and len(quantities) == 2) else size
        shared = len(quantities) > 1 and slots < 4 and rng.random() < 0.2
        bag = [self.reading() for _ in range(min(size * slots + rng.randint(0, 1), 7 if slots < 3 else 6))]
        self.components, parts = {}, {}
        for name, quantity in quantities.items():
            own = [
                self.reading() for _ in range(size * quantity + rng.choice([0, 0, 1, 2] if slots < 3 else [0, 0, 1]))
            ]
            in_bag = shared and (name != "c" or rng.random() < 0.5)
            file = folder / f"{'bag' if in_bag else name}.csv"
            self.components[name], parts[name] = self.component(file, bag if in_bag else own, in_bag)
            self.components[name]["quantity"] = quantity
        objective = rng.choice(OBJECTIVES)
        chosen = {
            f"y{i}": self.characteristic(own) for i, own in enumerate(rng.choices(formulas, k=rng.choice([1, 1, 2])))
        }
        self.small = SmallJob(parts, quantities, chosen, objective, linked=slots > 3)
        if self.small.size > 1 and rng.random() < 0.25:
            self.small = SmallJob(parts, quantities, chosen, objective, slots > 3, rng.randint(1, self.small.size - 1))
        self.settings = {name: self.limited(name, c, objective) for name, c in chosen.items()}
        self.plan = {"objective": objective, "match": "groups" if self.by_groups else "parts"}
        self.plan["assemblies"] = self.small.wanted

    def reading(self):
        rng = self.rng
        if self.wild and rng.random() < 0.2 and not self.by_groups:
            return self.step * rng.randint(1, 9) * Fraction(10) ** rng.choice([-12, -6, 6, 12, 20])
        level = 0 if self.mostly_zero and rng.random() < 0.7 else rng.randint(-self.levels, self.levels)
        return self.step * (self.nominal + level)

    def component(self, file, readings, in_bag):
        rng = self.rng
        file.write_text("id,x\n" + "".join(f"P{i},{text(value)}\n" for i, value in enumerate(readings)))
        keys = {"file": str(file), "column": "x", "id": "id", "decimal": "."}
        parts = [Part((file.stem, i), f"P{i}", value, value) for i, value in enumerate(readings)]
        if not self.by_groups:
            if rng.random() < (0.6 if in_bag else 0.1):
                low, high = sorted(rng.choices(readings, k=2))
                low, high = rng.choice([(low, math.inf), (-math.inf, high)])
                keys["limits"], parts = [float(low), float(high)], [p for p in parts if low <= p.low <= high]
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
        keys = {"formula": c.formula.replace("k", text(c.constants["k"]))}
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
        sizes = self.small.quantities
        return [[name] if size == 1 else [f"{name}_{i + 1}" for i in range(size)] for name, size in sizes.items()]

    def table(self, plan):
        rows = [[part.name for own in assembly for part in own] for assembly in plan]
        table = pd.DataFrame(rows, columns=[column for own in self.columns() for column in own])
        return table.assign(count=1) if self.by_groups else table

    def read(self, table):
        """The assemblies of a plan.csv, made of different physical parts. None if there are no such parts."""
        options = []
        for row in table.to_dict("records"):
            names = [[row[column] for column in own] for own in self.columns()]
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


def judge(seed, folder):
    """Raise AssertionError where the product and the enumeration disagree. Returns the status, or "refused"."""
    drawn = Drawn(seed, folder)
    small, rng = drawn.small, drawn.rng
    method = rng.choice(["auto"] * 6 + ["exact"] * 3 + ["random"] + ["search"] * (not drawn.by_groups))
    try:
        job = bm.Job(drawn.components, drawn.settings, plan=drawn.plan)
        plan = bm.plan(job, method, seed)
    except bm.InputError as error:
        assert any(None in small.spans(own).values() for own in small.assemblies) or not small.size, error
        assert " meets " in str(error), error
        return "refused"
    for name, c in small.characteristics.items():
        figures = plan.summary["characteristics"][name]
        c.target, c.scale = (Fraction(repr(figures[key])) for key in ("target", "scale"))
        assert figures["target"] == drawn.settings[name].get("target", figures["target"])
    best = small.best_value()
    hold(drawn, plan, best, proves=method in ("auto", "exact"))
    if plan.value is not None:
        again = bm.check(job, plan)
        assert (again.faults, again.value) == ([], plan.value) or not (plan.value or method == "auto")
    other = rng.choice(list(disjoint(rng.sample(small.assemblies, min(len(small.assemblies), 40)), small.size)) or [[]])
    if other:
        hold_check(drawn, bm.check(job, drawn.table(other)), other, best)
    good = [own for own in other if small.allowed(own)]
    if good and rng.random() < 0.3:
        hold(drawn, bm.plan(job, seed=seed, start=drawn.table(good)), best, proves=True)
    if (
        good
        and rng.random() < 0.4
        and not (drawn.by_groups and any("bag" in c.get("file", "") for c in drawn.components.values()))
    ):
        kept = good[: rng.randint(1, len(good))]
        replanned = bm.plan(job, seed=seed, keep=drawn.table(kept))
        hold(drawn, replanned, small.best_value(kept), proves=True)
        if replanned.value is not None and not drawn.by_groups:
            assert [pieces(own) for own in drawn.read(replanned.assemblies)[: len(kept)]] == list(map(pieces, kept))
    return plan.status


def slack(drawn, plan, value):
    """Results are floats, so a value is known to the last digits of the results and the targets, and no better."""
    small = drawn.small
    if small.objective == "yield":
        return 0
    sizes = [
        max(abs(c.target) * (small.objective != "range"), *(abs(end) for own in plan for end in small.spans(own)[name]))
        / c.scale
        for name, c in small.characteristics.items()
    ]
    last = max(sizes) / 10**14
    return CLOSE * value + (last * (2 * Fraction(math.sqrt(value)) + last) if small.objective == "loss" else last)


def hold(drawn, plan, best, proves):
    small = drawn.small
    if plan.value is None:
        assert plan.status == "unknown" or (plan.status, best) == ("infeasible", None), (plan, best)
        assert not proves or plan.status == "infeasible", (plan, best)
        return
    built = drawn.read(plan.assemblies)
    assert built is not None, "a part is used twice"
    assert all(map(small.allowed, built)), "an assembly breaks a hard limit"
    assert len(built) == small.size or small.objective == "yield"
    hold_figures(drawn, plan, built, best)
    assert not proves or plan.status == "optimal", (plan, float(best))
    if not drawn.by_groups:
        listed = [*(part for own in built for part in pieces(own))]
        files = {name: own["file"] for name, own in drawn.components.items()}
        rows = sum(len(pd.read_csv(file)) for file in set(files.values()))
        left = {(files[row.component], row.id) for row in plan.surplus.itertuples()}
        assert len(listed) + len(left) == len(listed) + len(plan.surplus) == rows, "a part is not listed once"


def hold_check(drawn, checked, built, best):
    small = drawn.small
    required = {name: c for name, c in small.characteristics.items() if c.required}
    spans = [small.spans(own) for own in built]
    wrong = any(None in own.values() or not all(c.holds(own[name]) for name, c in required.items()) for own in spans)
    assert bool(checked.faults) == wrong, checked.faults
    if not wrong:
        hold_figures(drawn, checked, built, best)


def hold_figures(drawn, plan, built, best):
    small = drawn.small
    value, sign = small.value(built), -1 if small.objective == "yield" else 1
    near = slack(drawn, built, value) if built else 0
    assert plan.summary["in_spec"] == sum(map(small.in_spec, built))
    # Each result is reported to ten digits or more.
    assert abs(Fraction(plan.value) - value) <= 10**4 * near, (plan, float(value))
    if plan.status == "optimal":
        assert sign * (value - best) <= near, (plan, float(value), float(best))
    elif plan.bound is not None:
        assert sign * (Fraction(plan.bound) - best) <= near, (plan, float(best))
    for assembly, row in zip(built, plan.assemblies.to_dict("records"), strict=False) if not drawn.by_groups else ():
        assert row["in_spec"] == small.in_spec(assembly)
        for name, (result, _) in small.spans(assembly).items():
            assert abs(Fraction(row[name]) - result) <= abs(result) / 10**8, (row, float(result))
