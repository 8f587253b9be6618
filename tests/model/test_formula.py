import math

import numpy as np
import pytest

from batchmatch.model.errors import InputError
from batchmatch.model.formulas.intervals import enclose, is_tight
from batchmatch.model.formulas.parsing import Shape, parse_formula

SHAPES = {"a": Shape(1, [""]), "b": Shape(1, [""]), "p": Shape(3, ["x", "y"]), "q": Shape(3, [""]), "r": Shape(2, [""])}
VALUES = {"a": [0.3], "b": [1.7], "p.x": [1.0, 2.0, 4.0], "p.y": [5.0, 3.0, 2.0], "q": [7.0, 1.0, 3.0]}


def parsed(text):
    return parse_formula(text, SHAPES, "formula")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a - b", -1.4),
        ("-(a - 2 * (b + 1)) / 4", 1.275),
        ("-a ** 2 + 2 ** 3 ** 2", 511.91),
        ("a * a - a * b", -0.42),
        ("sqrt(abs(a - b)) * exp(log(b))", math.sqrt(1.4) * 1.7),
        ("sin(a) + cos(b) * tan(a) - pi", math.sin(0.3) + math.cos(1.7) * math.tan(0.3) - math.pi),
        (
            "asin(a) + 2 * acos(a) + atan(b) + atan2(a, -b)",
            math.asin(0.3) + 2 * math.acos(0.3) + math.atan(1.7) + math.atan2(0.3, -1.7),
        ),
        ("1 / sum(1 / p.x)", 4 / 7),
        ("mean(p.x * p.y) + min(a, b) + spread(q)", 19 / 3 + 0.3 + 6),
        ("max(q) - min(q)", 6),
        ("max(abs(q - mean(q)))", 10 / 3),
        ("max(p.x + q)", 8),
        ("mean(q, a)", 11.3 / 4),
        ("a \u2212\n b", -1.4),
        (" + ".join(["a"] * 500), 150),
    ],
)
def test_values(text, expected):
    formula = parsed(text)
    values = {v: np.array(VALUES[f"{v.component}.{v.feature}".rstrip(".")][v.place]) for v in formula.variables}
    assert formula.evaluate(values) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("aa - b", "no component 'aa'. Did you mean 'a'"),
        ("sum(p)", "several features"),
        ("sum(p.z)", "no feature 'z'"),
        ("a.__class__", "no feature"),
        ("q - a", "Combine them"),
        ("sum(q + r)", "different quantities"),
        ("__import__('os')", "no function"),
        ("a if b else 1", "not allowed"),
        ("[a, b]", "not allowed"),
        ("a < b", "not allowed"),
        ("a # - b", "not allowed"),
        ("True * a", "not allowed"),
        ("a ^ 2", r"\*\*"),
        ("0,5 * a", "point"),
        ("a / 0", "division by zero"),
        ("a / (b - b)", "division by zero"),
        ("a * 9 ** 9 ** 9", "too large"),
        ("sqrt(a, b)", "takes 1"),
        ("(a - b", "brackets"),
        ("", "complete formula"),
        ("1 + 2", "no component"),
        ("abs(" * 60 + "a" + ")" * 60, "nested"),
        ("a+" * 6000 + "a", "limit is 10,000"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        parsed(text)


def test_a_component_may_be_named_like_a_python_keyword():
    formula = parse_formula("in - lambda", {"in": Shape(1, [""]), "lambda": Shape(1, [""])}, "formula")
    assert [v.component for v in formula.variables] == ["in", "lambda"]


@pytest.mark.parametrize(
    "text",
    [
        "a - 2 * b", "2 * a - a + b", "a * b", "a / b", "a ** 2 - b ** 3", "a ** -2 + b", "abs(a) ** b", "abs(a - b)",
        "sin(3 * a) + cos(3 * b)", "tan(a) - b", "acos(a / 4) + asin(b / 4)", "atan2(a, b)", "spread(a, b)",
        "min(a, b)", "a * b / (a + b)", "sqrt(a) + log(b)", "a * b - a",
    ],
)  # fmt: skip
def test_intervals_hold_every_value_and_are_reached_where_tight(text):
    formula, rng = parsed(text), np.random.default_rng(0)
    lows = rng.uniform(-2, 2, (2, 200, 1, 1))
    highs = lows + rng.uniform(0.1, 1, lows.shape)
    steps = np.linspace(0, 1, 41)
    a, b = formula.variables
    grid = {a: lows[0] + (highs - lows)[0] * steps[:, None], b: lows[1] + (highs - lows)[1] * steps}
    results = formula.evaluate(grid).reshape(200, -1)
    low, high = (end.ravel() for end in enclose(formula, {a: (lows[0], highs[0]), b: (lows[1], highs[1])}))
    defined = np.isfinite(low) & np.isfinite(high)
    assert defined.sum() > 30
    low, high, results = low[defined], high[defined], results[defined]
    assert (low <= results.min(axis=1) + 1e-9).all() and (results.max(axis=1) <= high + 1e-9).all()
    assert is_tight(formula) == (text not in ("a * b / (a + b)", "a * b - a"))
    if is_tight(formula):
        assert np.quantile(np.ptp(results, axis=1) / (high - low), 0.1) > 0.9
