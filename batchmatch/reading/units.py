"""Unit words, and conversion that keeps decimals exact.

The units that shops write are listed here, in the spellings that shops use. Telling them apart is needed for every
header, where pint would be slow to load and would take "mil" for an angle. Any other unit goes to pint.
"""

import math
import re
import unicodedata
from fractions import Fraction
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from batchmatch.model.arrays import Floats
from batchmatch.model.formulas.rounding import decimals
from batchmatch.reading.decimals import nearest_decimal

_ONE_BY_ONE = 2_000  # so many different readings are cheap to convert in fractions


class Unit(NamedTuple):
    """A value in this unit is value * factor + offset in the unit that `base` names."""

    base: str
    factor: Fraction
    offset: Fraction = Fraction(0)


_PREFIXES = {"p": -12, "n": -9, "u": -6, "m": -3, "c": -2, "d": -1, "": 0, "k": 3, "M": 6, "G": 9}
_PREFIX_WORDS = {"p": "pico", "n": "nano", "u": "micro", "m": "milli", "c": "centi", "k": "kilo", "M": "mega", "": ""}
_METRIC = (  # the base, its prefixes, its symbols, its words
    ("meter", "numcdk", "m", "meter metre"),
    ("gram", "umk", "g", "gram gramme"),
    ("ohm", "umkM", "Ω Ohm ohm Ohms ohms", "ohm"),
    ("volt", "umk", "V", "volt"),
    ("ampere", "num", "A", "amp ampere"),
    ("ampere_hour", "m", "Ah", ""),
    ("watt_hour", "mk", "Wh", ""),
    ("watt", "mk", "W", "watt"),
    ("farad", "pnum", "F", "farad"),
    ("henry", "num", "H", "henry"),
    ("hertz", "kMG", "Hz", "hertz"),
    ("newton", "mk", "N", "newton"),
    ("pascal", "kMG", "Pa", "pascal"),
    ("tesla", "um", "T", "tesla"),
    ("second", "num", "s", "second"),
)
_INCH = Fraction("0.0254")
_POUND = Fraction("453.59237")
_OTHERS = {
    'in inch inches " ′′ ” zoll': Unit("meter", _INCH),
    "mil mils thou": Unit("meter", _INCH / 1000),
    "uin microinch microinches": Unit("meter", _INCH / 10**6),
    "ft foot feet": Unit("meter", 12 * _INCH),
    "yd yard yards": Unit("meter", 36 * _INCH),
    "micron microns": Unit("meter", Fraction(1, 10**6)),
    "lb lbs pound pounds": Unit("gram", _POUND),
    "oz ounce ounces": Unit("gram", _POUND / 16),
    "grain grains": Unit("gram", _POUND / 7000),
    "deg ° degree degrees": Unit("degree", Fraction(1)),
    "arcmin": Unit("degree", Fraction(1, 60)),
    "arcsec": Unit("degree", Fraction(1, 3600)),
    "rad radian radians": Unit("degree", Fraction(180 / math.pi)),
    "mrad": Unit("degree", Fraction(0.18 / math.pi)),
    "K kelvin": Unit("kelvin", Fraction(1)),
    "°C degC celsius": Unit("kelvin", Fraction(1), Fraction("273.15")),
    "°F degF fahrenheit": Unit("kelvin", Fraction(5, 9), Fraction("459.67") * 5 / 9),
    "Nm": Unit("watt_hour", Fraction(1, 3600)),
    "% percent": Unit("percent", Fraction(1)),
    "ppm": Unit("percent", Fraction(1, 10**4)),
}
_CYRILLIC = {"мм": "mm", "мкм": "um", "см": "cm", "г": "g", "кг": "kg", "Ом": "Ohm", "мОм": "mOhm", "мАч": "mAh"}
_FOR_PINT = re.compile(r"[^\W\d]{1,20}(\^-?\d|\*\*-?\d)?([ */·][^\W\d]{1,20}(\^-?\d|\*\*-?\d)?){0,3}")


@cache
def _spellings() -> tuple[dict[str, Unit], dict[str, Unit]]:
    """By exact spelling, and by lower case where that leaves no doubt."""
    exact = {word: unit for words, unit in _OTHERS.items() for word in words.split()}
    for base, prefixes, symbols, words in _METRIC:
        for prefix in ("", *prefixes):
            spelt = [prefix + symbol for symbol in symbols.split()]
            if prefix in _PREFIX_WORDS:
                spelt += [_PREFIX_WORDS[prefix] + word + plural for word in words.split() for plural in ("", "s")]
            exact |= dict.fromkeys(spelt, Unit(base, Fraction(10) ** _PREFIXES[prefix]))
    exact |= {word: exact[latin] for word, latin in _CYRILLIC.items()}
    meanings: dict[str, set[Unit]] = {}
    for word, unit in exact.items():
        if len(word) > 1 or word == "V":
            meanings.setdefault(word.lower(), set()).add(unit)
    return exact, {word: units.pop() for word, units in meanings.items() if len(units) == 1}


def _tidied(word: str) -> str:
    return unicodedata.normalize("NFKC", word.replace("º", "°")).strip().rstrip(".").replace("μ", "u")


def common_unit(word: str) -> Unit | None:
    """The unit, if it is one of those listed here."""
    exact, loose = _spellings()
    word = _tidied(word).replace(" ", "")
    return exact.get(word) or loose.get(word.lower())


@cache
def unit_of(word: str) -> Unit:
    """A word that is no known unit is a dimension of its own."""
    word = _tidied(word)
    found = common_unit(word) or (_from_pint(word) if _FOR_PINT.fullmatch(word) else None)
    return found or Unit(f"?{word}", Fraction(1))


def is_known(word: str) -> bool:
    return not unit_of(word).base.startswith("?")


def same_unit(one: str, other: str) -> bool:
    return _tidied(one) == _tidied(other) or unit_of(one) == unit_of(other)


def comparable(one: str, other: str) -> bool:
    return _tidied(one) == _tidied(other) or unit_of(one).base == unit_of(other).base


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry(non_int_type=Fraction)


def _from_pint(word: str) -> Unit | None:
    try:
        one = _registry().Quantity(Fraction(1), word)
        # Beyond the list, pint's lengths and plain numbers are traps: "pcs" would be parsecs.
        if one.dimensionless or one.check("[length]") or one.check("[temperature]"):
            return None
        base = next((base for base, *_ in _METRIC if one.is_compatible_with(base)), None)
        converted = one.to(base) if base else one.to_base_units()
        return Unit(base or str(sorted(one.dimensionality.items())), Fraction(converted.magnitude))
    except Exception:  # pint has no one class for what its parser raises
        return None


class Conversion(NamedTuple):
    factor: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def of_values(self, values: Floats) -> Floats:
        """Each result is the float nearest to the exact one, as `of_number` gives it for a limit."""
        if self == Conversion():
            return values
        result = self._in_whole_steps(values)
        rest = np.flatnonzero(np.isnan(result) & ~np.isnan(values))
        if len(np.unique(values[rest[: 2 * _ONE_BY_ONE]])) <= _ONE_BY_ONE:
            distinct, places = np.unique(values[rest], return_inverse=True)
            result[rest] = np.array([self.of_number(value) for value in distinct.tolist()])[places]
        else:
            scaled, offset = values[rest] * float(self.factor), float(self.offset)
            result[rest] = nearest_decimal(scaled + offset, np.maximum(np.abs(scaled), abs(offset)))
        return result

    def _in_whole_steps(self, values: Floats) -> Floats:
        """One division of whole numbers rounds once. The result is nan where those would be too long for a float."""
        digits = decimals(values)
        if digits is None:
            return np.full(len(values), np.nan)
        step = self.factor / 10**digits
        below = math.lcm(step.denominator, self.offset.denominator)
        with np.errstate(over="ignore"):
            steps = np.round(values * 10.0**digits)
            above = steps * float(step * below) + float(self.offset * below)
        exact = (steps / 10.0**digits == values) & (np.abs(above) < 2**53) & (float(below) == below)
        return np.where(exact, above / float(below), np.nan)

    def of_number(self, value: float) -> float:
        if not abs(value) < 1e200:
            return value
        return float(Fraction(str(value)) * self.factor + self.offset)

    def of_difference(self, value: float) -> float:
        return Conversion(self.factor).of_number(value)


def conversion(source: str | None, target: str | None) -> Conversion:
    """From `source` to `target`, which must be comparable."""
    if source is None or target is None or same_unit(source, target):
        return Conversion()
    one, other = unit_of(source), unit_of(target)
    return Conversion(one.factor / other.factor, (one.offset - other.offset) / other.factor)
