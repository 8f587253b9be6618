import math
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest

import batchmatch as bm
from batchmatch.reading import units


@pytest.mark.parametrize(
    ("value", "source", "target", "result"),
    [
        (0.5, "in", "mm", 12.7),
        (1.378, '"', "MM", 35.0012),
        (12.7, "mm", "inch", 0.5),
        (3, "mil", "um", 76.2),
        (3, "thou", "µm", 76.2),
        (35009, "μm", "millimetres", 35.009),
        (34.3, "mOhm", "Ohm", 0.0343),
        (1.1, "MΩ", "kohm", 1100),
        (2260, "mAh", "Ah", 2.26),
        (68.9, "°F", "degC", 20.5),
        (20.1, "°C", "K", 293.25),
        (1.1, "bar", "kPa", 110),
        (1.1, "N/mm", "N/m", 1100),
    ],
)
def test_conversion_keeps_decimals_exact(job, value, source, target, result):
    feature = job({"part": {"data": [value], "unit": source, "limits": [value, math.inf]}}, unit=target).feature()
    assert (feature.values[0], feature.limits, feature.unit) == (result, (result, math.inf), target)


def test_each_converted_reading_is_the_float_nearest_to_the_truth():
    steps = np.random.default_rng(0).integers(-(10**6), 10**6, 2000).tolist()
    values = np.array(steps) / 10**4
    for source, target, factor in (("in", "mm", Fraction(254, 10)), ("mm", "in", Fraction(10, 254))):
        right = [float(Fraction(step, 10**4) * factor) for step in steps]
        assert units.conversion(source, target).of_values(values).tolist() == right


def test_the_listed_units_agree_with_pint():
    registry, compared = units._registry(), 0
    for word, unit in units._spellings()[0].items():
        if (
            word.isascii()
            and word.isalpha()
            and word in registry
            and word not in ("mil", "mils", "Nm", "amps", "mamps")
        ):
            pints = registry.Quantity(Fraction(1), word).to(unit.base).magnitude
            assert float(unit.factor + unit.offset) == pytest.approx(float(pints), rel=1e-12), word
            compared += 1
    assert compared > 150


def test_common_units_do_not_load_pint():
    code = (
        "import sys, batchmatch as bm; bm.Job({'a': {'data': [1.5], 'unit': 'in'},"
        " 'b': {'data': [1.5], 'unit': 'mAh'}}, unit='mm');"
        " bm.Job({'a': {'data': [1.5], 'unit': 'clicks'}}, unit='clicks'); print('pint' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"


def test_all_of_a_components_figures_are_converted(job):
    keys = {"unit": "°F", "edges": [32, 50, 68], "gauge_sd": 0.9, "distribution": {"mean": 50, "sd": 9}}
    feature = job({"part": keys}, unit="°C").feature()
    assert (feature.edges, feature.gauge_sd) == ((0, 10, 20), 0.5)
    assert (feature.distribution.mean, feature.distribution.sd) == pytest.approx((10, 5))


@pytest.mark.parametrize("header", ["d (in)", "d [inch]", "d_inch", "d / inches", "d\n,in"])
def test_a_header_that_contradicts_the_job_is_reported(read, refusal, header):
    text = f"id,{header}\nA1,0.5\n"
    found = read(text, "mm")
    assert found.parts() == {"A1": 12.7}
    assert "converted to the job's mm" in found.warnings
    assert not read(text, "mm", unit="in").warnings
    overruled = read(text, "mm", unit="mm")
    assert overruled.parts() == {"A1": 0.5}
    assert 'but the job says unit = "mm"' in overruled.warnings
    assert "may be in either" in refusal(text, job_unit="mm", limits=[0.4, 0.6])


def test_words_that_only_look_like_units(read, refusal):
    for header in ("Bore (A)", "Type A", "d (min)", "d (left)"):
        found = read(f"id,{header}\nA1,0.5\n", "mm")
        assert (found.parts(), found.feature().unit, found.warnings) == ({"A1": 0.5}, "mm", "")
    assert "may be in inches" in refusal("id,dia_in\nA1,20.01\n", job_unit="mm")


def test_units_in_cells(read, refusal):
    text = "id,d\nA1,12.71 mm\nA2,0.5 in\nA3,12.69\n"
    assert read(text, "mm").parts() == {"A1": 12.71, "A2": 12.7, "A3": 12.69}
    assert "in mm and in in" in refusal(text)
    assert "line 3: column 'd' has a reading in g" in refusal(text.replace("0.5 in", "12.7g"), job_unit="mm")
    assert read("id,d\nA1,7 clicks\nA2,8\n", unit="clicks").parts() == {"A1": 7, "A2": 8}


def two(job, one, other, formula="a - b", **keys):
    return job({"a": {"data": [1.5], "unit": one}, "b": {"data": [1.5], "unit": other}}, {"c": formula}, **keys)


def test_units_are_never_mixed_silently(job):
    with pytest.raises(bm.InputError, match=r"mixes 'a' in in with 'b' in mm. Set unit"):
        two(job, "in", "mm")
    with pytest.raises(bm.InputError, match="mixes"):
        two(job, "Ohm", "mOhm", "a / b", unit="mm")
    for other in ("g", "inchs", "pcs"):
        with pytest.raises(bm.InputError, match=f"'a' in mm and 'b' in {other}"):
            two(job, None, other, "abs(a - b)", unit="mm")
    assert "'b' has no unit" in two(job, "in", None).warnings
    assert "left as it is" in two(job, "g", "g", unit="mm").warnings
    assert not two(job, "um", "µm").warnings


def test_another_dimension_is_left_as_it_is(read, job):
    found = read("id,d,U (V),C\nA1,0.5,3.6,2260\n", "mm", features={"d": {}, "u": {}, "c": {"unit": "mAh"}})
    assert [(f.values[0], f.unit) for f in found.component().features.values()] == [
        (0.5, "mm"),
        (3.6, "V"),
        (2260, "mAh"),
    ]
    assert not found.warnings
    assert not two(job, "mm", "°C", "a + 0.0004 * b", unit="mm").warnings
